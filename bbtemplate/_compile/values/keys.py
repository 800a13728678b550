"""Values as keys: of dicts, of sets and of the table of dominance."""

from typing import Any

from bbtemplate._compile.values import classes, conversions, objects
from bbtemplate._compile.values.conversions import by_class, by_presence, convert
from bbtemplate._compile.values.emitter import Emitter, Value, constant, fixed, integer, word
from bbtemplate._compile.values.joins import join
from bbtemplate._compile.values.primitives import primitive
from bbtemplate._compile.values.sequences import item_at
from bbtemplate._compile.values.types import (
    DOUBLE,
    INT,
    NONE,
    WORD,
    Fixed,
    Maybe,
    Member,
    Numeric,
    ObjectRef,
    Static,
    Tuple,
    Unsupported,
    is_packed,
)
from bbtemplate._errors import RuleError

_GOLDEN_RATIO = word(0x9E3779B97F4A7C15 - 2**64)


@primitive
def hash_of(code: Emitter, value: Value) -> Value:
    """A number from 0 up, which is equal for equal values."""
    total = code.variable("hash", WORD)
    code.ir.store(word(1), total)
    _hash_into(code, total, value)
    return integer(code.ir.lshr(code.ir.mul(code.ir.load(total), _GOLDEN_RATIO), word(24)))


def _hash_into(code: Emitter, total: Any, value: Value) -> Value:
    emit, kind = code.ir, value.type

    def mix(part: Any) -> Value:
        product = emit.mul(emit.xor(emit.load(total), part), _GOLDEN_RATIO)
        emit.store(emit.xor(product, emit.lshr(product, word(32))), total)
        return constant(None)

    if isinstance(kind, Maybe):
        by_presence(code, value, lambda case: _hash_into(code, total, case))
    elif isinstance(kind, Numeric):
        by_class(code, value, lambda case: mix(_as_one_word(code, case)))
    elif isinstance(kind, Static) and kind.kind == "text":
        for character in kind.value:
            mix(word(ord(character)))
    elif kind.kind in ("fixed", "range") and isinstance(kind, Fixed):
        for item in value.items:
            _hash_into(code, total, item)
    elif isinstance(kind, Tuple) or kind.kind == "text":
        items = conversions.as_tuple(code, value)
        with code.count(items.parts[1]) as index:
            _hash_into(code, total, item_at(code, items, index))
    elif isinstance(kind, Fixed) and kind.cls is frozenset:
        _hash_into(code, total, conversions.as_tuple(code, value.items[0]))
    elif kind.kind == "enum" and (plain := conversions.without_enum(code, value)) is not value:
        _hash_into(code, total, plain)
    elif kind != NONE:
        _hash_into(code, total, _stand_in(code, value))
    return constant(None)


def _as_one_word(code: Emitter, number: Value) -> Any:
    """The integer itself, for all that equal an integer of one word."""
    emit, part = code.ir, number.part
    if number.type.kind == "float":
        whole = code.external("llvm.fptosi.sat.i64.f64", WORD, part)
        is_whole = emit.fcmp_ordered("==", emit.sitofp(whole, DOUBLE), part)
        return emit.select(is_whole, whole, emit.bitcast(part, WORD))
    if part.type.width <= 64:
        return emit.zext(part, WORD)
    result = word(0)
    for shift in reversed(range(0, part.type.width, 64)):
        piece = emit.trunc(emit.lshr(part, part.type(shift)), WORD)
        if shift:  # 0 and -1 may only be the sign
            piece = emit.xor(piece, emit.ashr(piece, word(63)))
        result = emit.add(emit.mul(result, _GOLDEN_RATIO), piece)
    return result


def _stand_in(code: Emitter, value: Value) -> Value:
    """Numbers that are equal just where two members of an enum, or two instances, are."""
    kind = value.type
    if kind.kind == "enum":
        return integer(convert(code, value, Member(kind.cls)).part)
    if isinstance(kind, ObjectRef) and kind.cls.__hash__ is not None:
        if classes.is_equal_only_to_itself(kind.cls):
            return objects.serial_number(code, value)
        if fields := objects.compared(code, value):
            return fields
    raise Unsupported(
        f"{kind} cannot be a key, an item of a set or a state. Use numbers, strings, enums, "
        "tuples, frozensets or frozen dataclasses."
    )


@primitive
def stand_in(code: Emitter, value: Value) -> Value:
    """What gives a member of an enum, or an instance, its place in a set."""
    result = _stand_in(code, conversions.present(code, value))
    if value.type.kind == "record" and result.type == INT:
        message = "a set holds an object that a rule has made. Make its class a frozen dataclass."
        code.fail_if(code.ir.icmp_signed("==", result.part, word(0)), RuleError, message)
    return result


@primitive
def entry_for(code: Emitter, entries: Value, item: Value) -> Value:
    """The entry `(key, bits)` of a set for one item. The set's type is widened to hold it."""
    conversions.check_storable(item.type)
    entry = join(entries.type.item, Fixed((item.type, INT)))
    conversions.widen_items(code, entries.type, entry)
    kind = entry.items[0]  # type: ignore[attr-defined]

    def split(case: Value) -> Value:
        if case.type == NONE or not is_packed(kind):
            return fixed([case, constant(1)])
        bit = code.ir.shl(word(1), code.ir.and_(case.part, word(63)))
        return fixed([Value(case.type, [code.ir.and_(case.part, word(-64))]), integer(bit)])

    return convert(code, by_presence(code, convert(code, item, kind), split), entry)


@primitive
def lowest_item(code: Emitter, key: Value, bits: Value) -> Value:
    """The first of the items that an entry of a set stands for."""

    def joined(case: Value) -> Value:
        if case.type == NONE or not is_packed(key.type):
            return case
        return Value(
            case.type, [code.ir.or_(case.part, code.ir.cttz(bits.part, constant(True).part))]
        )

    return by_presence(code, key, joined)


@primitive
def without_lowest(code: Emitter, bits: Value) -> Value:
    return integer(code.ir.and_(bits.part, code.ir.sub(bits.part, word(1))))


@primitive
def bits_set(code: Emitter, bits: Value) -> Value:
    return integer(code.ir.ctpop(bits.part))


@primitive
def unify(code: Emitter, a: Value, b: Value) -> None:
    """Give the items of two lists one type, so that two sets are packed alike."""
    item = join(a.type.item, b.type.item)
    for each in a, b:
        conversions.widen_items(code, each.type, item)
