"""Choosing the code for an operator by the types of its operands."""

import enum
import operator
from typing import Any

import numpy as np

from bbtemplate._compile.library import numbers, operators
from bbtemplate._compile.values import arithmetic, conversions
from bbtemplate._compile.values.arithmetic import COMPARISONS
from bbtemplate._compile.values.conversions import by_class, by_presence, convert, present
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, fixed, word
from bbtemplate._compile.values.sequences import item_at, position
from bbtemplate._compile.values.types import (
    BOOL,
    NONE,
    TEXT,
    Fixed,
    List,
    Maybe,
    NDArray,
    Numeric,
    Static,
    Tuple,
    Unsupported,
)

_NAMES = "add sub mul truediv floordiv mod pow lshift rshift and_ or_ xor matmul is_ is_not"
BINARY = {getattr(operator, name) for name in _NAMES.split()} | {*COMPARISONS, operator.contains}
UNARY = {operator.neg, operator.pos, operator.invert, operator.not_}


def _library(code: Emitter, function: Any, *arguments: Value) -> Value:
    return code.call(constant(function), *arguments)


def binary(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    if op in (operator.is_, operator.is_not):
        same = _is(code, a, b)
        return same if op is operator.is_ else unary(code, operator.not_, same)
    if op is operator.contains:
        return _library(code, operators.contains, present(code, a), b)
    if op in (operator.eq, operator.ne):
        return by_presence(
            code, a, lambda x: by_presence(code, b, lambda y: _equal(code, op, x, y))
        )
    return _apply(code, op, present(code, a), present(code, b))


def _apply(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    if isinstance(a.type, Numeric) and isinstance(b.type, Numeric):
        return by_class(code, a, lambda x: by_class(code, b, lambda y: _on_numbers(code, op, x, y)))
    for kind in a.type, b.type:
        name = f"__{op.__name__.rstrip('_')}__"
        if kind.kind == "fixed" and getattr(kind.cls, name, None) != getattr(tuple, name, None):
            raise Unsupported(f"{kind.cls.__name__}.{name} cannot be compiled. Call a method.")
    if op is operator.add and a.type.kind == b.type.kind == "fixed":
        return fixed(a.items + b.items)
    if op is operator.add and a.type == Fixed(()) and b.type.kind == "tuple":  # as in (*b, item)
        return b
    if op is operator.mul and a.type.kind == "fixed" and b.known is not None and b.known <= 8:
        return fixed(a.items * b.known)
    function = operators.compare if op in COMPARISONS else operators.binary
    return _library(code, function, constant(op), a, b)


def _on_numbers(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    if op is operator.pow:
        return _library(code, numbers.power, a, b)
    if op in (operator.floordiv, operator.mod) and "float" in (a.type.kind, b.type.kind):
        return _library(code, numbers.float_divmod, a, b).items[op is operator.mod]
    if op is operator.matmul:
        code.fail(TypeError, "@ does not apply to numbers.")
    return arithmetic.binary(code, op, a, b)


def _equal(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    kinds = {a.type.kind, b.type.kind}
    if _is_plain_constant(a) and _is_plain_constant(b):
        return constant(bool(op(a.type.value, b.type.value)))
    if "none" in kinds and "array" not in kinds:
        return constant(op is operator.ne)
    if kinds == {"text"}:
        x, y = convert(code, a, TEXT), convert(code, b, TEXT)
        return boolean(code.ir.icmp_signed(COMPARISONS[op], x.part, y.part))
    return _apply(code, op, a, b)


def _is_plain_constant(value: Value) -> bool:
    plain = str | type | enum.Enum | np.dtype | None
    return isinstance(value.type, Static) and isinstance(value.type.value, plain)


def _is(code: Emitter, a: Value, b: Value) -> Value:
    if isinstance(a.type, Static) and isinstance(b.type, Static):
        return constant(a.type == b.type)
    for one, other in (a, b), (b, a):
        if one.type == NONE and isinstance(other.type, Maybe):
            return boolean(code.ir.not_(other.part))
        if isinstance(one.type, Static) and one.type.kind != "text":
            return constant(False)
    if a.type == b.type == BOOL:
        return arithmetic.binary(code, operator.eq, a, b)
    raise Unsupported("`is` can be compiled for None only. Write ==.")


def in_place(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    if a.type.kind in ("list", "array"):
        return _library(code, operators.in_place, constant(op), present(code, a), b)
    return binary(code, op, a, b)


def unary(code: Emitter, op: Any, value: Value) -> Value:
    if op is operator.not_:
        test = truth(code, value)
        if test.known is not None:
            return constant(not test.known)
        return boolean(negation_of(test.part) or code.ir.not_(test.part))
    value = present(code, value)
    if isinstance(value.type, Numeric):
        return by_class(code, value, lambda case: arithmetic.unary(code, op, case))
    return _library(code, operators.unary, constant(op), value)


def negation_of(part: Any) -> Any:
    """`x`, if a bit is computed as `not x`."""
    is_negation = getattr(part, "opname", "") == "xor" and getattr(part.operands[1], "constant", 0)
    return part.operands[0] if is_negation else None


def truth(code: Emitter, value: Value) -> Value:
    """`bool(value)`."""
    kind = value.type
    if kind == BOOL:
        return value
    if isinstance(kind, Maybe):
        return by_presence(code, value, lambda case: truth(code, case))
    if isinstance(kind, Numeric):
        return arithmetic.is_nonzero(code, value)
    if kind.kind in ("fixed", "tuple", "list", "range"):
        return truth(code, _library(code, len, value))
    cls = kind.cls if isinstance(kind, Fixed) else type(getattr(kind, "value", 0))
    if _is_plain_constant(value):
        return constant(bool(kind.value))
    if not (hasattr(cls, "__bool__") or hasattr(cls, "__len__")):
        return constant(True)
    raise Unsupported(f"{kind} cannot be a condition. Test its len(), any() or all().")


def get_item(code: Emitter, container: Value, index: Value) -> Value:
    container = present(code, container)
    index = present(code, index) if isinstance(index.type, Maybe) else index
    kind = container.type
    if kind.kind == "fixed" and (chosen := _known_index(index)) is not None:
        if isinstance(chosen, slice):
            return fixed(container.items[chosen])
        if not -len(kind.items) <= chosen < len(kind.items):
            code.fail(IndexError, "index out of range.")
        return container.items[int(chosen)]
    is_sequence = kind.kind == "fixed" or isinstance(kind, Tuple | List)
    if is_sequence and index.type.kind != "slice":
        return _item(code, conversions.as_tuple(code, container), index)
    if isinstance(kind, NDArray):
        indices = index.items if index.type.kind == "fixed" else [index]
        if len(indices) <= kind.ndim and all(each.type.kind == "int" for each in indices):
            for each in indices:
                container = _item(code, container, each)
            return container
    return _library(code, operators.get_item, container, index)


def _item(code: Emitter, sequence: Value, index: Value) -> Value:
    return item_at(code, sequence, position(code, index, sequence.parts[1]))


def _known_index(index: Value) -> Any:
    if index.type.kind != "slice":
        return index.known
    ends = index.items
    is_known = all(end.type == NONE or end.known is not None for end in ends)
    return slice(*(end.known for end in ends)) if is_known and ends[2].known != 0 else None


def unpack(code: Emitter, value: Value, count: int) -> Value:
    """The right side of `a, b = value`, as a tuple of that length."""
    value = present(code, value)
    if value.type.kind != "fixed":
        items = _library(code, operators.unpack, value, constant(count))
        return fixed([item_at(code, items, word(place)) for place in range(count)])
    if len(value.items) != count:
        code.fail(ValueError, "the number of values to unpack is wrong.")
    return value
