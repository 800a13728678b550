"""Stand-ins for Python's built-ins and for the types of numbers.

Given plain numbers, each of them does just what the original does.
"""

import builtins
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.rules.functions import as_array, sorted_values
from lipschitz_simplex._tracing.values.arrays import (
    SymbolArray,
    converted,
)
from lipschitz_simplex._tracing.values.base import (
    Scalar,
    find_traced,
    is_pandas,
    unwrapped,
)
from lipschitz_simplex._tracing.values.complexes import pair
from lipschitz_simplex._tracing.values.rows import RowArray
from lipschitz_simplex._tracing.values.symbols import Symbol


class LikeType(type):
    """The class of a stand-in for a type. Only a call differs, which goes to `convert`."""

    original: type
    convert: Callable[..., Any]

    def __call__(cls, *args: Any, **options: Any) -> Any:
        return cls.convert(*args, **options)

    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, cls.original) or issubclass(_type_of(instance), cls.original)

    def __subclasscheck__(cls, subclass: type) -> bool:
        return issubclass(original_of(subclass), cls.original)

    def __getattr__(cls, name: str) -> Any:
        return getattr(cls.original, name)

    def __eq__(cls, other: object) -> bool:
        return cls.original is original_of(other)

    def __hash__(cls) -> int:
        return hash(cls.original)


def like_type(original: type, convert: Callable[..., Any]) -> type:
    members = {"original": original, "convert": staticmethod(convert)}
    if issubclass(original, float | int | complex | np.generic):
        members["dtype"] = np.dtype(original)
    return LikeType(original.__name__, (), {**members, "__module__": original.__module__})


def original_of(value: Any) -> Any:
    return value.original if type(value) is LikeType else value


def _type_of(value: Any) -> type:
    """The type that a value has when the function is called on numbers."""
    if isinstance(value, Scalar):
        return value.kind
    if type(value) in (SymbolArray, RowArray):
        return np.ndarray
    return getattr(type(value), "stands_for", type(value))


def _type(*args: Any, **options: Any) -> Any:
    if len(args) != 1:
        return type(*args, **options)
    found = _type_of(args[0])
    return TYPES.get(found, found)


def _number(kind: type, *args: Any, **options: Any) -> Any:
    if find_traced(args) is None:
        return kind(*args, **options)
    value = as_array(unwrapped(args[0]))
    if kind is complex:
        return pair(args[0].real, args[0].imag) + 1j * (args[1] if len(args) > 1 else 0.0)
    if kind in (float, int):
        return value.item().cast(kind)
    return converted(value if value.ndim else value.item(), kind)


def _extreme(builtin: Callable[..., Any], ufunc: np.ufunc, *args: Any, **options: Any) -> Any:
    items = list(args[0]) if len(args) == 1 else args
    if options.get("key") or not any(type(item) is Symbol for item in items):
        return builtin(items, **options)
    if any(type(item) is float and item != item for item in items):  # the order then matters
        return builtin(items)
    return functools.reduce(ufunc, items)


def _sorted(iterable: Any, *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    if key is not None or not any(type(item) is Symbol for item in items):
        return sorted(items, key=key, reverse=reverse)
    return sorted_values(items)[:: -1 if reverse else 1]


def _sum(iterable: Any, /, start: Any = 0) -> Any:
    if is_pandas(iterable) and iterable.ndim == 1 and find_traced(iterable) is not None:
        iterable = unwrapped(iterable)
    return start + iterable.sum(axis=0) if type(iterable) is RowArray else sum(iterable, start)


_NUMBERS = float, int, complex, np.float64, np.float32, np.int64, np.int32, np.complex128
TYPES: dict[type, type] = {
    type: like_type(type, _type),
    **{kind: like_type(kind, functools.partial(_number, kind)) for kind in _NUMBERS},
}
BUILTINS: dict[str, Any] = {
    **{kind.__name__: TYPES[kind] for kind in (type, float, int, complex)},
    "min": functools.partial(_extreme, builtins.min, np.minimum),
    "max": functools.partial(_extreme, builtins.max, np.maximum),
    "sorted": _sorted,
    "sum": _sum,
    "issubclass": lambda kind, kinds: issubclass(original_of(kind), kinds),
}
