"""Long arrays, recorded once for all their rows.

A `RowArray` has long axes, along which only the data varies, and short ones. It keeps a small
array of *cells*, one for each place on the short axes. A cell is a symbol whose node has a number
for each row, so every rule for scalars applies to it unchanged.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np

from lipschitz_simplex._arrays import Flags
from lipschitz_simplex._expression.graph import slicing
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._tracing.paths.recorder import Recorder
from lipschitz_simplex._tracing.refusal import NoArrayForm
from lipschitz_simplex._tracing.values.arrays import apply_ufunc, as_symbols, elementwise
from lipschitz_simplex._tracing.values.base import find_traced, is_complex, nodes_in
from lipschitz_simplex._tracing.values.complexes import Complex, pair
from lipschitz_simplex._tracing.values.operators import Operators
from lipschitz_simplex._tracing.values.symbols import Symbol

FEWEST_ROWS = 256

Shape = tuple[int, ...]


def _in_place(ufunc: np.ufunc) -> Any:
    return lambda self, other: self.become(apply_ufunc(ufunc, "__call__", (self, other), {}))


def _rearranging(name: str) -> Any:
    return lambda self, *args, **options: self.rearranged(
        lambda places: getattr(places, name)(*args, **options)
    )


def _reducing(ufunc: np.ufunc) -> Any:
    def method(self: Any, axis: Any = None, dtype: Any = None, out: Any = None, **rest: Any) -> Any:
        return apply_ufunc(ufunc, "reduce", (self,), {"axis": axis, **rest})

    return method


class RowArray(Operators):
    """`cells` has the length 1 on each axis in `long`. Rows are numbered in C order over those."""

    def __init__(self, recorder: Recorder, cells: Any, shape: Shape, long: Shape) -> None:
        self.recorder, self.cells, self.shape, self.long = recorder, as_symbols(cells), shape, long
        self.ndim, self.size = len(shape), math.prod(shape)
        self.is_shared = False  # whether NumPy would have made it a view, or made one of it

    __iadd__, __isub__ = _in_place(np.add), _in_place(np.subtract)
    __imul__, __itruediv__ = _in_place(np.multiply), _in_place(np.divide)
    __ipow__ = _in_place(np.power)
    reshape, ravel, flatten = map(_rearranging, ["reshape", "ravel", "flatten"])
    squeeze, transpose = map(_rearranging, ["squeeze", "transpose"])
    sum, prod, min, max = map(_reducing, [np.add, np.multiply, np.minimum, np.maximum])
    any, all = map(_reducing, [np.logical_or, np.logical_and])
    T = property(lambda self: self.transpose())
    real = property(lambda self: elementwise(lambda cell: cell.real, self))
    imag = property(lambda self: elementwise(lambda cell: cell.imag, self))
    dtype = property(lambda self: np.dtype(complex if is_complex(self) else float))

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.seen_as(np.ndarray)

    def parts(self) -> Any:
        return self.cells

    def __len__(self) -> int:
        return self.shape[0]

    def __matmul__(self, other: Any) -> Any:
        return apply_ufunc(np.matmul, "__call__", (self, other), {})

    def __rmatmul__(self, other: Any) -> Any:
        return apply_ufunc(np.matmul, "__call__", (other, self), {})

    dot = __matmul__

    def __getitem__(self, key: Any) -> Any:
        if find_traced(key) is not None:
            self.give_up("an index that depends on x")
        return self.rearranged(lambda places: places[key])

    def __setitem__(self, key: Any, value: Any) -> None:
        if np.ndim(value):
            self.give_up("an assignment")
        if find_traced(key) is None:
            key, places = np.zeros(self.shape, dtype=bool), key
            key[places] = True
        self.become(np.where(key, value, self))

    def __iter__(self) -> Iterator[Any]:
        if 0 in self.long:
            self.give_up("a loop")
        return (self[i] for i in range(len(self)))

    def __array__(self, *args: Any, **options: Any) -> NoReturn:
        self.give_up("a function of NumPy's")

    def __bool__(self) -> NoReturn:
        self.give_up("an `if`")

    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.ndarray, name):
            self.give_up(f"the method {name}")
        raise AttributeError(f"'numpy.ndarray' object has no attribute {name!r}")

    def __deepcopy__(self, memo: object) -> "RowArray":
        return self.copy()

    def copy(self, order: Any = None) -> "RowArray":
        return RowArray(self.recorder, self.cells, self.shape, self.long)

    def conj(self) -> Any:
        return np.conjugate(self)

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:
        raised = self if min is None else np.maximum(self, min)
        return raised if max is None else np.minimum(raised, max)

    def mean(self, axis: Any = None, dtype: Any = None, out: Any = None, **rest: Any) -> Any:
        total = self.sum(axis, **rest)
        return total / (self.size // np.size(total))

    def var(
        self, axis: Any = None, dtype: Any = None, out: Any = None, ddof: int = 0, **rest: Any
    ) -> Any:
        deviations = self - self.mean(axis, keepdims=True)
        total = np.square(abs(deviations) if is_complex(self) else deviations).sum(axis, **rest)
        return total / (self.size // np.size(total) - ddof)

    def std(self, *args: Any, **options: Any) -> Any:
        return np.sqrt(self.var(*args, **options))

    def give_up(self, operation: str) -> NoReturn:
        self.recorder.refuse(NoArrayForm(f"{operation} on a long array"))

    def become(self, other: Any) -> "RowArray":
        """Change in place, which is safe only if no view would have to change too."""
        if self.is_shared or type(other) is not RowArray or other.shape != self.shape:
            self.give_up("a change in place")
        self.cells, self.long = other.cells, other.long
        vars(self).pop("order", None)
        return self

    @functools.cached_property
    def order(self) -> Any:
        """The number of the row at each place, with the length 1 on the short axes."""
        lengths = [length if axis in self.long else 1 for axis, length in enumerate(self.shape)]
        return np.arange(math.prod(lengths)).reshape(lengths)

    def rearranged(self, move: Callable[[Any], Any]) -> Any:
        """Apply any function that only moves elements, by applying it to their places."""
        numbers = np.arange(self.cells.size).reshape(self.cells.shape)
        rows, cells = (move(np.broadcast_to(ids, self.shape)) for ids in (self.order, numbers))
        self.is_shared, long = True, _varying_axes(rows)
        if math.prod(rows.shape[axis] for axis in long) < FEWEST_ROWS:
            pick = np.frompyfunc(lambda cell, row: self.taken(self.cells.flat[cell], row), 2, 1)
            return as_symbols(pick(cells, rows))[()]
        if set(long) & set(_varying_axes(cells)):
            self.give_up("a change of shape")
        index = rows[tuple(slice(None) if axis in long else 0 for axis in range(rows.ndim))].ravel()
        cells = cells[tuple(slice(1 if axis in long else None) for axis in range(rows.ndim))]
        moved = elementwise(lambda cell: self.taken(cell, index), self.cells.ravel()[cells])
        result = RowArray(self.recorder, moved, rows.shape, long)
        result.is_shared = True
        return result

    def taken(self, cell: Any, index: Any) -> Any:
        """A cell for some of the rows, or a scalar for one."""
        if type(cell) is Complex:
            return pair(self.taken(cell.real, index), self.taken(cell.imag, index))
        if type(cell) is not Symbol:
            return cell
        node = slicing.take_rows(self.recorder.graph, cell.node, index)
        return math.nan if node is None else Symbol(self.recorder, node, cell.kind)

    def total(self, cell: Any, count: int) -> Any:
        """The sum of a cell over the rows."""
        graph = self.recorder.graph
        if type(cell) is Complex:
            return pair(self.total(cell.real, count), self.total(cell.imag, count))
        if type(cell) is not Symbol or not graph.rows[cell.node]:
            return count * cell
        columns = graph.columns.keys() & slicing.row_nodes(graph, cell.node)
        if not all(np.isfinite(graph.columns[node]).all() for node in columns):
            self.give_up("data that is not finite")
        return cell.apply(Op.SUM)

    def missing(self) -> Flags:
        """Where the data makes a 1-D array NaN."""
        graph, cell = self.recorder.graph, self.cells.item()
        missing = np.full(len(self), find_traced(cell) is None and cell != cell)
        for node in filter(graph.rows.__getitem__, nodes_in(cell)):
            gaps = slicing.missing_rows(graph, node)
            if gaps.any() and graph.conditions.intersection(slicing.row_nodes(graph, node)):
                self.give_up("a condition on missing data")
            missing |= gaps
        return missing


def _varying_axes(ids: Any) -> Shape:
    if not ids.size:
        return ()
    return tuple(axis for axis in range(ids.ndim) if (ids != ids.take([0], axis)).any())
