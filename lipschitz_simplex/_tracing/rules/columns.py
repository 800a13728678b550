"""A pandas column that holds symbols. Only imported once the function has used pandas.

It is an extension array, so pandas itself aligns, shifts, groups and drops missing values. An item
is missing if it is a plain NaN, which is a *gap*, or if it is a symbol that is NaN for this x.
"""

import operator
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from lipschitz_simplex._tracing.refusal import NoArrayForm
from lipschitz_simplex._tracing.values.arrays import as_numbers, as_symbols, converted, elementwise
from lipschitz_simplex._tracing.values.base import find_traced, may_hold_nan, unwrapped
from lipschitz_simplex._tracing.values.logic import is_missing
from lipschitz_simplex._tracing.values.rows import RowArray

REDUCTIONS = {"sum", "prod", "mean", "var", "std", "sem", "min", "max", "median", "any", "all"}
ACCUMULATIONS = {
    "cumsum": np.add,
    "cumprod": np.multiply,
    "cummin": np.minimum,
    "cummax": np.maximum,
}
ARITHMETIC = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor"]
OTHER_OPERATORS = ["lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert"]
_NEUTRAL = {"sum": 0.0, "prod": 1.0, "min": np.inf, "max": -np.inf, "any": False, "all": True}
_MOST_IN_DOUBT = 8  # each of them doubles the paths


class TracedDtype(ExtensionDtype):  # type: ignore[misc]
    name, type, na_value, _is_numeric = "traced", object, np.nan, True

    @classmethod
    def construct_array_type(cls) -> Any:
        return TracedColumn


class TracedColumn(ExtensionArray):  # type: ignore[misc]
    dtype, nbytes = TracedDtype(), 0

    def __init__(self, items: Any) -> None:
        self.items: Any = items if type(items) is RowArray else as_symbols(items)

    @classmethod
    def _from_sequence(cls, scalars: Any, *, dtype: Any = None, copy: bool = False) -> Any:
        items = unwrapped(scalars)
        return cls(
            items.copy() if type(items) is RowArray else [np.nan if x is None else x for x in items]
        )

    @classmethod
    def _concat_same_type(cls, columns: Any) -> Any:
        return cls(np.concatenate([column.items for column in columns]))

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, key: Any) -> Any:
        found = self.items[unwrapped(key)]
        return TracedColumn(found) if np.ndim(found) else found

    def __setitem__(self, key: Any, value: Any) -> None:
        self.items[unwrapped(key)] = np.nan if value is None else unwrapped(value)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Any:
        return np.array(self.items, dtype) if copy else np.asarray(self.items, dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(x, pd.Series | pd.DataFrame) for x in inputs):
            return NotImplemented
        return as_column(getattr(ufunc, method)(*map(unwrapped, inputs), **options))

    def to_numpy(
        self, dtype: Any = None, copy: bool = False, na_value: Any = pd.api.extensions.no_default
    ) -> Any:
        items = self.items
        if na_value is not pd.api.extensions.no_default:
            items = np.where(self.missing(), na_value, items)
        if dtype is not None and np.dtype(dtype) != object:
            items = items.astype(dtype, copy=False)
        return items.copy() if copy else items

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if isinstance(dtype, TracedDtype) or np.dtype(dtype) == object:
            return self.copy() if isinstance(dtype, TracedDtype) else np.array(self.items)
        return as_column(converted(self.items, dtype))

    def copy(self) -> "TracedColumn":
        return TracedColumn(self.items.copy())

    def round(self, decimals: int = 0) -> Any:
        return as_column(np.round(self.items, decimals))

    def gaps(self) -> Any:
        if type(self.items) is RowArray:
            return self.items.missing()
        items = np.asarray(self.items).tolist()
        return np.array([find_traced(x) is None and pd.isna(x) for x in items], dtype=bool)

    def is_in_doubt(self) -> bool:
        """Whether it depends on x which items are missing."""
        return may_hold_nan(self._without_gaps())

    def missing(self) -> Any:
        """The conditions that the items are missing."""
        if not self.is_in_doubt():
            return self.gaps()
        if type(self.items) is RowArray and self.gaps().any():
            self.items.give_up("data that is missing both by itself and because of x")
        return elementwise(is_missing, self.items)

    def isna(self) -> Any:
        """pandas needs plain truths, so each item in doubt is a turn of the path."""
        missing = self.missing()
        if (traced := find_traced(missing)) is None:
            return np.asarray(missing, dtype=bool)
        if (
            type(missing) is RowArray
            or sum(map(may_hold_nan, self._without_gaps())) > _MOST_IN_DOUBT
        ):
            operation = "pandas to find or drop missing values, where many may be NaN for some x"
            remedy = "Narrow the bounds, or leave NaN to `fillna`, `count`, `sum` or `mean`."
            traced.recorder.refuse(NoArrayForm(operation, remedy))
        return np.array([bool(condition) for condition in missing])

    def take(self, indices: Any, allow_fill: bool = False, fill_value: Any = None) -> Any:
        filler = np.nan if fill_value is None else fill_value
        if type(self.items) is not RowArray:
            taken = take(np.asarray(self), indices, allow_fill=allow_fill, fill_value=filler)
            return TracedColumn(taken)
        gaps, taken = (np.asarray(indices) < 0) & allow_fill, self.items[np.asarray(indices)]
        if gaps.any() and filler == filler:
            return TracedColumn(np.where(gaps, filler, taken))
        return TracedColumn(taken + np.where(gaps, np.nan, 0.0) if gaps.any() else taken)

    def shift(self, periods: int = 1, fill_value: Any = None) -> Any:
        sources = np.arange(len(self)) - periods
        return self.take(np.where(sources < len(self), sources.clip(-1), -1), True, fill_value)

    def _without_gaps(self) -> Any:
        gaps = self.gaps()
        return self.items[~gaps] if gaps.any() else self.items

    def _reduce(
        self,
        name: str,
        *,
        skipna: bool = True,
        keepdims: bool = False,
        min_count: int = 0,
        ddof: int = 1,
    ) -> Any:
        if name not in REDUCTIONS:
            raise TypeError(f"the reduction {name} cannot be traced")
        items = self._without_gaps() if skipna else self.items
        if name == "sem":
            count = np.sum(np.logical_not(TracedColumn(items).missing()))
            result = self._reduce("std", skipna=skipna, ddof=ddof) / np.sqrt(count)
        elif skipna and may_hold_nan(items) and name != "median":
            result = _reduced_without_nans(name, items, min_count, ddof)
        else:
            items = self.items[~self.isna()] if skipna and name == "median" else items
            options = {"ddof": ddof} if name in ("var", "std") else {}
            fewest = (
                ddof + 1 if options else min_count if name in ("sum", "prod", "any", "all") else 1
            )
            result = getattr(np, name)(items, **options) if len(items) >= fewest else np.nan
        return TracedColumn([result]) if keepdims else result

    def _quantile(self, shares: Any, interpolation: str) -> Any:
        options: Any = {} if interpolation == "linear" else {"method": interpolation}
        items = self.items[~self.isna()]
        return TracedColumn(
            np.quantile(items, shares, **options) if len(items) else np.nan * shares
        )

    def _accumulate(self, name: str, *, skipna: bool = True) -> Any:
        result, present = self.copy(), ~self.gaps() | (not skipna)
        items = self.items[present]
        if skipna and may_hold_nan(items):
            missing, neutral = elementwise(is_missing, items), _NEUTRAL[name.removeprefix("cum")]
            totals = ACCUMULATIONS[name].accumulate(np.where(missing, neutral, items))
            np.asarray(result.items)[present] = np.where(missing, np.nan, totals)
        else:
            np.asarray(result.items)[present] = ACCUMULATIONS[name].accumulate(items)
        return result


def _reduced_without_nans(name: str, items: Any, min_count: int, ddof: int) -> Any:
    missing = elementwise(is_missing, items)
    count = np.sum(np.logical_not(missing))
    if name in _NEUTRAL:
        result = getattr(np, name)(np.where(missing, _NEUTRAL[name], items))
        fewest = 1 if name in ("min", "max") else min_count
    else:
        result, fewest = np.where(missing, 0.0, items).sum() / count, 1
    if name in ("var", "std"):
        result = np.sum(np.where(missing, 0.0, items - result) ** 2) / (count - ddof)
        result, fewest = np.sqrt(abs(result)) if name == "std" else result, ddof + 1
    return np.where(count >= fewest, result, np.nan) if fewest else result


def as_column(values: Any) -> Any:
    if not np.ndim(values):
        return values
    return as_numbers(values) if find_traced(values) is None else TracedColumn(values)


def _operator(function: Any, is_reflected: bool = False) -> Any:
    def operate(*operands: Any) -> Any:
        if any(isinstance(x, pd.Series | pd.DataFrame) for x in operands):
            return NotImplemented
        return as_column(function(*map(unwrapped, operands[::-1] if is_reflected else operands)))

    return operate


for _name in ARITHMETIC + OTHER_OPERATORS:
    setattr(TracedColumn, f"__{_name}__", _operator(getattr(operator, f"__{_name}__")))
for _name in ARITHMETIC:
    setattr(TracedColumn, f"__r{_name}__", _operator(getattr(operator, f"__{_name}__"), True))
