"""Stand-ins for Python's built-ins, for `math` and `cmath`, and for the types of numbers.

Given plain numbers, each of them does just what the original does.
"""

import builtins
import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.recorder import Fallback
from lipschitz_simplex._tracing.refusal import Untraceable, genuine
from lipschitz_simplex._tracing.rules.functions import as_array, sorted_values
from lipschitz_simplex._tracing.values.arrays import (
    SymbolArray,
    SymbolMatrix,
    converted,
    is_operation,
)
from lipschitz_simplex._tracing.values.base import (
    TracedScalar,
    as_pythons,
    as_scalar,
    find_traced,
    is_complex,
    is_pandas,
    is_scalar,
    kind_of,
    may_hold_nan,
    nodes_in,
    unwrapped,
)
from lipschitz_simplex._tracing.values.complexes import angle, pair
from lipschitz_simplex._tracing.values.judge import step
from lipschitz_simplex._tracing.values.logic import choose, is_missing, one_of
from lipschitz_simplex._tracing.values.rows import RowArray
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import RULES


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
    if isinstance(value, TracedScalar):
        return value.kind
    if type(value) in (SymbolArray, RowArray):
        return np.ndarray
    if type(value) is SymbolMatrix:
        return np.matrix
    return getattr(type(value), "stands_for", type(value))


def _type(*args: Any, **options: Any) -> Any:
    if len(args) != 1:
        return type(*args, **options)
    found = _type_of(args[0])
    return TYPES.get(found, found)


def _number(kind: type, *args: Any, **options: Any) -> Any:
    if find_traced(args) is None:
        return kind(*args, **options)
    if kind is float and type(args[0]) is Symbol:
        return args[0].retyped(float)
    return step(kind, functools.partial(_converted, kind), *args, **options)


def _converted(kind: type, value: Any, imag: Any = 0.0, /) -> Any:
    if kind is complex:
        return pair(value.real, value.imag) + 1j * imag
    value = as_array(unwrapped(value))
    return (
        converted(value, kind)
        if value.ndim and kind not in (float, int)
        else value.item().cast(kind)
    )


def _are_ordered(items: Any) -> bool:
    """Whether they are real scalars, some of them traced, whose types need no paths."""
    symbol = next((item for item in items if type(item) is Symbol), None)
    if symbol is None or not all(is_scalar(item) and not is_complex(item) for item in items):
        return False
    has_nan = any(type(item) is not Symbol and item != item for item in items)
    is_mixed = len(set(map(kind_of, items))) > 1
    return not has_nan and not (is_mixed and Fallback.KEEP_TYPES in symbol.recorder.fallbacks)


def _extreme(builtin: Callable[..., Any], ufunc: np.ufunc, *args: Any, **options: Any) -> Any:
    items = list(args[0]) if len(args) == 1 else args
    scalars = list(map(as_scalar, items))
    if options.keys() - {"default"} or not _are_ordered(scalars):
        return builtin(items, **options)

    def better(best: Any, item: Any) -> Any:  # a NaN never replaces what came before it
        return choose(is_missing(item), best, ufunc(best, item))

    return one_of(functools.reduce(better, scalars), *scalars)


def _sorted(iterable: Any, /, *, key: Any = None, reverse: bool = False) -> list[Any]:
    items = list(iterable)
    scalars = list(map(as_scalar, items))
    if key is not None or not _are_ordered(scalars) or may_hold_nan(scalars):
        return sorted(items, key=key, reverse=reverse)
    return [one_of(item, *scalars) for item in sorted_values(scalars)][:: -1 if reverse else 1]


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


def _log(a: Any, base: Any = None) -> Any:
    return np.log(a) if base is None else np.log(a) / np.log(base)


def _is_close(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


def _length(*sides: Any) -> Any:
    return np.sqrt(sum(side * side for side in sides))


MATH: dict[str, Callable[..., Any]] = {  # those that are not simply their namesakes in NumPy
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
    "fsum": lambda seq: sum(seq),
    "sumprod": lambda p, q: sum(map(operator.mul, p, q)),
    "remainder": lambda a, b: a - b * np.rint(a / b),
    "isclose": _is_close,
    "phase": angle,
    "polar": lambda z: (abs(z), angle(z)),
    "rect": lambda length, turn: length * np.exp(1j * turn),
}
_ON_SEQUENCES = {"fsum", "prod", "dist", "sumprod"}


def call_math(function: Any, *args: Any, **options: Any) -> Any:
    """A function of `math` or `cmath`."""
    name = function.__name__
    args = tuple(map(list, args)) if name in _ON_SEQUENCES else args
    traced = find_traced(args)
    if traced is None:
        try:
            return function(*args, **options)
        except (ValueError, ArithmeticError) as error:
            raise genuine(error) from None
    rule = MATH.get(name) or (getattr(np, name) if f"numpy.{name}" in RULES else None)
    if rule is None:
        if all(kind_of(x) in (int, np.int64) for x in args):  # as for comb: a path for each value
            return call_math(function, *map(int, args), **options)
        traced.recorder.refuse(Untraceable(f"{function.__module__}.{name}"))

    def on_floats(*args: Any, **options: Any) -> Any:
        if name not in _ON_SEQUENCES:
            args = tuple(_as_float(np.asarray(x, object).item()) for x in args)
            if function.__module__ == "cmath" and name != "rect":
                args = tuple(x + 0j for x in args)
        result = traced.recorder.quietly(rule, *args, **options)
        if traced.recorder.catching:
            errors = faults.MATH_ERRORS
            faults.raise_as_floats_do(traced.recorder, nodes_in(result), nodes_in(args), errors)
        return as_pythons(result)

    if function.__module__ == "math" and type(rule) is np.ufunc and is_operation(rule, args):
        return on_floats(*args)
    return step(function, on_floats, *args, **options)


def _as_float(number: Any) -> Any:
    if is_complex(number):
        return number
    return number.retyped(np.float64) if type(number) is Symbol else float(number)
