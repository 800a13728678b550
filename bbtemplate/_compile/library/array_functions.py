"""NumPy's functions of single elements, which apply to numbers and to whole arrays."""

import math
import operator
from typing import Any

import numpy as np

from bbtemplate._compile.library import numbers
from bbtemplate._compile.library.arrays import dtype_, operand
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values.arrays import dtype_for, elementwise
from bbtemplate._compile.values.primitives import c_function, cast, is_a, promoted, refuse


def apply(function: Any, *arguments: Any) -> Any:
    operands = _operands(arguments)
    if _has_array(operands):
        return elementwise(function, *operands)
    result = function(*operands)
    return cast(result, dtype_for(result, None))


def _operands(arguments: Any) -> Any:
    return () if len(arguments) == 0 else (operand(arguments[0]), *_operands(arguments[1:]))


def _has_array(operands: Any) -> bool:
    return len(operands) > 0 and (is_a(operands[0], "array") or _has_array(operands[1:]))


def _ufunc(function: Any) -> Any:
    return lambda *arguments: apply(function, *arguments)


def _of_floats(name: str) -> Any:
    def function(*arguments: Any) -> Any:
        cls = dtype_(arguments)
        if cls is np.int8 or cls is np.uint8 or cls is np.int16 or cls is np.uint16:
            refuse("NumPy computes this in low precision for small integers. Use astype(float).")
        return numbers.in_c(name, *arguments)

    return function


def _rounding(name: str, original: Any) -> Any:
    if isinstance(original(1), float):  # for integers too, as NumPy's version has it
        return lambda x: c_function(name, x)
    return lambda x: c_function(name, x) if is_a(x, "float", "number") else x


def _constructor(cls: type) -> Any:
    return lambda x: cast(x, cls)


def smaller(a: Any, b: Any) -> Any:
    return promoted(a, b) if a < b or a != a else promoted(b, a)


def larger(a: Any, b: Any) -> Any:
    return promoted(a, b) if a > b or a != a else promoted(b, a)


_ELEMENTWISE: dict[Any, Any] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.minimum: smaller,
    np.maximum: larger,
    np.abs: numbers.absolute,
    np.square: lambda x: x * x,
    np.sign: lambda x: x if x != x else promoted(int(x > 0) - int(x < 0), x),
    np.isfinite: math.isfinite,
    np.isinf: math.isinf,
    np.isnan: math.isnan,
    np.logical_not: lambda x: not x,
    np.logical_and: lambda a, b: bool(a) and bool(b),
    np.logical_or: lambda a, b: bool(a) or bool(b),
    np.floor: _rounding("llvm.floor.f64", np.floor),
    np.ceil: _rounding("llvm.ceil.f64", np.ceil),
    np.rint: _rounding("llvm.rint.f64", np.rint),
    np.round: _rounding("llvm.rint.f64", np.round),
    np.sqrt: _of_floats("llvm.sqrt.f64"),
}
_IN_C = "exp log log2 sin cos tan tanh hypot"
_ELEMENTWISE |= {getattr(np, name): _of_floats(name) for name in _IN_C.split()}
for _original, _function in _ELEMENTWISE.items():
    replaces(_original)(_ufunc(_function))
for _code in "?d" + np.typecodes["AllInteger"]:
    replaces(np.dtype(_code).type)(_constructor(np.dtype(np.dtype(_code).name).type))


@replaces(np.where)
def where(condition: Any, *choices: Any) -> Any:
    if len(choices) == 0:
        return np.nonzero(condition)
    return apply(lambda test, a, b: promoted(a, b) if test else promoted(b, a), condition, *choices)


@replaces(np.clip)
@method("clip", "array")
def clip(a: Any, a_min: Any, a_max: Any = None) -> Any:
    raised = operand(a) + 0 if a_min is None else np.maximum(a, a_min)
    return raised if a_max is None else np.minimum(raised, a_max)


@replaces(np.diff)
def diff(a: Any) -> Any:
    x = operand(a)
    if x.ndim > 1:
        refuse("np.diff can be compiled for 1-d arrays only.")
    return x[1:] - x[:-1]
