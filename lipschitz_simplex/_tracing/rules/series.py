"""The incomplete gamma and beta functions, by their power series.

Every term is positive. Enough are taken for the rest to be less than 1/100 of a rounding error,
which the outward rounding of the last sum covers.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules.ufuncs import finite, log_beta, log_gamma, unless_negative
from lipschitz_simplex._tracing.values.base import find_traced, note_method
from lipschitz_simplex._tracing.values.logic import choose, ends
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import RULES, within

_MOST_TERMS = 1000
_DEPTH = 36  # of the continued fraction, where it is used
_NEGLIGIBLE = 1e-19


def _incomplete_gamma(a: Any, z: Any) -> Any:
    z, series = _gamma_series(a, z)
    return np.minimum(z**a * np.exp(-z - log_gamma(a + 1)) * series, 1.5)  # tightens enclosures


def _regularised_gamma(a: Any, z: Any) -> Any:
    if type(a) is not Symbol and not 0 <= a < math.inf:
        return 0.0 if a == math.inf else math.nan
    return unless_negative(_incomplete_gamma(a, z), math.nan, a, z)


def _regularised_beta(a: Any, b: Any, x: Any) -> Any:
    if any(type(shape) is not Symbol and shape <= 0 for shape in (a, b)):
        return NotImplemented
    result = unless_negative(_incomplete_beta(a, b, x), math.nan, a, b, x)
    return choose(x > 1, math.nan, result) if ends(x)[1] > 1 + 1e-9 else result


def log_lower_gamma(a: Any, z: Any) -> Any:
    """log gammainc(a, z), also where that underflows."""
    z, series = _gamma_series(a, z)
    return a * np.log(z) - z - log_gamma(a + 1) + np.log(series)


def log_upper_gamma(a: Any, z: Any) -> Any:
    """log gammaincc(a, z). In the tail it is Legendre's continued fraction, DLMF 8.9.2."""
    start = a + 4 * np.sqrt(a) + 8
    far, fraction = np.maximum(z, start), 0.0
    for k in range(_DEPTH, 0, -1):
        fraction = k * (k - a) / (far - a + (2 * k + 1) - fraction)
    tail = a * np.log(far) - far - log_gamma(a) - np.log(far - a + 1 - fraction)
    return choose(z > start, tail, np.log(1 - _incomplete_gamma(a, np.minimum(z, start))))


def _gamma_series(a: Any, z: Any) -> tuple[Any, Any]:
    """DLMF 8.7.1, and z clipped to `far`. From there on, the function is within 1e-18 of 1."""
    (least, most), largest = _ends(a), _ends(z)[1]
    far = most + 10 * math.sqrt(max(most, 0)) + 42
    z = np.minimum(z, far) if largest > far else z
    return z, _series(lambda k: z / (a + k), lambda k: min(largest, far) / (least + k), (a, z))


def _incomplete_beta(a: Any, b: Any, x: Any) -> Any:
    """DLMF 8.17.8 up to 1/2, and beyond that by symmetry."""

    def lower_part(a: Any, b: Any, x: Any) -> Any:
        x = np.minimum(x, 0.5)
        return x**a * (1 - x) ** b * np.exp(-log_beta(a, b)) / a * _beta_series(a, b, x)

    return choose(x <= 0.5, lower_part(a, b, x), 1 - lower_part(b, a, 1 - x))


def _student(df: Any, t: Any) -> Any:
    """The incomplete beta function of t**2 / (df + t**2), with its root of t**2 taken out."""
    rest = df / (df + t * t)
    weight = t * rest ** ((df + 1) / 2) * np.exp(-log_beta(df / 2, 0.5)) / np.sqrt(df)
    middle = 0.5 + weight * _beta_series(0.5, df / 2, np.minimum(1 - rest, 0.5))
    tail = -weight / df * _beta_series(df / 2, 0.5, np.minimum(rest, 0.5))
    return choose(rest >= 0.5, middle, choose(t < 0, tail, 1 + tail))


def _beta_series(a: Any, b: Any, x: Any) -> Any:
    least, excess = _ends(a)[0], max(_ends(b)[1] - 1, 0)
    return _series(
        lambda k: x * ((a + b + k - 1) / (a + k)),
        lambda k: (1 + excess / (least + k)) / 2,
        (a, b, x),
    )


def _series(ratio: Callable[[int], Any], bound: Callable[[int], float], operands: Any) -> Any:
    """1 + r(1) (1 + r(2) (...)), where r(k) is at most bound(k), and the bound does not rise."""
    note_method(operands)
    count, share = 0, 1.0  # the most that the next term can be of the sum
    while not (share < _NEGLIGIBLE and bound(count + 1) < 0.9):
        count += 1
        share *= min(max(bound(count), 0.0), 1.0)
        if count > _MOST_TERMS and (traced := find_traced(operands)) is not None:
            operation = "an incomplete gamma or beta function whose parameters may be very large"
            traced.recorder.refuse(Untraceable(operation, "Narrow their bounds."))
        elif count > _MOST_TERMS:
            break
    total: Any = 1.0
    for k in range(count, 0, -1):
        total = 1 + ratio(k) * total
    return total


def _ends(value: Any) -> tuple[float, float]:
    least, most = ends(value)
    return max(least, 0.0), most


RULES |= within(
    "scipy.special",
    {
        "gammainc": _regularised_gamma,
        "gammaincc": lambda a, z: 1 - _regularised_gamma(a, z),
        "betainc": finite(_regularised_beta),
        "stdtr": finite(_student),
    },
)
