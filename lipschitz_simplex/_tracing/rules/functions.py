"""The functions of arrays that NumPy's and SciPy's own code cannot apply to symbols."""

import itertools
import math
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules.ufuncs import log_gamma
from lipschitz_simplex._tracing.values.arrays import (
    as_numbers,
    as_symbols,
    converted,
    elementwise,
    stored,
)
from lipschitz_simplex._tracing.values.base import (
    Traced,
    TracedScalar,
    dtype_of,
    find_traced,
    is_complex,
    may_hold_nan,
    nodes_in,
    note_method,
)
from lipschitz_simplex._tracing.values.complexes import angle
from lipschitz_simplex._tracing.values.logic import choose, may_rest_at
from lipschitz_simplex._tracing.values.rows import RowArray
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import FUNCTIONS, implements, within

_SAFE_EXPONENT = 600  # exp neither overflows nor underflows within this


def as_array(value: Any) -> Any:
    """An array of symbols; a long array stays as it is."""
    if isinstance(value, Traced) and not isinstance(value, TracedScalar):
        return value
    if isinstance(value, list | tuple) and any(np.ndim(item) for item in value):
        return np.stack([as_array(item) for item in value])
    return as_symbols(value)


@implements("numpy.where")
def _where(condition: Any, x: Any, y: Any, /) -> Any:
    return elementwise(choose, condition, x, y)


@implements("numpy.select")
def _select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    result = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = elementwise(choose, condition, choice, result)
    return result


def piecewise(x: Any, condlist: Any, funclist: Any, *args: Any, **kwargs: Any) -> Any:
    """Each piece is computed for all of x. Of the conditions that hold, the last one counts."""
    x = as_array(x) if find_traced(x) is not None else np.asarray(as_numbers(x))
    if np.ndim(condlist) == 0 or (np.ndim(condlist[0]) == 0 and np.ndim(x) != 0):
        condlist = [condlist]
    with np.errstate(all="ignore"):
        pieces = [piece(x, *args, **kwargs) if callable(piece) else piece for piece in funclist]
    default = pieces.pop() if len(pieces) > len(condlist) else 0.0
    result = _select(condlist[::-1], pieces[::-1], default)
    result = converted(result, dtype_of(x))
    return (
        result if find_traced(result) is not None else np.asarray(as_numbers(result), dtype_of(x))
    )


@implements("numpy.interp")
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Any:
    """The first value, plus what each segment has added by the time x is reached."""
    xp, fp = np.asarray(xp, object).tolist(), np.asarray(fp, object).tolist()
    _require_increasing(xp, (x, xp, fp, left, right))
    note_method((x, xp, fp))
    x = as_array(x) if find_traced(x) is not None else np.asarray(as_numbers(x), float)
    total = fp[0] + np.zeros(np.shape(x))
    for start, end, low, high in zip(xp, xp[1:], fp, fp[1:], strict=False):
        if find_traced((start, end)) is None and start == end:
            share = np.where(x >= end, 1.0, 0.0)
        else:
            share = np.clip((x - start) / (end - start), 0.0, 1.0)
            if may_rest_at(end - start, 0):
                share = np.where(start == end, x >= end, share)
        total = total + (high - low) * share
    total = total if left is None else np.where(x < xp[0], left, total)
    return total if right is None else np.where(x > xp[-1], right, total)


def _require_increasing(knots: list[Any], operands: Any) -> None:
    """For other knots NumPy's result has no meaning. Those that depend on x are sampled."""
    traced = find_traced(operands)
    assert traced is not None
    samples = [traced.recorder.sampled(k.node) if type(k) is Symbol else k for k in knots]
    if any(np.any(a > b) for a, b in itertools.pairwise(samples)):
        remedy = "Sort them, or choose bounds that keep them in order."
        traced.recorder.refuse(Untraceable("np.interp with knots that may be out of order", remedy))


def sorted_values(items: list[Any], smaller: np.ufunc = np.minimum) -> list[Any]:
    """Batcher's merge exchange: a fixed pattern of minima and maxima, so no paths are needed.

    With `np.fmin` as `smaller` a NaN comes last, and otherwise it spreads to all.
    """
    items, count = list(items), len(items)
    top = 1 << max(count - 1, 1).bit_length() - 1
    p = top
    while p:
        q, r, distance = top, 0, p
        while distance:
            for i in range(count - distance):
                if i & p == r:
                    a, b = items[i], items[i + distance]
                    items[i], items[i + distance] = smaller(a, b), np.maximum(a, b)
            distance, q, r = q - p, q >> 1, p
        p >>= 1
    return items


@implements("numpy.sort")
def _sort(a: Any, axis: int | None = -1, kind: Any = None, *, stable: Any = None) -> Any:
    return _sorted_along(a, axis, np.fmin)


def _sorted_along(a: Any, axis: int | None, smaller: np.ufunc) -> Any:
    a = np.array(a, dtype=object)
    a, axis = (a.ravel(), -1) if axis is None else (a, axis)
    lines = np.moveaxis(a, axis, -1)
    for index in np.ndindex(lines.shape[:-1]):
        lines[index] = sorted_values(lines[index].tolist(), smaller)
    return a


@implements("numpy.quantile")
def _quantile(a: Any, q: Any, axis: int | None = None) -> Any:
    if find_traced(q) is not None or isinstance(axis, tuple):
        return NotImplemented
    if np.ndim(q):
        return as_array([_quantile(a, share, axis) for share in q])
    ordered = np.moveaxis(as_symbols(_sorted_along(a, axis, np.minimum)), axis or 0, 0)
    position, share = divmod((len(ordered) - 1) * q, 1)
    below = ordered[int(position)]
    return (1 - share) * below + share * ordered[int(position) + 1] if share else below


@implements("numpy.round", "numpy.around")
def _round(a: Any, decimals: int = 0, out: Any = None) -> Any:
    scale = 10.0 ** abs(decimals)
    a = a if isinstance(a, Traced) else as_array(a)
    if dtype_of(a).kind in "iu" and decimals >= 0:
        return stored(+a, out)
    if decimals == 0:
        return stored(np.rint(a), out)
    return stored(np.rint(a * scale) / scale if decimals > 0 else np.rint(a / scale) * scale, out)


@implements("numpy.isclose")
def _isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    is_close = np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)
    if find_traced(b) is None and np.isinf(as_numbers(b)).any():
        return np.where(np.isinf(b), np.equal(a, b), is_close)
    return is_close


@implements("numpy.nan_to_num")
def _nan_to_num(
    x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    x, largest = as_array(x), np.finfo(float).max
    high, low = largest if posinf is None else posinf, -largest if neginf is None else neginf
    result = np.where(~np.isfinite(x), np.where(np.isinf(x), np.where(x > 0, high, low), nan), x)
    return result if copy else stored(result, x)


def _present(a: Any) -> Any:
    """Of a long vector, only the rows that have data."""
    return a[~a.missing()] if type(a) is RowArray and a.ndim == 1 else as_array(a)


@implements("numpy.nansum")
def _nansum(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = _present(a)
    return np.where(np.isnan(a), 0.0, a).sum(axis=axis, keepdims=keepdims)


@implements("numpy.nanmean")
def _nanmean(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    a = _present(a)
    count = np.sum(np.logical_not(np.isnan(a)), axis=axis, keepdims=keepdims)
    return _nansum(a, axis, keepdims=keepdims) / count


@implements("scipy.special.logsumexp")
def _logsumexp(a: Any, axis: Any = None, b: Any = None, keepdims: Any = False) -> Any:
    """The smooth formula where it is safe, and else sums of two that are safe everywhere."""
    a, traced = as_array(a), find_traced((a, b))
    note_method(traced)
    if traced is not None and (nodes := nodes_in(a)):
        ranges = traced.recorder.ranges
        if any(max(-ranges[node].real, ranges[node].imag) > _SAFE_EXPONENT for node in nodes):
            if b is None:
                return np.logaddexp.reduce(a, axis=axis, keepdims=keepdims)
            top = np.max(a, axis=axis, keepdims=True)
            total = np.log(np.sum(b * np.exp(a - top), axis=axis, keepdims=True)) + top
            return total if keepdims else np.sum(total, axis=axis)
    return np.log(np.sum(np.exp(a) if b is None else b * np.exp(a), axis=axis, keepdims=keepdims))


@implements("numpy.cov")
def _covariance(m: Any, y: Any = None, rowvar: bool = True, *, ddof: int = 1) -> Any:
    if y is not None and (np.ndim(m), np.ndim(y)) != (1, 1):
        return NotImplemented
    rows = as_array(m if y is None else [m, y])
    rows = rows if rowvar or y is not None else rows.T
    deviations = rows - rows.mean(axis=-1, keepdims=True)
    return (
        deviations
        @ (np.conjugate(deviations) if is_complex(rows) else deviations).T
        / (rows.shape[-1] - ddof)
    )


@implements("numpy.corrcoef")
def _correlation(x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariance = _covariance(x, y, rowvar)
    if covariance is NotImplemented or not np.ndim(covariance):
        return covariance if covariance is NotImplemented else covariance / covariance
    sizes = np.sqrt(np.diag(covariance))
    return covariance / sizes / sizes[:, np.newaxis]


def _median(data: Any) -> Any:
    """Python's own sorting does not spread a NaN, so that is left to it."""
    return NotImplemented if may_hold_nan(data) else _quantile(data, 0.5)


def _log_softmax(x: Any, axis: Any = None) -> Any:
    return as_array(x) - _logsumexp(x, axis, keepdims=True)


def _sinc(a: Any) -> Any:
    return (math.pi * a).apply(Op.SINC) if type(a) is Symbol else np.sinc(a)


def _binomial(n: Any, k: Any) -> Any:
    logarithm = log_gamma(n + 1) - log_gamma(k + 1) - log_gamma(n - k + 1)
    return choose((k >= 0) & (k <= n), np.exp(logarithm), 0.0)


def _factorial(n: Any) -> Any:
    return choose(n < 0, 0.0, np.exp(log_gamma(n + 1)))


FUNCTIONS |= within(
    "numpy",
    {
        "piecewise": piecewise,
        "median": lambda a, axis=None: _quantile(a, 0.5, axis),
        "percentile": lambda a, q, axis=None: _quantile(a, np.divide(q, 100), axis),
        "allclose": lambda a, b, rtol=1e-5, atol=1e-8: np.all(_isclose(a, b, rtol, atol)),
        "count_nonzero": lambda a, axis=None, *, keepdims=False: np.sum(
            as_array(a) != 0, axis, keepdims=keepdims
        ),
        "fix": lambda x: np.trunc(x),
        "nanmax": lambda a, axis=None: np.fmax.reduce(as_array(a), axis),
        "nanmin": lambda a, axis=None: np.fmin.reduce(as_array(a), axis),
        "sinc": lambda x: elementwise(_sinc, x),
        "angle": lambda z, deg=False: elementwise(angle, z) * (180 / math.pi if deg else 1),
        "iscomplexobj": lambda x: is_complex(x),
        "isrealobj": lambda x: not is_complex(x),
    },
)
FUNCTIONS |= within(
    "statistics",
    {"mean fmean": lambda data: as_array(data).mean(), "median": _median},
)
FUNCTIONS |= within(
    "scipy.special",
    {
        "log_softmax": _log_softmax,
        "softmax": lambda x, axis=None: np.exp(_log_softmax(x, axis)),
        "comb": lambda N, k: elementwise(_binomial, N, k),
        "factorial": lambda n: elementwise(_factorial, n),
    },
)
