"""SciPy's interpolants of one variable. Only imported once the function has used one."""

import functools
import math
from typing import Any

import numpy as np
from scipy import interpolate

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules.functions import as_array
from lipschitz_simplex._tracing.values.arrays import as_numbers, elementwise
from lipschitz_simplex._tracing.values.base import find_traced, note_method, unwrapped
from lipschitz_simplex._tracing.values.judge import step
from lipschitz_simplex._tracing.values.logic import choose, ends

KINDS = (interpolate.PPoly, interpolate.BSpline, interpolate.UnivariateSpline, interpolate.interp1d)
_EXTEND, _REPEAT, _RAISE = "extend", "repeat", "raise"  # or else a pair of values, beyond the ends


class _Interpolant:
    """One of SciPy's, made from plain data, that accepts symbols."""

    def __init__(self, original: Any) -> None:
        self._original, self.stands_for = original, type(original)

    def __call__(self, x: Any, *args: Any, **options: Any) -> Any:
        if find_traced(x) is None:
            return self._original(as_numbers(x), *args, **options)
        real = functools.partial(self._original)
        real.__name__ = type(self._original).__name__  # type: ignore[attr-defined]
        return step(real, functools.partial(evaluate, self._original), x, *args, **options)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._original, name)
        if name in ("derivative", "antiderivative"):
            return lambda *args, **options: stand_in(found(*args, **options))
        return found


def stand_in(value: Any) -> Any:
    is_scipys = isinstance(value, KINDS) and type(value).__module__.startswith("scipy.")
    return _Interpolant(value) if is_scipys else value


def splev(x: Any, tck: Any, der: int = 0, ext: int = 0) -> Any:
    if find_traced(x) is None or find_traced(tck) is not None:
        return interpolate.splev(as_numbers(x), tck, der, ext)
    spline = interpolate.UnivariateSpline._from_tck(getattr(tck, "tck", tck), ext)
    return step(interpolate.splev, lambda x, *_: evaluate(spline, x, der), x, tck, der, ext)


def evaluate(original: Any, x: Any, nu: int = 0) -> Any:
    traced = find_traced(x)
    assert traced is not None
    pieces, outside = _as_pieces(original)
    if pieces is None or pieces.c.ndim != 2 or pieces.x[0] > pieces.x[-1]:
        traced.recorder.refuse(Untraceable(f"this kind of {type(original).__name__}"))
    note_method(traced)
    rule = functools.partial(_at, pieces.derivative(nu) if nu else pieces, outside)
    return elementwise(rule, as_array(unwrapped(x)))


def _as_pieces(original: Any) -> tuple[Any, Any]:
    """The interpolant as polynomial pieces, and what it does beyond its ends."""
    if isinstance(original, interpolate.PPoly | interpolate.BSpline):
        ways = {True: _EXTEND, False: (math.nan, math.nan), "periodic": _REPEAT}
        is_pieces = isinstance(original, interpolate.PPoly)
        return original if is_pieces else _of_spline(original.tck), ways[original.extrapolate]
    if isinstance(original, interpolate.UnivariateSpline):
        pieces = _of_spline(original._eval_args)
        return pieces, [_EXTEND, (0.0, 0.0), _RAISE, tuple(pieces(pieces.x[[0, -1]]))][original.ext]
    if original.y.ndim != 1 or original._kind not in ("linear", "spline"):
        return None, None
    x, y = original.x, original.y
    if original._kind == "spline":
        knots, weights, degree = original._spline.tck
        pieces = _of_spline((knots, weights.ravel(), degree))
    else:
        pieces = interpolate.PPoly([np.diff(y) / np.diff(x), y[:-1]], x)
    if original._extrapolate or original.bounds_error:
        return pieces, _EXTEND if original._extrapolate else _RAISE
    return pieces, (original._fill_value_below.item(), original._fill_value_above.item())


def _of_spline(tck: Any) -> Any:
    knots, weights, degree = tck
    if np.ndim(weights) != 1 or degree == 0:
        return None
    pieces, last = interpolate.PPoly.from_spline(tck), len(knots) - degree - 1
    kept = [i for i in range(degree, last) if knots[i] < knots[i + 1]]
    return interpolate.PPoly(pieces.c[:, kept], np.append(knots[kept], knots[last]))


def _at(pieces: Any, outside: Any, x: Any) -> Any:
    """The first value, plus what each piece has added by the time x is reached."""
    knots, last = pieces.x.tolist(), len(pieces.x) - 2
    if outside == _REPEAT:
        x = knots[0] + (x - knots[0]) % (knots[-1] - knots[0])
    (least, most), size = ends(x), abs(pieces.c[-1]).max()
    first, final = np.clip(np.searchsorted(knots, [least, most], "right") - 1, 0, last)
    total = reached = pieces.c[-1, first].item()
    for k in range(first, final + 1):
        *slopes, start = pieces.c[:, k].tolist()
        if abs(start - reached) > 1e-12 * size:
            total = total + choose(x >= knots[k], start - reached, 0.0)
        low, high = knots[k] if k > first else -math.inf, knots[k + 1] if k < final else math.inf
        offset = np.minimum(np.maximum(x, low), high) - knots[k]
        total = total + functools.reduce(lambda sum, c: (sum + c) * offset, slopes, 0.0)
        reached = np.polyval(pieces.c[:, k], knots[k + 1] - knots[k])
    if outside in (_EXTEND, _REPEAT):
        return total
    if outside == _RAISE:
        beyond, outside = (x < knots[0]) | (x > knots[-1]), (math.nan, math.nan)
        faults.raise_where(beyond, ValueError("a value is outside the range of interpolation"))
    return choose(x < knots[0], outside[0], choose(x > knots[-1], outside[1], total))
