"""Choosing the code for an operator by the types of its operands."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bbtemplate._compile.library import dicts, numbers, operators
from bbtemplate._compile.values import arithmetic, classes, conversions, objects
from bbtemplate._compile.values.arithmetic import COMPARISONS
from bbtemplate._compile.values.conversions import by_class, by_presence, convert, present
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, fixed, word
from bbtemplate._compile.values.joins import are_unlike
from bbtemplate._compile.values.sequences import item_at, position
from bbtemplate._compile.values.types import (
    BOOL,
    NONE,
    Fixed,
    List,
    Maybe,
    Member,
    NDArray,
    Numeric,
    ObjectRef,
    Static,
    Tuple,
    Unsupported,
)

_EQUALITIES = operator.eq, operator.ne
_REFLECTED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}
_SIZED = "fixed", "tuple", "list", "range", "text", "dict", "deque", "mixed"


def _library(code: Emitter, function: Any, *arguments: Value) -> Value:
    return code.call(constant(function), *arguments)


def binary(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    if op in _EQUALITIES:
        return _by_presence_of_both(code, a, b, lambda x, y: _equal(code, op, x, y))
    return _apply(code, op, present(code, a), present(code, b))


def _by_presence_of_both(
    code: Emitter, a: Value, b: Value, emit: Callable[[Value, Value], Value]
) -> Value:
    return by_presence(code, a, lambda x: by_presence(code, b, lambda y: emit(x, y)))


def _apply(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    a, b = conversions.without_enum(code, a), conversions.without_enum(code, b)
    if isinstance(a.type, Numeric) and isinstance(b.type, Numeric):
        return by_class(code, a, lambda x: by_class(code, b, lambda y: _on_numbers(code, op, x, y)))
    if {a.type.kind, b.type.kind} & {"record", "object"}:
        return _overloaded(code, op, a, b)
    if op in COMPARISONS and names_in([a, b]):
        return constant(op(a.type.value, b.type.value))
    if op is operator.add and a.type.kind == b.type.kind == "fixed":
        return fixed(a.items + b.items)
    if op is operator.add and a.type == Fixed(()) and b.type.kind == "tuple":  # as in (*b, item)
        return b
    if op is operator.mul and a.type.kind == "fixed" and b.known is not None and b.known <= 8:
        return fixed(a.items * b.known)
    function = operators.compare if op in COMPARISONS else operators.binary
    return _library(code, function, constant(op), a, b)


def _overloaded(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    """As in Python: the method of `a`, else the reflected one of `b`, else what is inherited."""
    name, (first, second) = op.__name__.rstrip("_"), (class_of(x.type) for x in (a, b))
    is_subclass = first is not second and first is not tuple and issubclass(second, first)
    if is_subclass or "array" in (a.type.kind, b.type.kind):
        raise Unsupported(f"this operator cannot be compiled for {a.type} and {b.type}.")
    if op in _EQUALITIES and isinstance(a.type, ObjectRef) and first is second:
        is_inherited = op is operator.eq or classes.lookup(first, "__ne__") is object.__ne__
        if is_inherited and (fields := objects.compared(code, a)):
            return _apply(code, op, fields, objects.compared(code, b) or b)
    attempts = [(a, name, b), (b, _REFLECTED.get(name, f"r{name}"), a)]
    if _is_named_tuple(a) and first is not tuple and issubclass(second, tuple):
        del attempts[1]  # what `a` inherits from tuple comes before it
    if first is second and op not in COMPARISONS:
        del attempts[1:]
    for one, method_name, other in attempts:
        if (result := _try_method(code, one, method_name, other)) is not None:
            return result
    plain = [fixed(x.items) if _is_named_tuple(x) else x for x in (a, b)]
    if not {x.type.kind for x in plain} & {"record", "object"}:
        return binary(code, op, *plain)
    if op in _EQUALITIES and all(map(_has_no_hidden_equality, plain)):
        return identity(code, a, b, op is operator.ne)
    raise Unsupported(f"this operator cannot be compiled for {a.type} and {b.type}.")


def _try_method(code: Emitter, one: Value, name: str, other: Value) -> Value | None:
    """The result of a special method, unless there is none or it gives NotImplemented."""
    method = code.special(one, f"__{name}__")
    if method is None and name == "ne" and not _is_named_tuple(one):
        result = _try_method(code, one, "eq", other)
        return result and unary(code, operator.not_, result)
    result = method and code.call(method, other)
    return None if result is None or result.type == Static(NotImplemented) else result


def _is_named_tuple(value: Value) -> bool:
    return isinstance(value.type, Fixed) and issubclass(value.type.cls, tuple)


def _has_no_hidden_equality(value: Value) -> bool:
    """Whether all that the value's class has to say on `==` has been asked."""
    if value.type.kind == "object":
        return not classes.obstacle(value.type.cls) or classes.is_equal_only_to_itself(
            value.type.cls
        )
    is_of_the_library = isinstance(value.type, Fixed) and value.type.kind == "record"
    return not is_of_the_library and value.type.kind != "opaque"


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
    is_text_and_number = "text" in kinds and any(isinstance(x.type, Numeric) for x in (a, b))
    if is_text_and_number or ("none" in kinds and not kinds & {"array", "record", "object"}):
        return constant(op is operator.ne)
    if kinds == {"enum"} and a.type.cls is b.type.cls:
        return identity(code, a, b, op is operator.ne)
    is_plain_member = (
        x.type.kind == "enum" and not issubclass(x.type.cls, int | float | str) for x in (a, b)
    )
    if any(is_plain_member) and not kinds & {"array", "record", "object", "opaque"}:
        return constant(op is operator.ne)
    return _apply(code, op, a, b)


def _is_plain_constant(value: Value) -> bool:
    plain = str | type | np.dtype | None
    return isinstance(value.type, Static) and isinstance(value.type.value, plain)


def identity(code: Emitter, a: Value, b: Value, is_negated: bool = False) -> Value:
    if is_negated:
        return unary(code, operator.not_, identity(code, a, b))
    for one, other in (a, b), (b, a):
        if one.type == NONE and isinstance(other.type, Maybe):
            return boolean(code.ir.not_(other.part))
    return _by_presence_of_both(code, a, b, functools.partial(_is_same, code))


def _is_same(code: Emitter, a: Value, b: Value) -> Value:
    kinds = {a.type.kind, b.type.kind}
    if isinstance(a.type, Static) and isinstance(b.type, Static):
        return constant(a.type == b.type)
    if kinds == {"enum"} and a.type.cls is b.type.cls:
        x, y = (convert(code, each, Member(a.type.cls)).part for each in (a, b))
        return boolean(code.ir.icmp_signed("==", x, y))
    if isinstance(a.type, ObjectRef) and isinstance(b.type, ObjectRef):
        return objects.is_same(code, a, b)
    if a.type == b.type == BOOL:
        return arithmetic.binary(code, operator.eq, a, b)
    has_own_kind = any(isinstance(x.type, Static | ObjectRef | Member) for x in (a, b))
    if "none" in kinds or (has_own_kind and kinds != {"text"} and "opaque" not in kinds):
        return constant(False)
    raise Unsupported("`is` can be compiled for None, enums and instances only. Write ==.")


def in_place(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    a = present(code, a)
    if (result := _try_method(code, a, f"i{op.__name__.rstrip('_')}", b)) is not None:
        return result
    if a.type.kind in ("list", "array", "dict", "deque") or class_of(a.type) is set:
        return _library(code, operators.in_place, constant(op), a, b)
    return binary(code, op, a, b)


def unary(code: Emitter, op: Any, value: Value) -> Value:
    if op is operator.not_:
        test = truth(code, value)
        if test.known is not None:
            return constant(not test.known)
        return boolean(negation_of(test.part) or code.ir.not_(test.part))
    value = conversions.without_enum(code, present(code, value))
    if isinstance(value.type, Numeric):
        return by_class(code, value, lambda case: arithmetic.unary(code, op, case))
    if method := code.special(value, f"__{op.__name__}__"):
        return code.call(method)
    return _library(code, operators.unary, constant(op), value)


def negation_of(part: Any) -> Any:
    """`x`, if a bit is computed as `not x`."""
    is_negation = getattr(part, "opname", "") == "xor" and getattr(part.operands[1], "constant", 0)
    return part.operands[0] if is_negation else None


def truth(code: Emitter, value: Value = constant(False)) -> Value:  # noqa: B008
    """`bool(value)`."""
    kind = value.type
    if kind == BOOL:
        return value
    if isinstance(kind, Maybe):
        return by_presence(code, value, lambda case: truth(code, case))
    if isinstance(kind, Numeric):
        return arithmetic.is_nonzero(code, value)
    if kind.kind == "enum":
        return conversions.by_member(code, value, lambda member: constant(bool(member.type.value)))
    if _is_plain_constant(value):
        return constant(bool(kind.value))
    if kind.kind in (*_SIZED, "set"):
        return truth(code, _library(code, len, value.items[0] if kind.kind == "set" else value))
    if method := code.special(value, "__bool__") or code.special(value, "__len__"):
        return truth(code, code.call(method))
    cls = class_of(kind)
    if _is_named_tuple(value) or kind.kind == "keyed":
        return constant(bool(kind.items if isinstance(kind, Fixed) else kind.item.items))
    if kind.kind != "opaque" and not (hasattr(cls, "__bool__") or hasattr(cls, "__len__")):
        return constant(True)
    raise Unsupported(f"{kind} cannot be a condition. Test its len(), any() or all().")


def get_item(code: Emitter, container: Value, index: Value) -> Value:
    container = present(code, container)
    kind = container.type
    if kind.kind in ("dict", "keyed", "mixed", "record", "object"):
        return code.call(code.attribute(container, "__getitem__"), index)
    index = present(code, index) if isinstance(index.type, Maybe) else index
    if isinstance(kind, Tuple | List | NDArray) or kind.kind in ("fixed", "text"):
        index = conversions.without_enum(code, index)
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
    if value.type.kind == "mixed":
        value = _library(code, tuple, value)
    if value.type.kind != "fixed":
        items = _library(code, operators.unpack, value, constant(count))
        return fixed([item_at(code, items, word(place)) for place in range(count)])
    if len(value.items) != count:
        code.fail(ValueError, "the number of values to unpack is wrong.")
    return value


def names_in(keys: Sequence[Value]) -> list[str] | None:
    """The strings that some values are, if all are known while compiling."""
    names = [
        key.type.value for key in keys if isinstance(key.type, Static) and key.type.kind == "text"
    ]
    return names if len(names) == len(keys) else None


def new_dict(code: Emitter, keys: Sequence[Value], values: Sequence[Value]) -> Value:
    names = names_in(keys)
    if names and are_unlike(value.type for value in values):
        return objects.new_unlike(code, dict(zip(names, values, strict=True)))
    return _library(code, dicts.from_pairs, fixed([*map(fixed, zip(keys, values, strict=True))]))


def class_of(kind: Any) -> Any:
    """Python's class for the values of a type, as far as it is known."""
    plain = {"tuple": tuple, "list": list, "text": str, "array": np.ndarray}
    return plain.get(kind.kind) or getattr(kind, "cls", UnknownClass)


class UnknownClass:
    """No class derives from this one."""
