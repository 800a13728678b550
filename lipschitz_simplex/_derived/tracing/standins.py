"""What a copy of the user's function sees in place of built-ins, `math` and NumPy's functions.

Given plain numbers, each of them does just what the original does.
"""

import builtins
import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._derived.tracing import faults
from lipschitz_simplex._derived.tracing.arrays import (
    SymbolArray,
    apply_function,
    as_symbols,
    converted,
    rewrap,
)
from lipschitz_simplex._derived.tracing.complexes import angle, pair
from lipschitz_simplex._derived.tracing.functions import as_array, piecewise, sorted_values
from lipschitz_simplex._derived.tracing.operators import as_pythons
from lipschitz_simplex._derived.tracing.refusal import Untraceable
from lipschitz_simplex._derived.tracing.rows import RowArray
from lipschitz_simplex._derived.tracing.symbols import Symbol
from lipschitz_simplex._derived.tracing.tables import FUNCTIONS, RULES, name_of
from lipschitz_simplex._derived.tracing.values import (
    Scalar,
    Traced,
    find_traced,
    is_pandas,
    nodes_in,
    unwrapped,
)

_CONVERTERS = {"array", "asarray", "asanyarray", "ascontiguousarray", "asfarray", "fromiter"}
_ALLOCATORS = {"zeros", "ones", "empty", "full", "eye", "identity"}
_ALLOCATORS |= {f"{name}_like" for name in ("zeros", "ones", "empty", "full")}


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
        members["dtype"] = np.dtype(original)  # type: ignore[assignment]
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


class LibraryFunction:
    """A function of NumPy's or SciPy's that takes lists of symbols, and makes arrays for them."""

    def __init__(self, function: Any) -> None:
        self.__wrapped__ = function

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__wrapped__, name)

    def __eq__(self, other: object) -> bool:
        return bool(self.__wrapped__ == getattr(other, "__wrapped__", other))

    def __hash__(self) -> int:
        return hash(self.__wrapped__)

    def __call__(self, *args: Any, **options: Any) -> Any:
        function, name = self.__wrapped__, self.__wrapped__.__name__
        args = tuple(map(original_of, args))
        options = {key: original_of(value) for key, value in options.items()}
        if function is np.piecewise:
            return piecewise(*args, **options)
        if name in _ALLOCATORS:
            return _allocate(function, *args, **options)
        if name in _CONVERTERS and args:
            args = list(args[0]) if name == "fromiter" else args[0], *args[1:]
            if find_traced(args[0]) is not None:
                return _convert(function, *args, **options)
        args = tuple(map(_list_as_array, args))
        if name_of(function) in FUNCTIONS:
            return apply_function(function, args, options)
        return rewrap(function(*args, **options))


def _convert(function: Any, value: Any, dtype: Any = None, *args: Any, **options: Any) -> Any:
    value = unwrapped(value)
    if type(value) is RowArray or _holds_rows(value):
        array = as_array(value).copy() if function is np.array else as_array(value)
    elif function is np.fromiter:
        array = as_symbols(value)
    else:
        array = as_symbols(function(value, object, *args, **options))
    is_kept = dtype is None or (np.dtype(dtype) in (float, object) and array.dtype != bool)
    return array if is_kept else converted(array, dtype)


def _allocate(function: Any, *args: Any, **options: Any) -> Any:
    if args and function.__name__.endswith("_like") and find_traced(args[0]) is not None:
        args = np.zeros(np.shape(args[0])), *args[1:]
    if function.__name__.startswith("full") and find_traced(args[1:2]) is not None:
        shape = np.shape(args[0]) if function is np.full_like else args[0]
        return as_symbols(np.full(shape, as_symbols(args[1]), dtype=object))
    made = function(*args, **options)
    return as_symbols(made) if made.dtype in (float, complex) else rewrap(made)


def _holds_rows(value: Any) -> bool:
    return type(value) in (list, tuple) and any(
        type(unwrapped(item)) is RowArray for item in value if type(item) is not float
    )


def _list_as_array(value: Any) -> Any:
    if type(value) not in (list, tuple):
        return value
    is_row = any(isinstance(item, Scalar) for item in value) and not any(map(np.ndim, value))
    return as_symbols(value) if is_row else value


def _log(a: Any, base: Any = None) -> Any:
    return np.log(a) if base is None else np.log(a) / np.log(base)


def _is_close(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


def _length(*sides: Any) -> Any:
    return np.sqrt(sum(side * side for side in sides))


_MATH: dict[str, Callable[..., Any]] = {  # those that are not simply their namesakes in NumPy
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2")},
    **{f"a{name}h": getattr(np, f"arc{name}h") for name in ("sin", "cos", "tan")},
    **{name: getattr(math, name) for name in ("floor", "ceil", "trunc", "prod")},
    **{
        name: lambda a, rule=rule: RULES[f"scipy.special.{rule}"](a)
        for name, rule in [("erf", "erf"), ("erfc", "erfc"), ("gamma",) * 2, ("lgamma", "gammaln")]
    },
    "log": _log,
    "pow": np.power,
    "hypot": _length,
    "dist": lambda p, q: _length(*map(operator.sub, p, q)),
    "fsum": sum,
    "sumprod": lambda p, q: sum(map(operator.mul, p, q)),
    "remainder": lambda a, b: a - b * np.rint(a / b),
    "isclose": _is_close,
    "phase": angle,
    "rect": lambda length, turn: length * np.exp(1j * turn),
}
_ON_SEQUENCES = {"fsum", "prod", "dist", "sumprod"}


def call_math(function: Any, *args: Any, **options: Any) -> Any:
    """A function of `math` or `cmath`."""
    name, is_real = function.__name__, function.__module__ == "math"
    args = tuple(map(list, args)) if name in _ON_SEQUENCES else args
    traced = find_traced(args)
    if traced is None:
        return function(*args, **options)
    rule = _MATH.get(name) or (getattr(np, name) if f"numpy.{name}" in RULES else None)
    if rule is None:
        traced.recorder.refuse(Untraceable(f"{function.__module__}.{name}"))
    if name not in _ON_SEQUENCES:
        args = tuple(x if isinstance(x, Traced) else np.asarray(x).item() for x in args)
        args = args if is_real or name == "rect" else (args[0] + 0j, *args[1:])
    result = traced.recorder.quietly(rule, *args, **options)
    if traced.recorder.catching:
        faults.raise_as_floats_do(
            traced.recorder, nodes_in(result), nodes_in(args), faults.MATH_ERRORS
        )
    return as_pythons(result)
