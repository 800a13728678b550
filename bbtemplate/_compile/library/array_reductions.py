"""NumPy's sums, extremes and sorts."""

import bisect
import math
import operator
from typing import Any

import numpy as np

from bbtemplate._compile.library.array_functions import apply
from bbtemplate._compile.library.arrays import flat, operand
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values.arrays import elementwise, sum_dtype
from bbtemplate._compile.values.primitives import cast, fail, refuse
from bbtemplate._compile.values.sequences import peek
from bbtemplate._errors import RuleError

_LANES, _BLOCK = 8, 128  # of NumPy's pairwise sum


def _along(reduce: Any, data: Any, axis: Any, keepdims: bool = False) -> Any:
    if keepdims:
        if axis is None or operand(data).ndim != 2:
            refuse("`keepdims` can be compiled for an axis of a 2-d array only.")
        results = _along(reduce, data, axis)
        return results[None, :] if axis % 2 == 0 else results[:, None]
    a = operand(data)
    if axis is None:
        return reduce(flat(a))
    if not -a.ndim <= axis < a.ndim or a.ndim > 2:
        refuse("`axis` must be written out, as 0 or 1, and the array be 1-d or 2-d.")
    if a.ndim == 1:
        return reduce(a)
    lines = a.T if axis % 2 == 0 else a
    return elementwise(lambda place: reduce(peek(lines, int(place))), np.arange(len(lines)))


@replaces(np.sum)
@method("sum", "array")
def sum_(a: Any, axis: Any = None) -> Any:
    is_by_rows = axis == 0 and operand(a).ndim == 2
    return _along(_sum_in_order if is_by_rows or sum_dtype(a) is not np.float64 else _sum, a, axis)


def _sum_in_order(a: Any) -> Any:
    total = cast(0, sum_dtype(a))
    for x in a:
        total += x
    return total


def _sum(a: Any) -> Any:
    """Add floats in NumPy's order, so that they are rounded alike: by halves, down to blocks."""
    if len(a) <= _BLOCK:
        return _sum_block(a)
    pending, sums = [(0, len(a))], [np.float64(0.0)]
    while pending:
        start, count = pending.pop()
        half = count // 2 // _LANES * _LANES
        if count < 0:
            sums.append(sums.pop() + sums.pop())
        elif count <= _BLOCK:
            sums.append(_sum_block(a[start : start + count]))
        else:
            pending += [(0, -1), (start + half, count - half), (start, half)]
    return sums.pop()


def _sum_block(a: Any) -> Any:
    whole, total = len(a) // _LANES * _LANES, np.float64(0.0)
    if whole:
        s = np.zeros(_LANES)
        for place in range(whole):
            s[place & 7] += peek(a, place)
        total = ((s[0] + s[1]) + (s[2] + s[3])) + ((s[4] + s[5]) + (s[6] + s[7]))
    for place in range(whole, len(a)):
        total += peek(a, place)
    return total


@replaces(np.mean)
@method("mean", "array")
def mean(a: Any, axis: Any = None) -> Any:
    x = np.asarray(a, float)
    return sum_(x, axis) / (x.size if axis is None else x.shape[axis])


@replaces(np.prod)
@method("prod", "array")
def prod(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: math.prod(line, start=cast(1, sum_dtype(line))), a, axis)


@replaces(np.count_nonzero)
def count_nonzero(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: sum(1 for x in line if x), a, axis)


@replaces(np.any)
@method("any", "array")
def any_(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: np.bool_(any(line)), a, axis)


@replaces(np.all)
@method("all", "array")
def all_(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: np.bool_(all(line)), a, axis)


@replaces(np.array_equal)
def array_equal(a1: Any, a2: Any) -> bool:
    return bool(operand(a1).shape == operand(a2).shape and all_(operand(a1) == a2))


@replaces(np.min, np.amin)
@method("min", "array")
def min_(a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None) -> Any:
    return _along(lambda line: _extreme(line, operator.ge, initial), a, axis, keepdims)


@replaces(np.max, np.amax)
@method("max", "array")
def max_(a: Any, axis: Any = None, *, keepdims: bool = False, initial: Any = None) -> Any:
    return _along(lambda line: _extreme(line, operator.le, initial), a, axis, keepdims)


def _extreme(a: Any, is_no_better: Any, initial: Any) -> Any:
    best = a[0] if initial is None else cast(initial, a.dtype)
    for x in a:
        if not is_no_better(x, best):
            if x != x or best != best:
                return x + best
            best = x
    return best


@replaces(np.argmin)
@method("argmin", "array")
def argmin(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: _place_of_extreme(line, False), a, axis)


@replaces(np.argmax)
@method("argmax", "array")
def argmax(a: Any, axis: Any = None) -> Any:
    return _along(lambda line: _place_of_extreme(line, True), a, axis)


def _place_of_extreme(a: Any, is_max: bool) -> Any:
    best, found = a[0], 0
    for place, x in enumerate(a):
        if x != x:
            return np.int64(place)
        if x > best if is_max else x < best:
            best, found = x, place
    return np.int64(found)


@replaces(np.cumsum)
@method("cumsum", "array")
def cumsum(a: Any) -> Any:
    return _accumulate(np.array(flat(a), sum_dtype(a)), np.add)


def _accumulate(sums: Any, combine: Any) -> Any:
    for place in range(1, len(sums)):
        sums[place] = combine(sums[place - 1], sums[place])
    return sums


@replaces(np.maximum.accumulate)
def running_maximum(a: Any) -> Any:
    return _accumulate(np.array(a), np.maximum)


@replaces(np.minimum.accumulate)
def running_minimum(a: Any) -> Any:
    return _accumulate(np.array(a), np.minimum)


@replaces(np.dot, np.matmul)
@method("dot", "array")
def dot(a: Any, b: Any) -> Any:
    x, y = operand(a), operand(b)
    if x.ndim > 2 or y.ndim > 2:
        refuse("a product can be compiled for 1-d and 2-d arrays only.")
    if x.shape[-1] != len(y):
        fail(ValueError, "the shapes of two arrays do not match.")
    if x.ndim == 2:
        lines = np.arange(len(x))
        if y.ndim == 1:
            return elementwise(lambda i: dot(x[i], y), lines)
        return elementwise(lambda i, j: dot(x[i], y[:, j]), lines[:, None], np.arange(y.shape[1]))
    if y.ndim == 2:
        return dot(y.T, x)
    total = cast(0, x.dtype) * cast(0, y.dtype)
    for place in range(len(x)):
        total += peek(x, place) * peek(y, place)
    return total


@replaces(np.linalg.norm)
def norm(x: Any) -> Any:
    a = np.asarray(flat(x), float)
    return np.sqrt(dot(a, a))


@replaces(np.bincount)
def bincount(x: Any, *, minlength: int = 0) -> Any:
    a = operand(x)
    if min_(a, initial=0) < 0:
        fail(ValueError, "bincount() of a negative number.")
    counts = np.zeros(max(int(a.max()) + 1 if len(a) else 0, minlength), np.int64)
    for value in a:
        counts[value] += 1
    return counts


def _sortable(a: Any) -> Any:
    x = operand(a)
    if x.ndim > 1:
        refuse("sorting can be compiled for 1-d arrays only.")
    if any_(x != x):
        fail(ValueError, "an array that holds NaN is sorted.")
    return x


@replaces(np.sort)
def sort(a: Any, *, kind: Any = None) -> Any:
    return np.array(sorted(_sortable(a)), operand(a).dtype)


@method("sort", "array")
def sort_in_place(a: Any, *, kind: Any = None) -> None:
    a[:] = sort(a)


@replaces(np.unique)
def unique(ar: Any) -> Any:
    x = sort(flat(ar))
    return np.array([x[i] for i in range(len(x)) if i == 0 or x[i] != x[i - 1]], x.dtype)


@replaces(np.isin)
def isin(element: Any, test_elements: Any) -> Any:
    others = flat(test_elements)
    return apply(lambda x: any(x == other for other in others), element)


@replaces(np.setdiff1d)
def setdiff1d(ar1: Any, ar2: Any) -> Any:
    x = unique(ar1)
    return x[~isin(x, ar2)]


@replaces(np.argsort)
@method("argsort", "array")
def argsort(a: Any, *, kind: Any = None) -> Any:
    x = _sortable(a)
    order = sorted(range(len(x)), key=lambda place: peek(x, place))
    if kind != "stable" and any(x[order[i - 1]] == x[order[i]] for i in range(1, len(x))):
        fail(RuleError, 'the order of ties in argsort depends on the processor. Add kind="stable".')
    return np.array(order, np.int64)


@replaces(np.searchsorted)
@method("searchsorted", "array")
def searchsorted(a: Any, v: Any, side: str = "left") -> Any:
    search = bisect.bisect_left if side == "left" else bisect.bisect_right
    return apply(lambda x: search(a, _not_nan(x), key=_not_nan), v)


def _not_nan(x: Any) -> Any:
    if x != x:
        fail(ValueError, "searchsorted() meets NaN.")
    return x
