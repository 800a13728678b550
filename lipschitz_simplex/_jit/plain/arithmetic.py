"""Arithmetic as in machine code: where Python raises an exception, it gives infinity or NaN."""

import ctypes
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._jit.loader import c_library

_ONE_ARGUMENT = (
    *("sqrt", "exp", "expm1", "log", "log1p", "log2", "log10", "erf", "erfc", "lgamma"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "floor", "ceil", "rint"),
)
_IN_C = dict.fromkeys(_ONE_ARGUMENT, 1) | {"hypot": 2, "atan2": 2, "pow": 2}
_ARRAY = np.ndarray
_LEAST_INTEGER = -(2**63)


def stand_in(value: Any) -> Any:
    """What replaces a function of `math` or NumPy, or else the value itself."""
    name = getattr(value, "__name__", "")
    if name in ("floor", "ceil") and value is getattr(math, name):
        return lambda x: integer(_from_c(name)(x))
    if name in _IN_C and (value is getattr(math, name, None) or value is getattr(np, name, None)):
        return _from_c(name)
    return value


def divide(a: Any, b: Any) -> Any:
    try:
        return a / b
    except ZeroDivisionError:
        return float(np.float64(a) / b)


def power(base: Any, exponent: Any) -> Any:
    """A whole power is computed by repeated squaring."""
    if exponent == 2:
        return base * base
    if not isinstance(exponent, int):
        return _from_c("pow")(base, exponent)
    result, left = 1, abs(exponent)
    while left:
        result, base, left = result * base if left & 1 else result, base * base, left >> 1
    return result if exponent >= 0 else divide(1.0, result)


def integer(x: Any) -> int:
    try:
        return int(x)
    except (OverflowError, ValueError):
        return _LEAST_INTEGER


def minimum(a: Any, b: Any, *more: Any) -> Any:
    """Also of arrays, which stand for lanes."""
    if type(a) is _ARRAY or type(b) is _ARRAY:
        return np.where(a < b, a, b)
    return min(a, b, *more) if more else b if b < a else a


def maximum(a: Any, b: Any, *more: Any) -> Any:
    if type(a) is _ARRAY or type(b) is _ARRAY:
        return np.where(a > b, a, b)
    return max(a, b, *more) if more else b if b > a else a


@functools.cache
def _from_c(name: str) -> Callable[..., float]:
    kind = ctypes.PYFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * _IN_C[name])
    return kind((name, c_library()))
