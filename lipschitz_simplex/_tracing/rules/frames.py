"""pandas columns that hold symbols. Only imported once the function has used pandas.

They are an extension array, so pandas itself aligns, shifts, groups and drops missing values.
"""

import operator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from lipschitz_simplex._tracing.values.arrays import as_numbers, as_symbols
from lipschitz_simplex._tracing.values.base import find_traced, is_pandas, unwrapped
from lipschitz_simplex._tracing.values.rows import RowArray

_REDUCTIONS = {"sum", "prod", "mean", "var", "std", "min", "max", "median", "any", "all"}
_ARITHMETIC = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"]


class _Dtype(ExtensionDtype):  # type: ignore[misc]
    name, type, na_value, _is_numeric = "traced", object, np.nan, True

    @classmethod
    def construct_array_type(cls) -> Any:
        return _Column


class _Column(ExtensionArray):  # type: ignore[misc]
    """A 1-D array of symbols, in which a plain NaN is a missing value."""

    dtype, nbytes = _Dtype(), 0

    def __init__(self, items: Any) -> None:
        self.items = items if type(items) is RowArray else as_symbols(items)

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> "_Column":
        return cls(unwrapped(scalars)).copy()

    @classmethod
    def _concat_same_type(cls, columns: Any) -> "_Column":
        return cls(np.concatenate([column.items for column in columns]))

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, key: Any) -> Any:
        found = self.items[unwrapped(key)]
        return _Column(found) if np.ndim(found) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        self.items[unwrapped(key)] = unwrapped(value)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.asarray(self.items, dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(x, pd.Series | pd.DataFrame) for x in inputs):
            return NotImplemented
        return _as_column(getattr(ufunc, method)(*map(unwrapped, inputs), **options))

    def to_numpy(self, *args: Any, **options: Any) -> Any:
        return self.items

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if isinstance(dtype, _Dtype) or np.dtype(dtype) == object:
            return self.copy() if isinstance(dtype, _Dtype) else np.array(self.items)
        return _as_column(self.items.astype(dtype))

    def copy(self) -> "_Column":
        return _Column(self.items.copy())

    def round(self, decimals: int = 0, *args: Any, **options: Any) -> Any:
        return _as_column(np.round(self.items, decimals))

    def isna(self) -> Any:
        if type(self.items) is RowArray:
            return self.items.missing()
        return np.array([find_traced(x) is None and x != x for x in self.items], dtype=bool)

    def take(self, indices: Any, allow_fill: bool = False, fill_value: Any = None) -> "_Column":
        filler = np.nan if fill_value is None else fill_value
        if type(self.items) is not RowArray:
            return _Column(
                take(np.asarray(self), indices, allow_fill=allow_fill, fill_value=filler)
            )
        gaps, taken = (np.asarray(indices) < 0) & allow_fill, self.items[np.asarray(indices)]
        if gaps.any() and filler == filler:
            return _Column(np.where(gaps, filler, taken))
        return _Column(taken + np.where(gaps, np.nan, 0.0) if gaps.any() else taken)

    def shift(self, periods: int = 1, fill_value: Any = None) -> "_Column":
        sources = np.arange(len(self)) - periods
        return self.take(np.where(sources < len(self), sources.clip(-1), -1), True, fill_value)

    def _reduce(
        self, name: str, *, skipna: bool = True, keepdims: bool = False, **rest: Any
    ) -> Any:
        if name not in _REDUCTIONS:
            raise TypeError(f"the reduction {name} cannot be traced")
        missing = self.isna()
        items = self.items[~missing] if skipna and missing.any() else self.items
        options = {"ddof": rest.get("ddof", 1)} if name in ("var", "std") else {}
        is_empty = len(items) < rest.get("min_count", 0 if name in ("any", "all") else 1)
        result = np.nan if is_empty else getattr(np, name)(items, **options)
        return _Column([result]) if keepdims else result

    def _quantile(self, shares: Any, interpolation: str) -> "_Column":
        options: Any = {} if interpolation == "linear" else {"method": interpolation}
        return _Column(np.quantile(self.items[~self.isna()], shares, **options))

    def _accumulate(self, name: str, *, skipna: bool = True, **rest: Any) -> "_Column":
        ufuncs = {"cumsum": np.add, "cumprod": np.multiply, "cummin": np.minimum}
        result, present = self.copy(), ~self.isna() | (not skipna)
        result.items[present] = ufuncs.get(name, np.maximum).accumulate(self.items[present])
        return result


def _as_column(values: Any) -> Any:
    if not np.ndim(values):
        return values
    return as_numbers(values) if find_traced(values) is None else _Column(values)


def _operator(function: Any, is_reflected: bool = False) -> Any:
    def operate(*operands: Any) -> Any:
        if any(isinstance(x, pd.Series | pd.DataFrame) for x in operands):
            return NotImplemented
        return _as_column(function(*map(unwrapped, operands[::-1] if is_reflected else operands)))

    return operate


for _name in [*_ARITHMETIC, "lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"]:
    setattr(_Column, f"__{_name}__", _operator(getattr(operator, f"__{_name}__")))
for _name in _ARITHMETIC:
    setattr(_Column, f"__r{_name}__", _operator(getattr(operator, f"__{_name}__"), True))


class Series(pd.Series):  # type: ignore[misc]
    """A series that keeps any symbols in a `_Column`, however it came by them."""

    stands_for = pd.Series
    __pandas_priority__ = 3500  # between those of pandas' own series and frames
    _constructor = property(lambda self: Series)
    _constructor_expanddim = property(lambda self: DataFrame)

    def __init__(self, data: Any = None, *args: Any, **options: Any) -> None:
        super().__init__(_Column(data) if type(data) is RowArray else data, *args, **options)
        if self.dtype == object and find_traced(self) is not None:
            super().__init__(_Column(self.to_numpy().copy()), self.index, name=self.name)

    @property
    def values(self) -> Any:
        return self.to_numpy() if isinstance(self.dtype, _Dtype) else super().values

    def clip(self, lower: Any = None, upper: Any = None, **options: Any) -> Any:
        if (
            any(x is not None for x in options.values())
            or find_traced((self, lower, upper)) is None
        ):
            return super().clip(lower, upper, **options)
        raised = self if lower is None else np.maximum(self, lower)
        return raised if upper is None else np.minimum(raised, upper)

    def where(self, cond: Any, other: Any = np.nan, **options: Any) -> Any:
        if options or not self._is_beside(cond, other) or find_traced((self, cond, other)) is None:
            return super().where(cond, other, **options)
        return _like(self, np.where(*map(unwrapped, (cond, self, other))))

    def dot(self, other: Any) -> Any:
        if np.ndim(other) != 1 or not self._is_beside(other):
            return super().dot(other)
        return np.dot(self.to_numpy(), unwrapped(other))

    def _is_beside(self, *others: Any) -> bool:
        return all(not is_pandas(x) or self.index.equals(x.index) for x in others)


class DataFrame(pd.DataFrame):  # type: ignore[misc]
    """A frame whose columns are such series."""

    stands_for = pd.DataFrame
    _constructor = property(lambda self: DataFrame)
    _constructor_sliced = property(lambda self: Series)

    def dot(self, other: Any) -> Any:
        if is_pandas(other) or np.ndim(other) != 1 or find_traced(other) is None:
            return super().dot(other)
        return Series(np.dot(self.to_numpy(), other), self.index)

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, _Column(value) if type(value) is RowArray else value)


STAND_INS = {pd.Series: Series, pd.DataFrame: DataFrame}


def apply_ufunc(ufunc: np.ufunc, inputs: Any) -> Any:
    """A ufunc of symbols and one of pandas' containers, as a container like it."""
    first = next(filter(is_pandas, inputs))
    if isinstance(first, pd.DataFrame):
        columns = [
            apply_ufunc(ufunc, [_column_of(x, k, first.shape) for x in inputs])
            for k in range(first.shape[1])
        ]
        return DataFrame(dict(enumerate(columns))).set_axis(first.columns, axis=1)
    result = ufunc(*map(unwrapped, inputs))
    if isinstance(first, pd.Series) and np.ndim(result) == 1:
        return _like(first, result)
    return _as_column(result) if isinstance(first, _Column) else result


def _column_of(value: Any, k: int, shape: tuple[int, int]) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.iloc[:, k]
    return value[..., k][()] if np.shape(value)[-1:] == shape[1:] else value


def _like(series: Any, values: Any) -> Series:
    return Series(_as_column(values), series.index, name=series.name)
