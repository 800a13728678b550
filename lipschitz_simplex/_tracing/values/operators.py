"""Python's operators and NumPy's methods on traced values, each passed on to its ufunc."""

import functools
import math
import numbers
import operator
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from lipschitz_simplex._tracing.paths import faults
from lipschitz_simplex._tracing.paths.inspection import is_formatting
from lipschitz_simplex._tracing.refusal import NeedsNumber, Untraceable, is_users
from lipschitz_simplex._tracing.values import arrays
from lipschitz_simplex._tracing.values.base import (
    Traced,
    TracedScalar,
    as_pythons,
    as_scalar,
    kind_of,
)
from lipschitz_simplex._tracing.values.judge import method_of_twin, step
from lipschitz_simplex._tracing.values.tables import RULES

_NUMERICAL = ("numpy.", "scipy.", "pandas.", "numba.", "lipschitz_simplex._")
_NO_FLOATS = (
    "Compiled code and external programs cannot be traced, and an array of floats cannot store "
    "such a value. docs/derived-bounds.md lists what can be traced."
)


def apply_operator(python: Callable[..., Any], ufunc: np.ufunc, *operands: Any) -> Any:
    """One of Python's operators as a step. On Python's own numbers it gives such a number."""
    kinds = set(map(kind_of, operands))
    is_repetition = ufunc is np.multiply and kinds & {list, tuple} and kinds & {int, np.int64, bool}
    if is_repetition or not all(map(_is_numerical, kinds)):
        return NotImplemented

    is_pythons = kinds <= {float, int, bool}

    def rule(*operands: Any) -> Any:
        if is_pythons and ufunc in (np.floor_divide, np.remainder):
            faults.raise_where(operands[1] == 0, ZeroDivisionError("division by zero"))
        result = arrays.ufunc_rule(ufunc, "__call__", *operands)
        return as_pythons(result) if is_pythons else result

    return (
        rule(*operands) if arrays.is_operation(ufunc, operands) else step(python, rule, *operands)
    )


@functools.cache
def _is_numerical(kind: type) -> bool:
    is_sequence = issubclass(kind, list | tuple | range)
    return is_sequence or hasattr(kind, "__array__") or issubclass(kind, numbers.Complex)


def _unary(python: Any, ufunc: np.ufunc) -> Any:
    return lambda self: apply_operator(python, ufunc, self)


def _forward(python: Any, ufunc: np.ufunc) -> Any:
    return lambda self, other: apply_operator(python, ufunc, self, other)


def _both_ways(python: Any, ufunc: np.ufunc) -> tuple[Any, Any]:
    return _forward(python, ufunc), lambda self, other: apply_operator(python, ufunc, other, self)


class Operators(Traced):
    __slots__ = ()

    __add__, __radd__ = _both_ways(operator.add, np.add)
    __sub__, __rsub__ = _both_ways(operator.sub, np.subtract)
    __mul__, __rmul__ = _both_ways(operator.mul, np.multiply)
    __truediv__, __rtruediv__ = _both_ways(operator.truediv, np.divide)
    __floordiv__, __rfloordiv__ = _both_ways(operator.floordiv, np.floor_divide)
    __mod__, __rmod__ = _both_ways(operator.mod, np.remainder)
    __pow__, __rpow__ = _both_ways(operator.pow, np.power)
    __and__, __rand__ = _both_ways(operator.and_, np.bitwise_and)
    __or__, __ror__ = _both_ways(operator.or_, np.bitwise_or)
    __xor__, __rxor__ = _both_ways(operator.xor, np.bitwise_xor)
    __lshift__, __rlshift__ = _both_ways(operator.lshift, np.left_shift)
    __rshift__, __rrshift__ = _both_ways(operator.rshift, np.right_shift)
    __lt__, __le__ = _forward(operator.lt, np.less), _forward(operator.le, np.less_equal)
    __gt__, __ge__ = _forward(operator.gt, np.greater), _forward(operator.ge, np.greater_equal)
    __eq__, __ne__ = _forward(operator.eq, np.equal), _forward(operator.ne, np.not_equal)
    __neg__, __pos__ = _unary(operator.neg, np.negative), _unary(operator.pos, np.positive)
    __abs__, __invert__ = _unary(abs, np.absolute), _unary(operator.invert, np.invert)

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> Any:
        return other // self, other % self

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return arrays.apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        return step(func, functools.partial(arrays.apply_function, func), *args, **kwargs)

    def astype(self, *args: Any, **options: Any) -> Any:
        return step(method_of_twin("astype"), arrays.as_type, self, *args, **options)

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
                return as_scalar(getattr(arrays.as_symbols(self), name))
            self.recorder.refuse(Untraceable(f"the method {name} of a value that depends on x"))
        if f"numpy.{name}" in RULES and isinstance(getattr(np, name), np.ufunc):
            return functools.partial(getattr(np, name), self)
        raise AttributeError(f"a traced value has no attribute {name!r}")
