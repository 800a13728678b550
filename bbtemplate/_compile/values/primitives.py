"""The operations that the library is built from. Each emits instructions where it is called."""

from collections.abc import Callable
from typing import Any

import attrs

from bbtemplate._compile.values import arithmetic, integers
from bbtemplate._compile.values.conversions import by_class, present, without_enum
from bbtemplate._compile.values.emitter import (
    Emitter,
    Value,
    constant,
    fixed,
    integer,
)
from bbtemplate._compile.values.joins import field_names
from bbtemplate._compile.values.types import (
    BOOLS,
    DOUBLE,
    FLOAT,
    Maybe,
    Numeric,
    Unsupported,
)


@attrs.frozen(eq=False)
class Primitive:
    """A function of the emitter and of values. The library calls it with the values alone."""

    emit: Callable[..., Value | None]

    _bb_kind = "primitive"


def primitive(emit: Callable[..., Value | None]) -> Any:
    return Primitive(emit)


def number(code: Emitter, value: Value) -> Value:
    value = without_enum(code, present(code, value))
    if not isinstance(value.type, Numeric):
        raise Unsupported(f"a number is needed here, and this is {value.type}.")
    return value


def whole(code: Emitter, value: Value) -> Value:
    def checked(case: Value) -> Value:
        if case.type.kind == "float":
            code.fail(TypeError, "an integer is needed, and this is a float.")
        return case

    return by_class(code, number(code, value), checked)


def as_word(code: Emitter, value: Value) -> Any:
    return integers.resize(code, whole(code, value), 64)


@primitive
def is_a(code: Emitter, value: Value, *kinds: Value) -> Value:
    """Whether a value is of one of the kinds. This is known while compiling."""
    return constant(value.type.kind in [kind.type.value for kind in kinds])


@primitive
def is_of(code: Emitter, value: Value, cls: Value) -> Value:
    """Whether a record or a number is of just this class. This is known while compiling."""
    kind = value.type.item if isinstance(value.type, Maybe) else value.type
    found = kind.classes if isinstance(kind, Numeric) else {getattr(kind, "cls", None)}
    return constant(found == {cls.type.value})


@primitive
def is_named_tuple(code: Emitter, value: Value) -> Value:
    return constant(hasattr(getattr(value.type, "cls", None), "_fields"))


@primitive
def may_be_bool(code: Emitter, value: Value) -> Value:
    return constant(bool(number(code, value).type.classes & BOOLS))


@primitive
def note(code: Emitter, fact: Value, *sequence: Value) -> None:
    """Record a fact about this rule or, given a list, about all lists that are made where it is."""
    for subject in sequence[0].type.sites if sequence else [code.module.name]:
        code.inference.note((fact.type.value, subject))


@primitive
def is_noted(code: Emitter, fact: Value, sequence: Value) -> Value:
    facts = [code.inference.is_noted((fact.type.value, site)) for site in sequence.type.sites]
    return constant(any(facts))


@primitive
def refuse(code: Emitter, message: Value, *values: Value) -> None:
    """Stop compiling. Each {} in the message stands for the type of a value."""
    raise Unsupported(message.type.value.format(*(value.type for value in values)))


@primitive
def fail(code: Emitter, error: Value, message: Value) -> None:
    code.fail(error.type.value, message.type.value)


@primitive
def not_none(code: Emitter, value: Value) -> Value:
    """The same value, in a type that has no room for None."""
    return present(code, value)


@primitive
def record(code: Emitter, cls: Value, *fields: Value) -> Value:
    names = field_names(cls.type.value) or tuple(cls.type.value.__annotations__)
    return fixed(fields, cls.type.value, names)


@attrs.frozen
class _Pinned:
    number: int

    _bb_kind = "pinned"


@primitive
def pinned(code: Emitter, items: Value) -> Value:
    """A tuple whose numbers, if known while compiling, stay so wherever it is kept."""
    return fixed([x if x.known is None else constant(_Pinned(x.known)) for x in items.items])


@primitive
def unpinned(code: Emitter, items: Value) -> Value:
    return fixed(
        [constant(x.type.value.number) if x.type.kind == "pinned" else x for x in items.items]
    )


@primitive
def as_index(code: Emitter, index: Value) -> Value:
    return integer(as_word(code, index))


@primitive
def plus(code: Emitter, a: Value, b: Value) -> Value:
    """`a + b` for counts and addresses, which cannot overflow."""
    return integer(code.ir.add(a.part, b.part, flags=["nsw"]))


@primitive
def cast(code: Emitter, value: Value, cls: Value) -> Value:
    return arithmetic.cast(code, number(code, value), cls.type.value)


@primitive
def promoted(code: Emitter, value: Value, other: Value) -> Value:
    """`value` in the class of `value + other`."""
    return arithmetic.promoted(code, number(code, value), number(code, other))


@primitive
def per_class(code: Emitter, function: Value, value: Value) -> Value:
    """`function(value)`, compiled apart for an int and for a float."""
    return by_class(code, number(code, value), lambda case: code.call(function, case))


@primitive
def count_bits(code: Emitter, value: Value, name: Value) -> Value:
    return integer(integers.count_bits(code, whole(code, value), name.type.value))


@primitive
def c_function(code: Emitter, name: Value, *arguments: Value) -> Value:
    """Call a function of floats in the C library, which is where Python's come from too."""
    parts = [arithmetic.cast(code, number(code, value), float).part for value in arguments]
    return Value(FLOAT, [code.external(name.type.value, DOUBLE, *parts)])
