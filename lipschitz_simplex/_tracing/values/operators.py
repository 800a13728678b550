"""Python's operators and NumPy's methods on traced values, each passed on to its ufunc."""

import functools
import math
import sys
from types import FrameType
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths.inspection import is_formatting
from lipschitz_simplex._tracing.refusal import NeedsNumber, Untraceable, is_users
from lipschitz_simplex._tracing.values.arrays import (
    apply_function,
    apply_ufunc,
    as_symbols,
    converted,
)
from lipschitz_simplex._tracing.values.base import Traced, TracedScalar
from lipschitz_simplex._tracing.values.tables import RULES

_NUMERICAL = ("numpy.", "scipy.", "pandas.", "numba.", "lipschitz_simplex._")
_OF_PYTHON: dict[type, type] = {np.float64: float, np.int64: int, np.bool_: bool}
_NO_FLOATS = (
    "Compiled code and external programs cannot be traced, and an array of floats cannot store "
    "such a value. docs/functions.md lists what can be traced."
)


def _unary(ufunc: np.ufunc) -> Any:
    return lambda self: apply_ufunc(ufunc, "__call__", (self,), {})


def _forward(ufunc: np.ufunc) -> Any:
    return lambda self, other: _as_python(ufunc, self, other)


def _both_ways(ufunc: np.ufunc) -> tuple[Any, Any]:
    return _forward(ufunc), lambda self, other: _as_python(ufunc, other, self)


def _as_python(ufunc: np.ufunc, *operands: Any) -> Any:
    """An operator gives one of Python's own numbers if both operands are such."""
    kinds = {item.kind if issubclass(type(item), TracedScalar) else type(item) for item in operands}
    if kinds & {type(None), str}:
        return NotImplemented
    result = apply_ufunc(ufunc, "__call__", operands, {})
    return as_pythons(result) if kinds <= {float, int, bool} else result


def as_pythons(value: Any) -> Any:
    """A scalar of NumPy's, traced or not, as one of Python's own."""
    if isinstance(value, TracedScalar):
        return value.cast(_OF_PYTHON.get(value.kind, value.kind))
    return value.item() if isinstance(value, np.generic) else value


class Operators(Traced):
    __slots__ = ()

    __add__, __radd__ = _both_ways(np.add)
    __sub__, __rsub__ = _both_ways(np.subtract)
    __mul__, __rmul__ = _both_ways(np.multiply)
    __truediv__, __rtruediv__ = _both_ways(np.divide)
    __floordiv__, __rfloordiv__ = _both_ways(np.floor_divide)
    __mod__, __rmod__ = _both_ways(np.remainder)
    __pow__, __rpow__ = _both_ways(np.power)
    __and__, __rand__ = _both_ways(np.bitwise_and)
    __or__, __ror__ = _both_ways(np.bitwise_or)
    __xor__, __rxor__ = _both_ways(np.bitwise_xor)
    __lt__, __le__ = _forward(np.less), _forward(np.less_equal)
    __gt__, __ge__ = _forward(np.greater), _forward(np.greater_equal)
    __eq__, __ne__ = _forward(np.equal), _forward(np.not_equal)
    __neg__, __pos__ = _unary(np.negative), _unary(np.positive)
    __abs__, __invert__ = _unary(np.absolute), _unary(np.invert)

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> Any:
        return other // self, other % self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return apply_function(func, args, kwargs)

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        return converted(self, dtype)

    def seen_as(self, kind: type) -> type:
        """For `__class__`, which `isinstance` falls back on. The libraries must see an object."""
        caller = sys._getframe(2).f_globals.get("__name__") or ""
        return type(self) if caller.startswith(_NUMERICAL) else kind


class TracedNumber(Operators, TracedScalar):
    """A traced scalar that answers questions about its type as the plain number would."""

    __slots__ = ()

    def __float__(self) -> float:
        if is_formatting(sys._getframe(1)):  # a message, which need not show the value
            return math.nan
        operation = "a conversion to float of a value that depends on x"
        self.recorder.refuse(NeedsNumber(operation, _NO_FLOATS))

    __complex__ = __float__

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return self.seen_as(self.kind)

    def __getattr__(self, name: str) -> Any:
        return self.attribute(name, sys._getframe(1))

    def attribute(self, name: str, caller: FrameType) -> Any:
        """The methods of NumPy's scalars, and those by which it applies ufuncs to objects."""
        if name == "dtype" and is_users(caller):
            return np.dtype(self.kind)
        if name in ("item", "tolist"):
            return lambda *_: as_pythons(self)
        if name == "copy":
            return lambda: self
        if name == "is_integer":
            return lambda: self == np.floor(self)
        if name != "dtype" and not name.startswith("_") and hasattr(np.float64, name):
            if hasattr(np.ndarray, name):
                return getattr(as_symbols(self), name)
            self.recorder.refuse(Untraceable(f"the method {name} of a value that depends on x"))
        if f"numpy.{name}" in RULES and isinstance(getattr(np, name), np.ufunc):
            return functools.partial(getattr(np, name), self)
        raise AttributeError(f"a traced value has no attribute {name!r}")
