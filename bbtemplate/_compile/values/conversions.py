"""Turning a value into a wider type, where paths through the code meet."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any, TypeAlias

from llvmlite import ir

from bbtemplate._compile.values import types
from bbtemplate._compile.values.emitter import (
    Emitter,
    Unreachable,
    Value,
    constant,
    fixed,
    integer,
    word,
)
from bbtemplate._compile.values.integers import represent
from bbtemplate._compile.values.joins import item_type, join_all, nested
from bbtemplate._compile.values.types import (
    BIT,
    INT,
    NOTHING,
    REFUSED,
    TEXT,
    Fixed,
    List,
    Maybe,
    Member,
    Mutable,
    Numeric,
    Static,
    Tuple,
    Type,
    Unsupported,
)

Arrival: TypeAlias = tuple[Any, Value]
"""A block that is not yet ended, and the value that it has computed."""


def convert(code: Emitter, value: Value, target: Type) -> Value:
    """The same value in a type that was joined from its own."""
    source = value.type
    if source == target:
        return value
    if source == REFUSED:
        return blank(target)
    if isinstance(target, Maybe):
        return _to_maybe(code, value, target)
    if isinstance(target, Numeric):
        return _to_scalar(code, value, target)
    if isinstance(target, Fixed):
        pairs = zip(value.items, target.items, strict=True)
        return Value(target, fixed([convert(code, *pair) for pair in pairs]).parts)
    if isinstance(target, Tuple):
        return _to_tuple(code, value, target)
    if isinstance(target, Mutable):  # it cannot be copied, so it must be made wide from the start
        widen_items(code, source, target.item)
        return Value(target, value.parts)
    if isinstance(target, Member):
        return Value(target, [word(list(target.cls).index(source.value))])
    return code.literal(source.value)


def widen_items(code: Emitter, kind: Mutable, item: Type) -> None:
    if item != kind.item:
        for site in kind.sites:
            code.inference.outdate(site)
            code.inference.widen(site, item)


def blank(kind: Type) -> Value:
    return Value(kind, [ir.Constant(part, None) for part in kind.parts])


def _to_maybe(code: Emitter, value: Value, target: Maybe) -> Value:
    if value.type == target.absent:
        return Value(target, blank(target).parts)
    if isinstance(value.type, Maybe) and value.type.absent == target.absent:
        return by_presence(code, value, lambda case: convert(code, case, target))
    return Value(target, [BIT(1), *convert(code, value, target.item).parts])


def _to_scalar(code: Emitter, value: Value, target: Numeric) -> Value:
    if value.type.kind == "number":
        return by_class(code, value, lambda case: convert(code, case, target))
    if target.kind in ("bool", "float"):
        return Value(target, value.parts)
    if target.kind == "int":
        return Value(target, [represent(code, value, target)])
    _, no_int, no_float = blank(target).parts
    if value.type.kind == "float":
        return Value(target, [BIT(0), no_int, value.part])
    return Value(target, [BIT(1), represent(code, value, target), no_float])


def _to_tuple(code: Emitter, value: Value, target: Tuple) -> Value:
    if isinstance(value.type, Tuple) and value.type.item == NOTHING:
        return Value(target, value.parts)
    count = word(len(value.items)) if isinstance(value.type, Fixed) else value.parts[1]
    address = code.allocate(code.ir.mul(count, word(target.item.words)))
    write_items(code, value, target.item, address)
    return Value(target, [address, count])


def write_items(code: Emitter, items: Value, item: Type, address: Any) -> None:
    """Put the items of a tuple in a row at `address`, each as an `item`."""
    check_storable(item)
    if isinstance(items.type, Fixed):
        for place, member in enumerate(items.items):
            code.store(convert(code, member, item), code.offset(address, word(place), item))
    elif items.type.item == item:
        code.copy(address, items.part, code.ir.mul(items.parts[1], word(item.words)))
    else:
        with code.count(items.parts[1]) as index:
            member = code.load(items.type.item, code.offset(items.part, index, items.type.item))
            code.store(convert(code, member, item), code.offset(address, index, item))


def check_storable(item: Type) -> None:
    """A generator or an inner function keeps its state in registers, so there is only one of it."""
    if any(kind.kind in ("generator", "function") for kind in nested(item)):
        raise Unsupported(
            "a generator or an inner function cannot be kept for later. Use list() on a generator."
        )


def as_tuple(code: Emitter, value: Value) -> Value:
    """The items of a tuple or a list as they are now, or the code points of a string, in memory."""
    if value.type.kind == "text":
        return Value(Tuple(INT), convert(code, value, TEXT).parts)
    if isinstance(value.type, List):
        return code.load(Tuple(value.type.item), value.part)
    return convert(code, value, Tuple(item_type(value.type)))


def length(code: Emitter, value: Value) -> Value:
    if isinstance(value.type, Static):
        return constant(len(value.type.value))
    if isinstance(value.type, Fixed):
        return integer(word(len(value.type.items)))
    return integer((as_tuple(code, value) if isinstance(value.type, List) else value).parts[1])


def merge(code: Emitter, arrivals: Sequence[Arrival]) -> Value:
    """Go on from all of the blocks, with the value of whichever was run."""
    if not arrivals:
        raise Unreachable
    if len(arrivals) == 1:
        code.ir.position_at_end(arrivals[0][0])
        return arrivals[0][1]
    kind, meeting, edges = join_all(value.type for _, value in arrivals), code.block(), []
    for block, value in arrivals:
        code.ir.position_at_end(block)
        edges.append((convert(code, value, kind).parts, code.ir.block))
        code.ir.branch(meeting)
    code.ir.position_at_end(meeting)
    return Value(kind, [_phi(code, edges, place) for place in range(len(kind.parts))])


def _phi(code: Emitter, edges: list[tuple[tuple[Any, ...], Any]], place: int) -> Any:
    first = edges[0][0][place]
    if all(parts[place] is first for parts, _ in edges):
        return first
    phi = code.ir.phi(first.type)
    for parts, block in edges:
        phi.add_incoming(parts[place], block)
    return phi


def choose(
    code: Emitter,
    condition: Any,
    then: Callable[[], Value],
    otherwise: Callable[[], Value],
    weights: Sequence[int] = (),
) -> Value:
    arrivals = []
    for block, emit in zip(code.fork(condition, weights), (then, otherwise), strict=True):
        code.ir.position_at_end(block)
        with suppress(Unreachable):
            value = emit()
            arrivals.append((code.ir.block, value))
    return merge(code, arrivals)


def by_presence(code: Emitter, value: Value, emit: Callable[[Value], Value]) -> Value:
    """Emit something once for each case of a value that may be absent."""
    kind = value.type
    if not isinstance(kind, Maybe):
        return emit(value)
    item, absent = Value(kind.item, value.parts[1:]), Value(kind.absent)
    return choose(code, value.part, lambda: emit(item), lambda: emit(absent))


def by_class(code: Emitter, value: Value, emit: Callable[[Value], Value]) -> Value:
    """Emit something once for each case of a number that may be an int or a float."""
    kind = value.type
    if kind.kind != "number":
        return emit(value)
    is_int, whole, real = value.parts

    def if_int() -> Value:
        part = code.ir.trunc(whole, BIT) if kind.whole.kind == "bool" else whole
        return emit(Value(kind.whole, [part]))

    return choose(code, is_int, if_int, lambda: emit(Value(kind.real, [real])))


def by_member(code: Emitter, value: Value, emit: Callable[[Value], Value]) -> Value:
    """Emit something once for each member of an enum."""
    if not isinstance(value.type, Member):
        return emit(value)
    members = list(value.type.cls)

    def from_place(place: int) -> Value:
        if place == len(members) - 1:
            return emit(constant(members[place]))
        is_this = code.ir.icmp_signed("==", value.part, word(place))
        this = constant(members[place])
        return choose(code, is_this, lambda: emit(this), lambda: from_place(place + 1))

    return from_place(0)


def without_enum(code: Emitter, value: Value) -> Value:
    """The number or the string that a member of an `IntEnum` or the like also is."""
    if value.type.kind != "enum" or not issubclass(value.type.cls, int | float | str):
        return value
    return by_member(code, value, lambda member: constant(member.type.value.value))


def present(code: Emitter, value: Value, absent: Type = types.NONE) -> Value:
    """A value that is about to be used, and so must not be absent."""
    is_none = absent == types.NONE
    fault = (TypeError, "a value is None.") if is_none else (NameError, "a variable has no value.")
    if value.type == absent:
        code.fail(*fault)
    if isinstance(value.type, Maybe) and value.type.absent == absent:
        code.fail_if(code.ir.not_(value.part), *fault)
        return Value(value.type.item, value.parts[1:])
    return value


def save(code: Emitter, key: Hashable, value: Value) -> None:
    """Assign to a variable that has one type wherever it is read."""
    code.inference.widen(key, value.type)
    for place, part in enumerate(convert(code, value, code.inference.type_at(key)).parts):
        code.ir.store(part, code.variable((key, place), part.type))


def restore(code: Emitter, key: Hashable) -> Value:
    kind = code.inference.type_at(key)
    if kind == NOTHING:
        code.fail(NameError, "a variable has no value.")
    places = [code.variable((key, place), part) for place, part in enumerate(kind.parts)]
    return Value(kind, map(code.ir.load, places))
