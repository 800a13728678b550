"""Arithmetic on integers. Each operation gives the exact result, or a fault."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir

from bbtemplate._compile.values.emitter import Emitter, Value, word
from bbtemplate._compile.values.types import BIT, DOUBLE, INT, WORD, Numeric

_EXACT_IN_A_FLOAT = 2**53
_BITWISE = {operator.and_: "and_", operator.or_: "or_", operator.xor: "xor"}
_CHECKED = {operator.add: "sadd", operator.sub: "ssub", operator.mul: "smul"}


def _overflow_if(code: Emitter, condition: Any, bits: int) -> None:
    remedy = "Use smaller numbers or floats, or leave out compile=True."
    code.fail_if(condition, OverflowError, f"an integer does not fit in {bits} bits. {remedy}")


def signed_bits(kind: Numeric) -> int:
    """The width of a signed integer that holds every value of `kind`."""
    return 128 if kind.is_unsigned else kind.bits


def resize(code: Emitter, value: Value, bits: int) -> Any:
    """A whole number as a signed integer of the given width."""
    part, target = value.part, ir.IntType(bits)
    if isinstance(part, ir.Constant) and 0 <= (part.constant or 0) < 2**63:
        return ir.Constant(target, part.constant or 0)
    if value.type.is_unsigned and bits == 64:
        _overflow_if(code, code.ir.icmp_signed("<", part, word(0)), bits)
    if part.type.width > bits:
        return _narrow(code, part, bits, code.ir.sext)
    return (code.ir.zext if part.type == BIT or value.type.is_unsigned else code.ir.sext)(
        part, target
    )


def _narrow(code: Emitter, part: Any, bits: int, extend: Callable[[Any, Any], Any]) -> Any:
    narrow = code.ir.trunc(part, ir.IntType(bits))
    _overflow_if(code, code.ir.icmp_signed("!=", extend(narrow, part.type), part), bits)
    return narrow


def represent(code: Emitter, value: Value, target: Numeric) -> Any:
    """A whole number in the part that `target` has for it."""
    if not target.is_unsigned:
        return resize(code, value, target.bits)
    return _narrow(code, resize(code, value, max(128, value.type.bits)), 64, code.ir.zext)


def fit(code: Emitter, part: Any, kind: Numeric) -> Value:
    """A signed result as a value of `kind`. Where NumPy would wrap it around, that is a fault."""
    for cls in sorted(kind.classes - {int, bool}, key=str):
        limits = np.iinfo(cls)
        if limits.bits < part.type.width or limits.min == 0:
            highest = min(limits.max, 2 ** (part.type.width - 1) - 1)
            below = code.ir.icmp_signed("<", part, part.type(limits.min))
            above = code.ir.icmp_signed(">", part, part.type(highest))
            remedy = "Convert it first, by int(x), or its array by astype(np.int64)."
            message = f"an integer does not fit in NumPy's {limits.dtype}. {remedy}"
            code.fail_if(code.ir.or_(below, above), OverflowError, message)
    signed = Value(Numeric(INT.classes, part.type.width), [part])
    return Value(kind, [represent(code, signed, kind)])


def binary(code: Emitter, op: Any, a: Value, b: Value, classes: frozenset[type]) -> Value:
    """`a op b`, of one of `classes`. Only sums, shifts and bitwise operations may be wide."""
    if op in (operator.lshift, operator.rshift):
        return _shift(code, op, a, b, classes)
    is_wide = op in _BITWISE or op in (operator.add, operator.sub)
    bits = max(signed_bits(a.type), signed_bits(b.type)) if is_wide else 64
    x, y = resize(code, a, bits), resize(code, b, bits)
    if op in _BITWISE:
        result = getattr(code.ir, _BITWISE[op])(x, y)
    elif op in _CHECKED:
        pair = getattr(code.ir, f"{_CHECKED[op]}_with_overflow")(x, y)
        _overflow_if(code, code.ir.extract_value(pair, 1), bits)
        result = code.ir.extract_value(pair, 0)
    else:
        result = _divide(code, op, x, y)
    return fit(code, result, Numeric(classes, max(a.type.bits, b.type.bits) if is_wide else 64))


def _divide(code: Emitter, op: Any, x: Any, y: Any) -> Any:
    """Python rounds a quotient down, and the processor rounds it towards zero."""
    emit = code.ir
    result = code.variable("quotient", WORD)
    code.fail_if(emit.icmp_signed("==", y, word(0)), ZeroDivisionError, "division by zero.")
    is_plain = emit.icmp_signed(">=", emit.or_(x, y), word(0))
    with emit.if_else(is_plain, likely=True) as (plain, signed):
        with plain:
            emit.store((emit.urem if op is operator.mod else emit.udiv)(x, y), result)
        with signed:
            is_lowest = emit.icmp_signed("==", x, word(-(2**63)))
            _overflow_if(code, emit.and_(is_lowest, emit.icmp_signed("==", y, word(-1))), 64)
            rest = emit.srem(x, y)
            signs_differ = emit.icmp_signed("<", emit.xor(rest, y), word(0))
            is_off = emit.and_(emit.icmp_signed("!=", rest, word(0)), signs_differ)
            if op is operator.mod:
                emit.store(emit.select(is_off, emit.add(rest, y), rest), result)
            else:
                emit.store(emit.sub(emit.sdiv(x, y), emit.zext(is_off, WORD)), result)
    return emit.load(result)


def _shift(code: Emitter, op: Any, a: Value, b: Value, classes: frozenset[type]) -> Value:
    emit = code.ir
    is_widened = op is operator.lshift and int in classes
    kind = Numeric(classes, max(a.type.bits, code.inference.bits) if is_widened else a.type.bits)
    bits = max(signed_bits(kind), signed_bits(a.type))
    x, count, most = resize(code, a, bits), resize(code, b, 64), word(bits - 1)
    code.fail_if(emit.icmp_signed("<", count, word(0)), ValueError, "negative shift count.")
    if op is operator.lshift and a.known == 1:
        _too_far_if(code, emit.icmp_signed(">=", count, most), bits)
        return fit(code, _power_of_two(code, count, bits), kind)
    is_far = emit.icmp_signed(">", count, most)
    places = emit.zext(emit.select(is_far, most, count), x.type)
    if op is operator.rshift:
        return fit(code, emit.ashr(x, places), kind)
    shifted = emit.shl(x, places)
    is_lost = emit.icmp_signed("!=", emit.ashr(shifted, places), x)
    is_beyond = emit.and_(is_far, emit.icmp_signed("!=", x, x.type(0)))
    _too_far_if(code, emit.or_(is_lost, is_beyond), bits)
    return fit(code, shifted, kind)


def _power_of_two(code: Emitter, count: Any, bits: int) -> Any:
    """Word by word: LLVM's own shift of a wide integer goes through memory."""
    emit, wide = code.ir, ir.IntType(bits)
    if bits == 64:
        return emit.shl(word(1), count)
    bit, chosen = emit.shl(word(1), emit.and_(count, word(63))), emit.lshr(count, word(6))
    result = wide(0)
    for place in range(bits // 64):
        piece = emit.select(emit.icmp_signed("==", chosen, word(place)), bit, word(0))
        result = emit.or_(result, emit.shl(emit.zext(piece, wide), wide(64 * place)))
    return result


def _too_far_if(code: Emitter, condition: Any, bits: int) -> None:
    message = (
        f"the result of << does not fit in {bits} bits. For sets of n bits, give the problem an "
        "attribute as wide as they are, such as self.everything = (1 << n) - 1."
    )
    code.fail_if(condition, OverflowError, message)


def invert(code: Emitter, value: Value) -> Value:
    kind, flipped = value.type, code.ir.not_(value.part)
    if kind.classes <= {np.uint8, np.uint16, np.uint32}:
        (cls,) = kind.classes
        flipped = code.ir.and_(flipped, word(np.iinfo(cls).max))
    return Value(kind, [flipped])


def count_bits(code: Emitter, value: Value, name: str) -> Any:
    """`bit_length` or `bit_count`."""
    emit, bits = code.ir, signed_bits(value.type)
    x = resize(code, value, bits)
    result = code.variable("bits", WORD)

    def count(size: Any) -> None:
        if name == "bit_count":
            emit.store(emit.trunc(emit.ctpop(size), WORD), result)
        else:
            emit.store(emit.sub(word(bits), emit.trunc(emit.ctlz(size, BIT(0)), WORD)), result)

    with emit.if_else(emit.icmp_signed(">=", x, x.type(0)), likely=True) as (plain, negative):
        with plain:
            count(x)
        with negative:
            count(emit.neg(x))
    return emit.load(result)


def to_float(code: Emitter, value: Value) -> Any:
    """The nearest float, as in Python."""
    if value.type.kind == "float":
        return value.part
    if value.type.is_unsigned:
        return code.ir.uitofp(value.part, DOUBLE)
    return code.ir.sitofp(resize(code, value, 64), DOUBLE)


def is_rounded(code: Emitter, value: Value) -> Any:
    """Whether a whole number is so large that `to_float` may have changed it."""
    x = resize(code, value, signed_bits(value.type))
    moved = code.ir.add(x, x.type(_EXACT_IN_A_FLOAT))
    return code.ir.icmp_unsigned(">", moved, x.type(2 * _EXACT_IN_A_FLOAT))
