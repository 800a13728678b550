"""Series and frames that hold symbols. Only imported once the function has used pandas.

Each of their methods is a step. Its rule is pandas' own code, but for the few written here.
"""

import functools
import inspect
import math
import operator
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from lipschitz_simplex._tracing.refusal import is_users
from lipschitz_simplex._tracing.rules import columns
from lipschitz_simplex._tracing.rules.columns import TracedColumn, as_column
from lipschitz_simplex._tracing.values.arrays import as_symbols, elementwise
from lipschitz_simplex._tracing.values.base import (
    as_scalar,
    dtype_of,
    find_traced,
    is_pandas,
    is_scalar,
    may_hold_nan,
    unwrapped,
)
from lipschitz_simplex._tracing.values.judge import (
    Judge,
    conformed,
    is_within_step,
    method_of_twin,
    step,
    twin_of,
)
from lipschitz_simplex._tracing.values.logic import ends, is_missing
from lipschitz_simplex._tracing.values.rows import RowArray
from lipschitz_simplex._tracing.values.tables import FUNCTIONS, within

_NO_STEPS = {"query", "eval"}  # they read the variables of their caller
_SPECIAL_METHODS = {
    *(f"__{side}{name}__" for name in [*columns.ARITHMETIC, "matmul"] for side in ("", "r", "i")),
    *(f"__{name}__" for name in [*columns.OTHER_OPERATORS, "round", "setitem", "array_ufunc"]),
}
_IN_PLACE = {
    "__setitem__",
    "insert",
    "update",
    "pop",
    *(f"__i{name}__" for name in columns.ARITHMETIC),
}
_FOLLOW_NAN = {  # before any other method, the path has to settle which items are NaN
    *_SPECIAL_METHODS,
    *columns.REDUCTIONS,
    *columns.ACCUMULATIONS,
    *(f"{side}{name}" for name in [*columns.ARITHMETIC, "div"] for side in ("", "r")),
    *("lt", "le", "gt", "ge", "eq", "ne", "multiply", "subtract", "divide", "abs", "round", "dot"),
    *("copy", "astype", "shift", "diff", "pct_change", "head", "tail", "drop", "assign", "squeeze"),
    *("rename", "reindex", "reset_index", "set_axis", "sort_index", "transpose", "items", "pipe"),
    *("to_numpy", "to_frame", "to_list", "tolist", "apply", "groupby"),
}
_SERIES_FOLLOW_NAN = {
    "isna",
    "isnull",
    "notna",
    "notnull",
    "count",
    "fillna",
    "clip",
    "where",
    "mask",
}


class _Container:
    def _inplace_method(self, other: Any, op: Any) -> Any:
        """Through Python's operator, as pandas' own method gives way to a symbol."""
        return super()._inplace_method(other, getattr(operator, op.__name__))  # type: ignore[misc]


class TracedSeries(_Container, pd.Series):  # type: ignore[misc]
    """A series that keeps any symbols in a `TracedColumn`, however it came by them."""

    stands_for = pd.Series
    __pandas_priority__ = 3500  # between those of pandas' own series and frames
    _constructor = property(lambda self: TracedSeries)
    _constructor_expanddim = property(lambda self: TracedFrame)

    def __init__(self, data: Any = None, *args: Any, **options: Any) -> None:
        super().__init__(TracedColumn(data) if type(data) is RowArray else data, *args, **options)
        if self.dtype == object and find_traced(self) is not None:
            super().__init__(TracedColumn._from_sequence(self._values), self.index, name=self.name)

    @property
    def dtype(self) -> Any:
        is_asked = type(self._values) is TracedColumn and is_users(sys._getframe(1))
        return dtype_of(self._values.items) if is_asked else super().dtype

    @property
    def values(self) -> Any:
        return self._values.items if type(self._values) is TracedColumn else super().values

    def isna(self) -> Any:
        is_own = type(self._values) is not TracedColumn or _is_called_by_pandas()
        return super().isna() if is_own else _like(self, self._values.missing())

    def notna(self) -> Any:
        return super().notna() if _is_called_by_pandas() else ~self.isna()

    def count(self) -> Any:
        return self.notna().sum() if _is_in_doubt(self) else super().count()

    def fillna(self, value: Any = None, **options: Any) -> Any:
        if options or not is_scalar(value) or find_traced((self, value)) is None:
            return super().fillna(value, **options)
        return _like(self, np.where(self.isna().to_numpy(), value, self.to_numpy()))

    def clip(self, lower: Any = None, upper: Any = None, **options: Any) -> Any:
        """A missing limit is no limit, and two single limits may come in either order."""
        has_options = any(x is not None for x in options.values())
        if (
            has_options
            or not self._is_beside(lower, upper)
            or find_traced((self, lower, upper)) is None
        ):
            return super().clip(lower, upper, **options)
        if is_scalar(lower) and is_scalar(upper) and ends(lower)[1] > ends(upper)[0]:
            is_swapped = lower > upper
            lower, upper = np.where(is_swapped, upper, lower), np.where(is_swapped, lower, upper)
        items = self.to_numpy().copy()
        for limit, ufunc in (unwrapped(lower), np.maximum), (unwrapped(upper), np.minimum):
            if limit is not None and may_hold_nan(limit):
                items = np.where(elementwise(is_missing, limit), items, ufunc(items, limit))
            elif limit is not None:
                items = ufunc(items, limit)
        return _like(self, items)

    def where(self, cond: Any, other: Any = np.nan, **options: Any) -> Any:
        if options or not self._is_beside(cond, other) or find_traced((self, cond, other)) is None:
            return super().where(cond, other, **options)
        return _like(self, np.where(*map(unwrapped, (cond, self, other))))

    def mask(self, cond: Any, other: Any = np.nan, **options: Any) -> Any:
        if options or not self._is_beside(cond, other) or find_traced(cond) is None:
            return super().mask(cond, other, **options)
        return self.where(~cond, other)

    def __setitem__(self, key: Any, value: Any) -> None:
        is_mask = find_traced(key) is not None and dtype_of(unwrapped(key)) == np.bool_
        if is_mask and is_scalar(value) and self._is_beside(key):
            self._update_inplace(self.where(~key, value))
        else:
            super().__setitem__(key, value)

    def dot(self, other: Any) -> Any:
        if np.ndim(other) != 1 or not self._is_beside(other):
            return super().dot(other)
        return np.dot(self.to_numpy(), unwrapped(other))

    isnull, notnull = isna, notna

    def _is_beside(self, *others: Any) -> bool:
        return not any(map(callable, others)) and all(
            not is_pandas(x) or self.index.equals(x.index) for x in others
        )


class TracedFrame(_Container, pd.DataFrame):  # type: ignore[misc]
    """A frame whose columns are such series."""

    stands_for = pd.DataFrame
    _constructor = property(lambda self: TracedFrame)
    _constructor_sliced = property(lambda self: TracedSeries)

    def dot(self, other: Any) -> Any:
        if is_pandas(other) or np.ndim(other) != 1 or find_traced(other) is None:
            return super().dot(other)
        return TracedSeries(np.dot(self.to_numpy(), other), self.index)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, TracedColumn(value) if type(value) is RowArray else value)

    def _reduce(self, op: Any, name: str, *, axis: Any = 0, **options: Any) -> Any:
        """Across columns pandas works on plain objects, which take paths and are never NaN."""
        is_own = axis in (0, "index") or find_traced(self) is None
        if is_own or not (name in ("min", "max") or _is_in_doubt(self)):
            return super()._reduce(op, name, axis=axis, **options)
        if options.pop("numeric_only", False):
            return self._get_numeric_data()._reduce(op, name, axis=axis, **options)
        options.pop("filter_type", None)
        if axis is None:
            return TracedColumn(self.to_numpy().ravel())._reduce(name, **options)
        results = [TracedColumn(row)._reduce(name, **options) for row in self.to_numpy()]
        return TracedSeries(as_column(as_symbols([*map(as_scalar, results)])), self.index)


class _Groups:
    """The result of `groupby`. Each of its methods is a step that does the grouping too."""

    def __init__(self, make: Callable[..., Any], *operands: Any) -> None:
        self._make, self._operands = make, operands

    def __getitem__(self, key: Any) -> "_Groups":
        return _Groups(lambda *operands: self._make(*operands)[key], *self._operands)

    def __iter__(self) -> Any:
        return iter(self._make(*self._operands))

    def __len__(self) -> int:
        return len(self._make(*self._operands))

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._make(*self._operands), name)
        if isinstance(found, SeriesGroupBy | DataFrameGroupBy):
            return self[name]

        def method(operands: Any, *args: Any, **options: Any) -> Any:
            return getattr(self._make(*operands), name)(*args, **options)

        method.__name__ = f"groupby().{name}"
        rule = functools.partial(_by_columns_or_objects, method, method)
        operands = self._operands if name in columns.REDUCTIONS else _settled(self._operands)
        return functools.partial(step, method, rule, operands) if callable(found) else found


def _as_step(kind: type, name: str, own: Callable[..., Any]) -> Callable[..., Any]:
    real = method_of_twin(name)
    follows_nan = name in _FOLLOW_NAN or (kind is TracedSeries and name in _SERIES_FOLLOW_NAN)
    is_in_place = name in _IN_PLACE

    @functools.wraps(own)
    def method(self: Any, /, *args: Any, **options: Any) -> Any:
        if is_within_step.get() or _is_pandas_frame(sys._getframe(1)):
            return own(self, *args, **options)
        operands = _with_columns(self), args, options
        if name == "groupby":
            return _Groups(lambda x, args, options: own(x, *args, **options), *operands)
        self, args, options = operands if follows_nan else _settled(operands)
        is_kept = is_in_place or options.get("inplace")
        rule = own if is_kept else functools.partial(_by_columns_or_objects, own, real)
        return step(real, rule, self, *args, **options)

    return method


def _by_columns_or_objects(own: Any, real: Any, /, *args: Any, **options: Any) -> Any:
    """What pandas cannot do with an extension array, it may be able to do with plain objects."""
    try:
        return own(*args, **options)
    except (TypeError, NotImplementedError, AttributeError):
        traced = find_traced(args)
        if traced is None or traced.recorder.refusal is not None:
            raise
    return _as_stand_in(real(*_as_objects(_settled(args)), **options))


def _settled(value: Any) -> Any:
    """The same with a plain NaN for each symbol that is NaN on this path."""
    if type(value) in (tuple, list):
        return type(value)(map(_settled, value))
    if type(value) is dict:
        return {key: _settled(item) for key, item in value.items()}
    if isinstance(value, pd.Series | pd.DataFrame):
        if _is_in_doubt(value):
            arrays = [
                TracedColumn(_settled(x.items)) if type(x) is TracedColumn else x
                for x in _arrays(value)
            ]
            value._mgr = _rebuilt(value, arrays)._mgr  # no value changes, on this path
        return value
    if find_traced(value) is None or not may_hold_nan(value):
        return value
    is_nan = TracedColumn(value if np.ndim(value) == 1 else np.ravel(as_symbols(value))).isna()
    return as_scalar(np.where(is_nan.reshape(np.shape(value)), math.nan, value))


def _as_objects(value: Any) -> Any:
    if type(value) in (tuple, list):
        return type(value)(map(_as_objects, value))
    if not isinstance(value, pd.Series | pd.DataFrame) or find_traced(value) is None:
        return value
    return _rebuilt(
        value, [np.array(x.items) if type(x) is TracedColumn else x for x in _arrays(value)]
    )


def _is_pandas_frame(frame: Any) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("pandas.")


def _is_called_by_pandas() -> bool:
    """Its own code expects plain truths from `isna`."""
    return _is_pandas_frame(sys._getframe(3))


def _is_in_doubt(value: Any) -> bool:
    return any(type(x) is TracedColumn and x.is_in_doubt() for x in _arrays(value))


def _arrays(value: Any) -> list[Any]:
    return (
        [value._values]
        if value.ndim == 1
        else [value._get_column_array(k) for k in range(value.shape[1])]
    )


def _rebuilt(like: Any, arrays: list[Any]) -> Any:
    """One of pandas' own containers, with these columns."""
    if like.ndim == 1:
        return pd.Series(arrays[0], like.index, name=like.name)
    return pd.DataFrame(dict(enumerate(arrays)), like.index).set_axis(like.columns, axis=1)


def _with_columns(value: Any) -> Any:
    """Move any symbols that pandas keeps as plain objects into a `TracedColumn`."""
    if find_traced([array for array in value._mgr.arrays if type(array) is np.ndarray]) is not None:
        arrays = [
            TracedColumn._from_sequence(x)
            if type(x) is np.ndarray and find_traced(x) is not None
            else x
            for x in _arrays(value)
        ]
        value._mgr = _rebuilt(value, arrays)._mgr
    return value


def _as_stand_in(value: Any) -> Any:
    return _with_columns(STAND_INS[type(value)](value)) if type(value) in STAND_INS else value


@twin_of.register(pd.Series)
@twin_of.register(pd.DataFrame)
def _(value: Any, judge: Judge) -> Any:
    def numbers(array: Any) -> Any:
        return (
            array.copy()
            if find_traced(array) is None
            else np.array(judge.apart().twin(unwrapped(array)))
        )

    return judge.twin_once(value, lambda: _rebuilt(value, [*map(numbers, _arrays(value))]))


@conformed.register(pd.Series)
@conformed.register(pd.DataFrame)
def _(value: Any, expected: Any, judge: Judge) -> Any:
    if not isinstance(expected, pd.Series | pd.DataFrame):
        return judge.conform(unwrapped(value), expected)
    if not isinstance(value, pd.Series | pd.DataFrame) and np.shape(value) == expected.shape:
        value = _rebuilt(expected, [*map(as_column, [value] if expected.ndim == 1 else value.T)])
    is_alike = is_pandas(value) and value.shape == expected.shape
    if not is_alike or not all(map(pd.Index.equals, value.axes, expected.axes)):
        judge.refuse(f"a {type(expected).__name__} with other labels")
    value = _with_columns(_as_stand_in(value))
    for array, numbers in zip(_arrays(value), _arrays(expected), strict=True):
        if type(array) is TracedColumn:
            if not (type(numbers) is np.ndarray and numbers.dtype.kind in "biufc"):
                numbers = pd.Series(numbers).to_numpy(float, na_value=np.nan)
            items = array.items if dtype_of(array.items) == numbers.dtype else array.items.copy()
            array.items = judge.apart().conform(items, numbers)
        elif array.dtype.kind in "biufc" and type(array) is type(numbers) is np.ndarray:
            judge.require_close(array, numbers.astype(np.result_type(array, float)))
    return value


def apply_ufunc(ufunc: np.ufunc, inputs: Any) -> Any:
    """A ufunc of symbols and one of pandas' containers, as a container like it."""
    first = next(filter(is_pandas, inputs))
    if ufunc.signature is not None:
        return ufunc(*map(unwrapped, inputs))
    if isinstance(first, pd.DataFrame):
        results = [
            apply_ufunc(ufunc, [_nth_column(x, k, first.shape) for x in inputs])
            for k in range(first.shape[1])
        ]
        return TracedFrame(dict(enumerate(results))).set_axis(first.columns, axis=1)
    result = ufunc(*map(unwrapped, inputs))
    if isinstance(first, pd.Series) and np.ndim(result) == 1:
        return _like(first, result)
    return as_column(result) if isinstance(first, TracedColumn) else result


def _nth_column(value: Any, k: int, shape: tuple[int, int]) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.iloc[:, k]
    return value[..., k][()] if np.shape(value)[-1:] == shape[1:] else value


def _like(series: Any, values: Any) -> TracedSeries:
    return TracedSeries(as_column(values), series.index, name=series.name)


def _is_missing(obj: Any) -> Any:
    return (
        TracedColumn(obj).missing()
        if np.ndim(obj) == 1
        else elementwise(is_missing, as_symbols(obj))
    )


STAND_INS = {pd.Series: TracedSeries, pd.DataFrame: TracedFrame}
FUNCTIONS |= within("pandas", {"isna": _is_missing, "notna": lambda obj: ~_is_missing(obj)})

for _kind in STAND_INS.values():
    for _name in {*(name for name in dir(_kind) if name[0] != "_"), *_SPECIAL_METHODS} - _NO_STEPS:
        if type(_member := inspect.getattr_static(_kind, _name, None)) is FunctionType:
            setattr(_kind, _name, _as_step(_kind, _name, _member))
