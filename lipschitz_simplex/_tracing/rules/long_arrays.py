"""How a long array arises from data, and how ufuncs and NumPy's functions apply to one."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.recorder import Fallback, Recorder
from lipschitz_simplex._tracing.refusal import NoArrayForm
from lipschitz_simplex._tracing.values.arrays import as_numbers, as_symbols, ufunc_rule
from lipschitz_simplex._tracing.values.base import Traced, dtype_of, find_traced, traced_in
from lipschitz_simplex._tracing.values.complexes import pair
from lipschitz_simplex._tracing.values.rows import FEWEST_ROWS, RowArray, Shape
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import FUNCTIONS, within

_LONGEST_SHORT_AXIS = 16


def on_rows(
    recorder: Recorder, ufunc: np.ufunc, method: str, inputs: Any, options: dict[str, Any]
) -> Any:
    """The adapter for long arrays. It also makes one, where a symbol meets enough data."""
    if Fallback.NO_ROWS in recorder.fallbacks:
        return NotImplemented
    has_rows = RowArray in map(type, inputs)
    if not has_rows and (method != "__call__" or max(map(np.size, inputs)) < FEWEST_ROWS):
        return NotImplemented
    if method == "reduce" and options.keys() <= {"axis", "keepdims"}:
        return _reduce(ufunc, inputs[0], options.get("axis", 0), options.get("keepdims", False))
    is_simple = method == "__call__" and not options
    if is_simple and ufunc is np.matmul:
        return _matrix_product(*inputs)
    if is_simple and ufunc.signature is None and (aligned := _aligned(recorder, inputs)):
        cells, shape, long = aligned
        return RowArray(recorder, ufunc_rule(ufunc, method, *cells), shape, long)
    if has_rows:
        recorder.refuse(NoArrayForm(f"{ufunc.__name__}.{method} on a long array"))
    return NotImplemented


def _aligned(recorder: Recorder, operands: Any) -> tuple[list[Any], Shape, Shape] | None:
    """The cells of each operand, their common shape and its long axes; None if it has none."""
    arrays = [x if type(x) is RowArray else _as_plain_array(x) for x in operands]
    shape = np.broadcast_shapes(*[x.shape for x in arrays])
    long: set[int] = set()
    short: set[int] = set()  # the axes along which symbols differ
    for x in arrays:
        offset = len(shape) - x.ndim
        if type(x) is RowArray:
            long |= {offset + axis for axis in x.long}
        if type(x) is RowArray or x.dtype == object:
            lengths = x.cells.shape if type(x) is RowArray else x.shape
            short |= {offset + axis for axis, length in enumerate(lengths) if length > 1}
    if long & short:
        return None
    long |= {axis for axis, length in enumerate(shape) if length > _LONGEST_SHORT_AXIS} - short
    if math.prod(shape[axis] for axis in long) < FEWEST_ROWS:
        return None
    recorder.could_help.add(Fallback.NO_ROWS)
    axes = tuple(sorted(long))
    return [_cells(recorder, x, shape, axes) for x in arrays], shape, axes


def _as_plain_array(value: Any) -> Any:
    array = np.asarray(value, dtype=object if isinstance(value, Traced) else None)
    return array if find_traced(array) is not None else np.asarray(as_numbers(array))


def _cells(recorder: Recorder, x: Any, shape: Shape, long: Shape) -> Any:
    padding = (1,) * (len(shape) - x.ndim)
    own = padding + x.shape
    lengths = [length if axis in long else 1 for axis, length in enumerate(shape)]
    if type(x) is RowArray:
        cells = np.asarray(x.cells).reshape(padding + x.cells.shape)
        if math.prod(lengths) == math.prod(x.shape[axis] for axis in x.long):
            return cells
        index = np.broadcast_to(x.order, lengths).ravel()
        return np.frompyfunc(lambda cell: x.taken(cell, index), 1, 1)(cells)
    if all(own[axis] == 1 for axis in long):
        return x.reshape(own)
    cells = np.empty([1 if axis in long else length for axis, length in enumerate(own)], object)
    data = np.broadcast_to(x.reshape(own), np.maximum(own, lengths))
    for place in np.ndindex(cells.shape):
        key = tuple(slice(None) if axis in long else i for axis, i in enumerate(place))
        cells[place] = _column(recorder, data[key].ravel())
    return cells


def _column(recorder: Recorder, data: Any) -> Any:
    if data.dtype.kind == "c":
        return pair(_column(recorder, data.real), _column(recorder, data.imag))
    if data.dtype.kind not in "biuf":
        recorder.refuse(NoArrayForm(f"data of the type {data.dtype}"))
    if (data == data[0]).all():
        return data[0].item()
    node = recorder.graph.data(data)
    if data.dtype.kind == "b":
        recorder.graph.conditions.add(node)
    return Symbol(recorder, node, data.dtype.type)


def _reduce(ufunc: np.ufunc, array: RowArray, axis: Any, keepdims: bool) -> Any:
    every = range(array.ndim)
    axes = tuple(every) if axis is None else tuple(every[i] for i in np.atleast_1d(axis))
    if ufunc in (np.logical_or, np.logical_and) and set(axes) & set(array.long):
        misses: Any = np.logical_not(array)
        count = _reduce(np.add, misses if ufunc is np.logical_and else ~misses, axes, keepdims)
        return count < 0.5 if ufunc is np.logical_and else count > 0.5
    over_rows, shape = set(axes) & set(array.long), array.shape
    if over_rows and over_rows != set(array.long):
        return _reduce_by_slices(ufunc, array, axes, keepdims)
    cells = ufunc.reduce(array.cells, axis=axes, keepdims=True)
    if over_rows:
        if ufunc is not np.add:
            array.give_up(f"{ufunc.__name__}.reduce")
        count = math.prod(shape[i] for i in array.long)
        cells = np.frompyfunc(lambda cell: array.total(cell, count), 1, 1)(np.asarray(cells))
        return as_symbols(cells if keepdims else cells.squeeze(axes))[()]
    kept = [i for i in every if keepdims or i not in axes]
    shape = tuple(1 if i in axes else shape[i] for i in kept)
    cells = cells if keepdims else cells.squeeze(axes)
    return RowArray(array.recorder, cells, shape, tuple(map(kept.index, array.long)))


def _reduce_by_slices(ufunc: np.ufunc, array: RowArray, axes: Shape, keepdims: bool) -> Any:
    """Along one of several long axes."""
    if len(axes) > 1 or array.shape[axes[0]] > FEWEST_ROWS:
        array.give_up("a reduction along one axis")
    before, places = (slice(None),) * axes[0], range(array.shape[axes[0]])
    slices = [array[(*before, slice(i, i + 1) if keepdims else i)] for i in places]
    return functools.reduce(ufunc, [1 * piece for piece in slices])


def _matrix_product(a: Any, b: Any) -> Any:
    a, b = (x if type(x) is RowArray else np.asanyarray(x) for x in (a, b))
    outer = [*a.shape[:-1], *b.shape[1:]]
    has_rows = RowArray in (type(a), type(b))
    if max(a.ndim, b.ndim) > 2 or not (has_rows or max(outer, default=0) >= FEWEST_ROWS):
        if has_rows:
            (a if type(a) is RowArray else b).give_up("a product of stacks of matrices")
        return NotImplemented
    if a.ndim and b.ndim and a.shape[-1] != b.shape[0]:
        raise ValueError(f"the shapes {a.shape} and {b.shape} do not fit a matrix product")
    if dtype_of(a) == dtype_of(b) == np.bool_:  # NumPy tells whether any product is true
        return _matrix_product(a * 1, b) > 0
    if b.ndim == 2 and a.ndim:
        return (a[..., np.newaxis] * b).sum(axis=-2)
    return (a * b).sum(axis=-1) if a.ndim and b.ndim else a * b


def _dot(a: Any, b: Any) -> Any:
    traced = find_traced((a, b))
    assert traced is not None
    return (
        NotImplemented if Fallback.NO_ROWS in traced.recorder.fallbacks else _matrix_product(a, b)
    )


def _stack(arrays: Any, axis: int = 0) -> Any:
    first = next(x for x in traced_in(arrays) if type(x) is RowArray)
    cells, shape, long = _aligned(first.recorder, arrays) or first.give_up("stacking")
    axis = range(len(shape) + 1)[axis]
    stacked = np.stack(np.broadcast_arrays(*[np.asarray(x, dtype=object) for x in cells]), axis)
    shape = (*shape[:axis], len(cells), *shape[axis:])
    return RowArray(first.recorder, stacked, shape, tuple(i + (i >= axis) for i in long))


def _difference(a: Any, n: int = 1, axis: int = -1) -> Any:
    """NumPy's own code would do for short arrays, but cannot tell that they hold truths."""
    a = a if type(a) is RowArray else as_symbols(a)
    before, differ = (
        (slice(None),) * (axis % a.ndim),
        np.not_equal if dtype_of(a) == np.bool_ else np.subtract,
    )
    for _ in range(n):
        a = differ(a[(*before, slice(1, None))], a[(*before, slice(-1))])
    return a


def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0) -> Any:
    return ((dx if x is None else np.diff(x)) * (y[..., 1:] + y[..., :-1]) / 2.0).sum(axis=-1)


def _average(a: Any, axis: Any = None, weights: Any = None) -> Any:
    if weights is not None and np.shape(weights) != np.shape(a):
        return NotImplemented
    return a.mean(axis) if weights is None else (a * weights).sum(axis) / np.sum(weights, axis)


def _for_rows(rule: Callable[..., Any]) -> Callable[..., Any]:
    """Leave arrays that are not long to NumPy's own code."""

    @functools.wraps(rule)
    def function(*args: Any, **options: Any) -> Any:
        items = [*args, *options.values(), *(args[0] if type(args[0]) in (list, tuple) else ())]
        return rule(*args, **options) if RowArray in map(type, items) else NotImplemented

    return function


def _moving(function: Any) -> Callable[..., Any]:
    """The rule for a function that only moves elements. It has the parameters of that function."""

    @functools.wraps(function)
    def rule(a: RowArray, *args: Any, **options: Any) -> Any:
        return a.rearranged(lambda places: function(places, *args, **options))

    return rule


def _of_vectors(rule: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda tup: rule(tup) if {*map(np.ndim, tup)} == {1} else NotImplemented


_ON_ROWS: dict[str, Callable[..., Any]] = {
    "stack": _stack,
    "vstack": _of_vectors(_stack),
    "column_stack": _of_vectors(lambda arrays: _stack(arrays, 1)),
    "trapezoid trapz": _trapezoid,
    "average": _average,
    "polyval": lambda p, x: functools.reduce(lambda total, term: total * x + term, p, 0.0),
    "copy": lambda a: a.copy(),
    "atleast_1d": lambda a: a,
    **{name: _moving(getattr(np, name)) for name in ("ravel", "roll", "flip", "expand_dims")},
}
FUNCTIONS |= within("numpy", {names: _for_rows(rule) for names, rule in _ON_ROWS.items()})
FUNCTIONS |= within("numpy", {"dot": _dot, "diff": _difference})
