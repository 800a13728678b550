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
from lipschitz_simplex._tracing.values.arrays import (
    apply_ufunc,
    as_symbols,
    converted,
    elementwise,
    part_of,
    stored,
)
from lipschitz_simplex._tracing.values.base import (
    WHOLE,
    TracedScalar,
    dtype_of,
    find_traced,
    is_complex,
    nodes_in,
)
from lipschitz_simplex._tracing.values.complexes import Complex, pair
from lipschitz_simplex._tracing.values.judge import (
    method_of_twin,
    step,
)
from lipschitz_simplex._tracing.values.operators import Operators
from lipschitz_simplex._tracing.values.symbols import Symbol

FEWEST_ROWS = 256

Shape = tuple[int, ...]


def _in_place(ufunc: np.ufunc) -> Any:
    return lambda self, other: ufunc(self, other, out=self)


def _rearranging(name: str) -> Any:
    return lambda self, *args, **options: self.rearranged(
        lambda places: getattr(places, name)(*args, **options)
    )


def _reducing(ufunc: np.ufunc) -> Any:
    def method(self: Any, axis: Any = None, dtype: Any = None, out: Any = None, **rest: Any) -> Any:
        return ufunc.reduce(self, axis, dtype, out, **rest)

    return method


def _as_step(method: Any) -> Any:
    return lambda self, *args, **options: step(
        method_of_twin(method.__name__), method, self, *args, **options
    )


class RowArray(Operators):
    """`cells` has the length 1 on each axis in `long`. Rows are numbered in C order over those."""

    def __init__(self, recorder: Recorder, cells: Any, shape: Shape, long: Shape) -> None:
        self.recorder, self.cells, self.shape, self.long = recorder, as_symbols(cells), shape, long
        self.ndim, self.size = len(shape), math.prod(shape)
        self.is_shared = False  # whether NumPy would have made it a view, or made one of it

    __iadd__, __isub__ = _in_place(np.add), _in_place(np.subtract)
    __imul__, __itruediv__ = _in_place(np.multiply), _in_place(np.divide)
    __ipow__, __imod__ = _in_place(np.power), _in_place(np.remainder)
    __ifloordiv__, __ixor__ = _in_place(np.floor_divide), _in_place(np.bitwise_xor)
    __iand__, __ior__ = _in_place(np.bitwise_and), _in_place(np.bitwise_or)
    reshape, ravel, flatten = map(_rearranging, ["reshape", "ravel", "flatten"])
    squeeze, transpose = map(_rearranging, ["squeeze", "transpose"])
    sum, prod, min, max = map(_reducing, [np.add, np.multiply, np.minimum, np.maximum])
    any, all = map(_reducing, [np.logical_or, np.logical_and])
    T = property(lambda self: self.transpose())
    real = property(lambda self: part_of(self, "real") if is_complex(self) else self)
    imag = property(lambda self: part_of(self, "imag"))
    dtype = property(lambda self: dtype_of(self.cells))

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

    def __imatmul__(self, other: Any) -> Any:
        return self.become(self @ other)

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
        if dtype_of(key) != np.bool_ or np.shape(key) != self.shape:
            self.give_up("an index that depends on x")
        self.become(np.where(key, converted(value, self.dtype), self))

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

    def copy(self, order: str = "C") -> "RowArray":
        return RowArray(self.recorder, self.cells, self.shape, self.long)

    def conj(self) -> Any:
        return np.conjugate(self) if is_complex(self) else self

    @_as_step
    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:
        raised = self if min is None else np.maximum(self, min)
        return stored(raised if max is None else np.minimum(raised, max), out)

    @_as_step
    def mean(self, axis: Any = None, dtype: Any = None, out: Any = None, **rest: Any) -> Any:
        total = self._plain_sum(axis, dtype, out, **rest)
        return total / (self.size // np.size(total))

    @_as_step
    def var(
        self, axis: Any = None, dtype: Any = None, out: Any = None, ddof: int = 0, **rest: Any
    ) -> Any:
        deviations = self - self.mean(axis, keepdims=True)
        squares: Any = np.square(abs(deviations) if is_complex(self) else deviations)
        total = squares._plain_sum(axis, dtype, out, **rest)
        return total / (self.size // np.size(total) - ddof)

    @_as_step
    def std(self, *args: Any, **options: Any) -> Any:
        return np.sqrt(self.var(*args, **options))

    def _plain_sum(
        self, axis: Any, dtype: Any, out: Any, keepdims: bool = False, **rest: Any
    ) -> Any:
        if rest or out is not None or (dtype is not None and np.dtype(dtype) != float):
            self.give_up("a mean with further keywords")
        return self.sum(axis, keepdims=keepdims)

    def give_up(self, operation: str) -> NoReturn:
        self.recorder.refuse(NoArrayForm(f"{operation} on a long array"))

    def become(self, other: Any) -> "RowArray":
        """Change in place, which is safe only if no view would have to change too."""
        if self.is_shared or type(other) is not RowArray or other.shape != self.shape:
            self.give_up("a change in place")
        self.cells, self.long = (
            other.cells
            if other.dtype == self.dtype
            else as_symbols(converted(other.cells, self.dtype)),
            other.long,
        )
        vars(self).pop("order", None)
        return self

    def stored_in(self, out: Any) -> "RowArray":
        """After `total += term` the name holds the result. Any other use of `out` must fail."""
        if type(out) is RowArray:
            return out.become(self)
        if out.dtype != object or (out.base is not None and out.size != np.size(out.base)):
            self.give_up("an array of floats, or a part of one")
        np.asarray(out)[...] = Ellipsis
        return self

    def numbers(self, values: Any) -> Any:
        """The array, given the values of the nodes. It may be a view that cannot be changed."""
        lengths, cells = self._lengths(), np.asarray(self.cells)

        def column(cell: Any) -> Any:
            found = cell.at(values.__getitem__) if isinstance(cell, TracedScalar) else cell
            return np.reshape(found, lengths if np.ndim(found) else [1] * self.ndim)

        if cells.size == 1:
            return np.broadcast_to(column(cells.item()).astype(self.dtype, copy=False), self.shape)
        array = np.empty(self.shape, self.dtype)
        for place, cell in np.ndenumerate(cells):
            key = [
                slice(None) if length == 1 else slice(i, i + 1)
                for i, length in zip(place, cells.shape, strict=True)
            ]
            array[tuple(key)] = column(cell)
        return array

    @functools.cached_property
    def order(self) -> Any:
        """The number of the row at each place, with the length 1 on the short axes."""
        return np.arange(math.prod(self._lengths())).reshape(self._lengths())

    def _lengths(self) -> list[int]:
        return [length if axis in self.long else 1 for axis, length in enumerate(self.shape)]

    def rearranged(self, move: Callable[[Any], Any]) -> Any:
        """Apply any function that only moves elements, by applying it to their places."""
        numbers = np.arange(self.cells.size).reshape(self.cells.shape)
        rows, cells = (move(np.broadcast_to(ids, self.shape)) for ids in (self.order, numbers))
        self.is_shared, long = True, _varying_axes(rows)
        if math.prod(rows.shape[axis] for axis in long) < FEWEST_ROWS:
            pick = np.frompyfunc(lambda cell, row: self.taken(self.cells.flat[cell], row), 2, 1)
            short = as_symbols(pick(cells, rows))
            short.flags.writeable = not np.may_share_memory(rows, self.order)  # it is no view
            return short[()]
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
        return cell.apply(Op.SUM, kind=np.int64 if issubclass(cell.kind, WHOLE) else np.float64)

    def missing(self) -> Flags:
        """Where the data makes a 1-D array NaN."""
        graph, cell = self.recorder.graph, self.cells.item()
        missing = np.full(len(self), find_traced(cell) is None and cell != cell)
        for node in filter(graph.rows.__getitem__, nodes_in(cell)):
            gaps = slicing.missing_rows(graph, node)
            if gaps.any() and any(map(self._may_absorb_nan, slicing.row_nodes(graph, node))):
                self.give_up("a condition on missing data")
            missing |= gaps
        return missing

    def _may_absorb_nan(self, node: int) -> bool:
        """As a comparison does, and 1 ** NaN, and NaN ** 0."""
        graph, ranges = self.recorder.graph, self.recorder.ranges
        op, left, right = graph.nodes[node]
        return node in graph.conditions or (
            op is Op.POWER
            and any(
                graph.rows[gap]
                and slicing.missing_rows(graph, gap).any()
                and ranges[other].real <= neutral <= ranges[other].imag
                for gap, other, neutral in ((right, left, 1), (left, right, 0))
            )
        )


def _varying_axes(ids: Any) -> Shape:
    if not ids.size:
        return ()
    return tuple(axis for axis in range(ids.ndim) if (ids != ids.take([0], axis)).any())
