"""The built-in functions that depend so much on types that the library cannot express them."""

import dataclasses
import operator
from collections.abc import Callable
from typing import Any

from bbtemplate._compile.library import dicts
from bbtemplate._compile.translation import operators
from bbtemplate._compile.values import objects
from bbtemplate._compile.values.arithmetic import COMPARISONS
from bbtemplate._compile.values.conversions import by_class, by_presence, present
from bbtemplate._compile.values.emitter import Emitter, Value, constant
from bbtemplate._compile.values.primitives import Primitive
from bbtemplate._compile.values.types import (
    UNBOUND,
    Maybe,
    Numeric,
    ObjectRef,
    Unsupported,
)


def _dict(code: Emitter, /, *source: Value, **named: Value) -> Value:
    if source and source[0].type.kind == "keyed":
        result = code.call(constant(objects.shallow_copy), *source)
        for name, value in named.items():
            code.call(constant(operator.setitem), result, constant(name), value)
        return result
    more = operators.new_dict(code, [*map(constant, named)], [*named.values()])
    if not source:
        return more
    result = code.call(constant(dicts.dict_), *source)
    return operators.in_place(code, operator.or_, result, more) if named else result


def _classes_of(value: Value) -> set[type]:
    kind = value.type
    if isinstance(kind, Numeric):
        return set(kind.classes)
    cls = operators.class_of(kind)
    if cls.__module__.startswith("bbtemplate._compile"):  # a stand-in, or unknown
        raise Unsupported(f"the class of {kind} is not known in compiled rules. Keep a flag.")
    return {cls}


def is_instance(code: Emitter, value: Value, wanted: Value) -> Value:
    options = tuple(
        x.type.value for x in (wanted.items if wanted.type.kind == "fixed" else [wanted])
    )

    def test(case: Value) -> Value:
        answers = {issubclass(cls, options) for cls in _classes_of(case)}
        may_be_named = operators.class_of(case.type) is tuple and any(
            hasattr(x, "_fields") for x in options
        )
        if len(answers) > 1 or may_be_named:
            raise Unsupported(f"compiled code does not keep the class of {case.type}. Keep a flag.")
        return constant(answers.pop())

    if not isinstance(value.type, Maybe):
        return by_class(code, value, test)
    return by_presence(code, value, lambda case: by_class(code, case, test))


def _type(code: Emitter, value: Value) -> Value:
    found = _classes_of(value)
    if len(found) > 1 or isinstance(value.type, Maybe) or found == {tuple}:
        raise Unsupported(f"the class of {value.type} may vary here. Use isinstance().")
    return constant(found.pop())


def _getattr(code: Emitter, value: Value, name: Value) -> Value:
    if not operators.names_in([name]):
        raise Unsupported("getattr() needs a name that is written out.")
    return code.attribute(value, name.type.value)


def _hasattr(code: Emitter, value: Value, name: Value) -> Value:
    kind = value.type
    if (
        not operators.names_in([name])
        or not isinstance(kind, ObjectRef)
        or hasattr(kind.cls, "__getattr__")
    ):
        raise Unsupported("hasattr() can be compiled for the fields of an instance. Keep a flag.")
    if kind.kind != "record" or hasattr(kind.cls, name.type.value):
        raise Unsupported("hasattr() cannot be compiled for what the class defines. Keep a flag.")
    field = objects.get_field(code, value, name.type.value)
    return by_presence(code, field, lambda case: constant(case.type != UNBOUND))


def _replace(code: Emitter, value: Value, /, **changes: Value) -> Value:
    cls = operators.class_of(present(code, value).type)
    if not dataclasses.is_dataclass(cls):
        raise Unsupported(f"replace() needs a dataclass, and this is {value.type}.")
    names = [field.name for field in dataclasses.fields(cls) if field.init]
    kept = {name: code.attribute(value, name) for name in names if name not in changes}
    return code.call(constant(cls), **kept, **changes)


def _of_two(op: Any) -> Callable[..., Value]:
    return lambda code, a, b: operators.binary(code, op, a, b)


def _of_one(op: Any) -> Callable[..., Value]:
    return lambda code, a: operators.unary(code, op, a)


_ARITHMETIC = "add sub mul truediv floordiv mod pow lshift rshift and_ or_ xor matmul"
_BUILT_IN: dict[Any, Callable[..., Value]] = {
    **{
        op: _of_two(op)
        for op in (*operator.attrgetter(*_ARITHMETIC.split())(operator), *COMPARISONS)
    },
    **{op: _of_one(op) for op in (operator.neg, operator.pos, operator.invert, operator.not_)},
    operator.is_: lambda code, a, b: operators.identity(code, a, b),
    operator.is_not: lambda code, a, b: operators.identity(code, a, b, is_negated=True),
    operator.getitem: operators.get_item,
    bool: operators.truth,
    dict: _dict,
    isinstance: is_instance,
    type: _type,
    getattr: _getattr,
    hasattr: _hasattr,
    dataclasses.replace: _replace,
    object.__new__: lambda code, cls: objects.new_instance(code, cls.type.value),
    object.__init__: lambda code, instance: constant(None),
}
BUILT_IN = {function: Primitive(emit) for function, emit in _BUILT_IN.items()}
