"""The primitives of tuples and lists."""

from typing import Any

from bbtemplate._compile.values import conversions
from bbtemplate._compile.values.conversions import choose, convert, present
from bbtemplate._compile.values.emitter import (
    Emitter,
    Value,
    boolean,
    constant,
    fixed,
    integer,
    word,
)
from bbtemplate._compile.values.joins import item_type, join
from bbtemplate._compile.values.primitives import as_word, primitive
from bbtemplate._compile.values.types import (
    INT,
    NOTHING,
    TEXT,
    Fixed,
    List,
    NDArray,
    Tuple,
    has_pointers,
)
from bbtemplate._errors import RuleError

MUTATION = (
    "a rule changes its task, an attribute of the problem or a global. Change a copy, as from "
    "x.copy() or copy.deepcopy(x), and make scratch space inside the rule."
)
_FIRST_CAPACITY = 16
_LONGEST = 2**40  # no sequence that fits in memory is as long


def position(code: Emitter, index: Value, count: Any) -> Any:
    """Where `index` points in a sequence of `count` items."""
    emit, plain = code.ir, integer(as_word(code, index))

    def from_the_end() -> Value:
        place = emit.add(plain.part, count)
        code.fail_if(emit.icmp_unsigned(">=", place, count), IndexError, "index out of range.")
        return integer(place)

    if plain.known is not None and plain.known < 0:
        return from_the_end().part
    is_within = emit.icmp_unsigned("<", plain.part, count)
    return choose(code, is_within, lambda: plain, from_the_end, weights=(1000, 1)).part


def item_at(code: Emitter, sequence: Value, index: Any) -> Value:
    """An item of a tuple, a list or an array, at an index that is known to be within it."""
    kind = sequence.type
    if not isinstance(kind, NDArray):
        items = conversions.as_tuple(code, sequence)
        return code.load(items.type.item, code.offset(items.part, index, items.type.item))
    shape, strides = sequence.parts[1 : 1 + kind.ndim], sequence.parts[1 + kind.ndim :]
    address = code.ir.add(sequence.part, code.ir.mul(index, strides[0]))
    if kind.ndim == 1:
        return code.load(kind.item, address)
    return Value(NDArray(kind.item, kind.ndim - 1), [address, *shape[1:], *strides[1:]])


def check_writable(code: Emitter, address: Any) -> None:
    code.fail_if(code.ir.icmp_signed("<", address, code.floor), RuleError, MUTATION)


def list_of(code: Emitter, items: Value) -> Value:
    """A new list with the items of a tuple. It shares those in memory until it is changed."""
    code.inference.widen(code.site, item_type(items.type))
    kind = List(code.inference.type_at(code.site), frozenset({code.site}))
    if isinstance(items.type, Fixed):
        count, capacity = len(items.items), max(len(items.items), _FIRST_CAPACITY)
        header = code.allocate(word(3 + capacity * kind.item.words))
        first = code.ir.add(header, word(3))
        conversions.write_items(code, items, kind.item, first)
        code.store(fixed([integer(first), constant(count), constant(capacity)]), header)
    else:
        header = code.allocate(word(3))
        code.store(fixed([convert(code, items, Tuple(kind.item)), constant(0)]), header)
    return Value(kind, [header])


def _accommodate(code: Emitter, target: Value, item: Any) -> bool:
    """Whether a list can hold `item` in this pass. In the next one it will."""
    conversions.check_storable(item)
    wider = join(target.type.item, item)
    conversions.widen_items(code, target.type, wider)
    return bool(wider == target.type.item != NOTHING)


@primitive
def length(code: Emitter, sequence: Value) -> Value:
    return conversions.length(code, present(code, sequence))


@primitive
def checked(code: Emitter, index: Value, count: Value) -> Value:
    return integer(position(code, index, count.part))


@primitive
def peek(code: Emitter, sequence: Value, index: Value) -> Value:
    """`sequence[index]`, for an index that needs no check."""
    return item_at(code, present(code, sequence), index.part)


@primitive
def poke(code: Emitter, sequence: Value, index: Value, value: Value) -> None:
    """`sequence[index] = value`, where `resize` has made the room."""
    sequence = present(code, sequence)
    if isinstance(sequence.type, Tuple) or _accommodate(code, sequence, value.type):
        items = conversions.as_tuple(code, sequence)
        item = items.type.item
        code.overwrite(convert(code, value, item), code.offset(items.part, index.part, item))


@primitive
def poke_all(code: Emitter, target: Value, index: Value, items: Value) -> None:
    target = present(code, target)
    if _accommodate(code, target, item_type(items.type)):
        first, item = conversions.as_tuple(code, target).part, target.type.item
        conversions.write_items(code, items, item, code.offset(first, index.part, item))
        if has_pointers(item):
            code.note_pointer(first)


@primitive
def new_list(code: Emitter, items: Value) -> Value:
    return list_of(code, present(code, items))


@primitive
def list_like(code: Emitter, model: Value, count: Value) -> Value:
    """A list with `count` items that are not yet set, which always has the type of `model`."""
    header = code.allocate(code.offset(word(3), count.part, model.type.item))
    code.store(fixed([integer(code.ir.add(header, word(3))), count, count]), header)
    return Value(model.type, [header])


@primitive
def empty_data(code: Emitter, model: Value) -> Value:
    """An empty list, set or dict of the type of `model`, which cannot be changed."""
    zeros = code.literal("\0" * 3).part
    return Value(model.type, [zeros] * len(model.parts))


@primitive
def resize(code: Emitter, target: Value, count: Value) -> None:
    """Give a list a length, and items of its own that may be changed."""
    emit, target, count = code.ir, present(code, target), integer(as_word(code, count))
    check_writable(code, target.part)
    items, size = conversions.as_tuple(code, target), word(target.type.item.words)
    capacity_at = emit.add(target.part, word(2))
    is_short = emit.icmp_signed(">", count.part, code.load(INT, capacity_at).part)
    with emit.if_then(is_short, likely=False):
        too_long = emit.icmp_signed(">", count.part, word(_LONGEST))
        code.fail_if(too_long, MemoryError, "a list is too long.")
        capacity = emit.add(emit.add(count.part, items.parts[1]), word(3))
        address = code.allocate(emit.mul(capacity, size), is_temporary=False)
        code.copy(address, items.part, emit.mul(items.parts[1], size))
        code.store(integer(address), target.part)
        code.store(integer(capacity), capacity_at)
        code.note_pointer(target.part)
    code.store(count, emit.add(target.part, word(1)))


@primitive
def drop_first(code: Emitter, target: Value) -> None:
    """Take the first item off a list that has one, and that `resize` has made the owner of it."""
    emit, target = code.ir, present(code, target)
    first, count, room = code.load(Fixed((INT,) * 3), target.part).parts
    moved = code.offset(first, word(1), target.type.item)
    parts = moved, emit.sub(count, word(1)), emit.sub(room, word(1))
    code.store(fixed([*map(integer, parts)]), target.part)


@primitive
def as_text(code: Emitter, codes: Value) -> Value:
    """The string with a tuple of code points."""
    return Value(TEXT, convert(code, codes, Tuple(INT)).parts)


@primitive
def is_read_only(code: Emitter, target: Value) -> Value:
    return boolean(code.ir.icmp_signed("<", present(code, target).part, code.floor))


@primitive
def items_of(code: Emitter, sequence: Value, *span: Value) -> Value:
    """The items of a tuple or a list, or `(start, count)` of them, as a tuple. Copies nothing."""
    items = conversions.as_tuple(code, present(code, sequence))
    if not span:
        return items
    return Value(items.type, [code.offset(items.part, span[0].part, items.type.item), span[1].part])


@primitive
def concatenate(code: Emitter, a: Value, b: Value) -> Value:
    """Two tuples as a new one, in memory."""
    item = join(item_type(a.type), item_type(b.type))
    first, second = (conversions.length(code, value).part for value in (a, b))
    count = code.ir.add(first, second)
    address = code.allocate(code.ir.mul(count, word(item.words)))
    for items, start in (a, word(0)), (b, first):
        if isinstance(items.type, Fixed) or items.type.item != NOTHING:
            conversions.write_items(code, items, item, code.offset(address, start, item))
    return Value(Tuple(item), [address, count])
