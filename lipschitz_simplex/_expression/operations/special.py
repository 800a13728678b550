"""The error functions and their inverses, and log gamma."""

import math
from math import inf

from scipy import special

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import DY_DA, A, Y, call, exp
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Relaxation
from lipschitz_simplex._jit import subkernel

_ERROR = 64 * iv.ULP  # the C library is less accurate for erfc and lgamma than for exp or sin
_ERROR_NEAR_A_ZERO = 1e-14
_LEAST_LOG_GAMMA = -0.12148629053584962  # at 1.46163...
_TWO_OVER_ROOT_PI = complex(1.1283791670955123, 1.1283791670955128)
_ROOT_OF_TWO_PI = complex(2.5066282746310002, 2.5066282746310007)
_ROOT_OF_HALF = complex(0.7071067811865475, 0.7071067811865476)
_HALF_ROOT_PI = math.sqrt(math.pi) / 2
_NEWTON_STEPS = 6


@subkernel
def _erf(a: Interval) -> Interval:
    y = iv.with_sign_of(a, iv.from_library(math.erf(iv.lo(a)), math.erf(iv.hi(a))))
    return iv.intersect(y, iv.UNIT)


ERF = Operation(
    op=Op.ERF,
    library="scipy.special.erf",
    value=special.erf,
    enclosure=_erf,
    derivatives=[_TWO_OVER_ROOT_PI * exp(-(A**2))],
    second_derivatives=[-2 * (A * DY_DA)],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _erfc(a: Interval) -> Interval:
    y = iv.outward(math.erfc(iv.hi(a)), math.erfc(iv.lo(a)), _ERROR, iv.TINY)
    return iv.intersect(y, complex(0.0, 2.0))


ERFC = Operation(
    op=Op.ERFC,
    value=special.erfc,
    enclosure=_erfc,
    derivatives=[-(_TWO_OVER_ROOT_PI * exp(-(A**2)))],
    second_derivatives=[-2 * (A * DY_DA)],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.NONE,
    exact={0.0: 1.0},
)


@subkernel
def _inverse_erf(y: float, tail: float) -> float:
    """The x with erf(x) = y, by Newton's method. Where `tail` = 1 - |y| is small, it is exact.

    There the equation is log erfc |x| = log tail. Both equations are concave, so the steps approach
    from one side. An error in erf or erfc changes x by less than twice that share.
    """
    if tail > 0.5:
        x = _HALF_ROOT_PI * y
        for _ in range(_NEWTON_STEPS):
            x -= (math.erf(x) - y) * _HALF_ROOT_PI * math.exp(x * x)
        return x
    x = math.sqrt(-math.log(tail))
    for _ in range(_NEWTON_STEPS if tail > 0.0 else 0):
        scaled = _scaled_erfc(x)
        x += (math.log(scaled) - x * x - math.log(tail)) * _HALF_ROOT_PI * scaled
    return x if y > 0.0 else -x


@subkernel
def _scaled_erfc(x: float) -> float:
    """exp(x**2) erfc(x). Where erfc is near underflow, by its asymptotic series."""
    if x < 25.0:
        return math.exp(x * x) * math.erfc(x)
    s = 0.5 / (x * x)
    return (1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s * (1 - 9 * s))))) / (2 * _HALF_ROOT_PI * x)


@subkernel
def _erfinv(a: Interval) -> Interval:
    a = iv.clamp(a, iv.UNIT)
    lower = _inverse_erf(iv.lo(a), 1.0 - abs(iv.lo(a)))
    upper = _inverse_erf(iv.hi(a), 1.0 - abs(iv.hi(a)))
    return iv.with_sign_of(a, iv.outward(lower, upper, 4 * _ERROR, iv.TINY))


ERFINV = Operation(
    op=Op.ERFINV,
    library="scipy.special.erfinv",
    value=special.erfinv,
    domain=iv.UNIT,
    poles=(-1.0, 1.0),
    enclosure=_erfinv,
    derivatives=[exp(Y**2) / _TWO_OVER_ROOT_PI],
    second_derivatives=[2 * (Y * DY_DA**2)],
    preimages=[call(Op.ERF, Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _ndtri(a: Interval) -> Interval:
    a = iv.clamp(a, iv.ZERO_TO_ONE)
    p, q = iv.lo(a), iv.hi(a)
    lower = _inverse_erf(2.0 * p - 1.0, 2.0 * iv.least(p, 1.0 - p))
    upper = _inverse_erf(2.0 * q - 1.0, 2.0 * iv.least(q, 1.0 - q))
    return iv.outward(math.sqrt(2.0) * lower, math.sqrt(2.0) * upper, 4 * _ERROR, 0.0)


# The quantile of the standard normal distribution.
NDTRI = Operation(
    op=Op.NDTRI,
    library="scipy.special.ndtri",
    value=special.ndtri,
    domain=iv.ZERO_TO_ONE,
    poles=(0.0, 1.0),
    enclosure=_ndtri,
    derivatives=[_ROOT_OF_TWO_PI * exp(0.5 * Y**2)],
    second_derivatives=[Y * DY_DA**2],
    preimages=[0.5 * call(Op.ERFC, -Y * _ROOT_OF_HALF)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.5: 0.0},
)


@subkernel
def _log_gamma(a: Interval) -> Interval:
    """It is convex, and infinite at 0."""
    left = math.lgamma(iv.lo(a)) if iv.lo(a) > 0.0 else inf
    right = math.lgamma(iv.hi(a)) if iv.hi(a) > 0.0 else inf
    holds_minimum = iv.lo(a) < 1.461633 and iv.hi(a) > 1.461632
    lower = _LEAST_LOG_GAMMA if holds_minimum else iv.least(left, right)
    return iv.outward(lower, iv.greatest(left, right), _ERROR, _ERROR_NEAR_A_ZERO)


@subkernel
def _digamma(a: Interval) -> Interval:
    return iv.outward(_polygamma(iv.lo(a))[0], _polygamma(iv.hi(a))[0], _ERROR, _ERROR_NEAR_A_ZERO)


@subkernel
def _trigamma(a: Interval) -> Interval:
    y = iv.outward(_polygamma(iv.hi(a))[1], _polygamma(iv.lo(a))[1], _ERROR, iv.TINY)
    return iv.intersect(y, iv.NONNEGATIVE)


@subkernel
def _polygamma(x: float) -> tuple[float, float]:
    """Digamma and trigamma: by their recurrences up to 20, then by Stirling's series."""
    if x <= 0.0:
        return -inf, inf
    first, second = 0.0, 0.0
    while x < 20.0:
        r = 1.0 / x
        first, second, x = first - r, second + r * r, x + 1.0
    r = 1.0 / x
    s = r * r
    first += math.log(x) - r / 2
    first -= s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    second += r + s / 2 + r * s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * 5 / 66))))
    return first, second


LOG_GAMMA = Operation(
    op=Op.LOG_GAMMA,
    name="log gamma",
    library="scipy.special.loggamma",
    value=special.loggamma,
    domain=iv.NONNEGATIVE,
    poles=(0.0,),
    enclosure=_log_gamma,
    derivatives=[call(_digamma, A)],
    second_derivatives=[call(_trigamma, A)],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.NONE,
    exact={1.0: 0.0, 2.0: 0.0},
)
