"""Operators on numbers, by the rules of Python and, for its own scalars, of NumPy."""

import functools
import math
import operator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from bbtemplate._compile.values import integers
from bbtemplate._compile.values.conversions import by_class, choose, convert
from bbtemplate._compile.values.emitter import Emitter, Value, boolean, constant, word
from bbtemplate._compile.values.integers import resize, signed_bits, to_float
from bbtemplate._compile.values.types import (
    BOOLS,
    DOUBLE,
    FLOATS,
    INT,
    WORD,
    Numeric,
    Unsupported,
    scalar,
)

COMPARISONS = {
    operator.lt: "<",
    operator.le: "<=",
    operator.eq: "==",
    operator.ne: "!=",
    operator.gt: ">",
    operator.ge: ">=",
}
_ON_FLOATS = {
    operator.add: "fadd",
    operator.sub: "fsub",
    operator.mul: "fmul",
    operator.truediv: "fdiv",
}
_ON_BOOLS = {operator.and_: "and_", operator.or_: "or_", operator.xor: "xor"}
_ON_NUMPY_BOOLS = {operator.add: "or_", operator.mul: "and_"}
_PYTHON = frozenset({bool, int, float})


@functools.cache
def promote(a: type, b: type) -> type:
    """The class of `a + b`. A Python number adapts to a NumPy one."""
    if a in _PYTHON and b in _PYTHON:
        return float if float in (a, b) else int
    return np.result_type(a(0), b(0)).type


def result_classes(a: Value, b: Value) -> frozenset[type]:
    return frozenset(promote(x, y) for x, y in product(a.type.classes, b.type.classes))


def _like(classes: frozenset[type], python: type, numpy: type) -> Numeric:
    return Numeric(frozenset(python if cls in _PYTHON else numpy for cls in classes))


def binary(code: Emitter, op: Any, a: Value, b: Value) -> Value:
    """`a op b` for two numbers without tags. `**`, and `//` and `%` on floats, are not here."""
    if a.known is not None and b.known is not None and op is not operator.lshift:
        with suppress(ArithmeticError, ValueError):
            if abs(result := op(a.known, b.known)) < 2**63:
                return constant(result)
    classes = result_classes(a, b)
    if op in COMPARISONS:
        return Value(_like(classes, bool, np.bool_), [_compare(code, COMPARISONS[op], a, b)])
    if op is operator.truediv or "float" in (a.type.kind, b.type.kind):
        return Value(_like(classes, float, np.float64), [_on_floats(code, op, a, b)])
    if a.type.kind == b.type.kind == "bool":
        name = (_ON_BOOLS | _ON_NUMPY_BOOLS if classes == {np.bool_} else _ON_BOOLS).get(op)
        if name:
            return Value(_like(classes, bool, np.bool_), [getattr(code.ir, name)(a.part, b.part)])
    if np.bool_ in classes:
        if op not in _ON_BOOLS:
            raise Unsupported("NumPy's booleans do not count as 0 and 1 here. Write int(x).")
        classes = classes - {np.bool_} | {np.int64}
    if classes & FLOATS:
        raise Unsupported(
            "NumPy does not keep a uint64 and a signed integer exact together. Convert one of "
            "them, by int(x) or np.uint64(x)."
        )
    return integers.binary(code, op, a, b, classes)


def _on_floats(code: Emitter, op: Any, a: Value, b: Value) -> Any:
    if op not in _ON_FLOATS:
        code.fail(TypeError, "this operator does not apply to a float.")
    x, y = to_float(code, a), to_float(code, b)
    if op is operator.truediv:
        is_zero = code.ir.fcmp_ordered("==", y, DOUBLE(0))
        code.fail_if(is_zero, ZeroDivisionError, "division by zero.")
        if "float" not in (a.type.kind, b.type.kind):
            rounded = code.ir.or_(integers.is_rounded(code, a), integers.is_rounded(code, b))
            code.fail_if(rounded, OverflowError, "/ is not exact beyond 2**53. Use // or float(x).")
    return getattr(code.ir, _ON_FLOATS[op])(x, y)


def _compare(code: Emitter, symbol: str, a: Value, b: Value) -> Any:
    wholes = [value for value in (a, b) if value.type.kind != "float"]
    if len(wholes) == 2:
        bits = max(signed_bits(a.type), signed_bits(b.type))
        return code.ir.icmp_signed(symbol, resize(code, a, bits), resize(code, b, bits))
    x, y = to_float(code, a), to_float(code, b)
    if wholes:  # rounding can make a tie, but it cannot reverse an order
        is_unsure = code.ir.and_(
            code.ir.fcmp_ordered("==", x, y), integers.is_rounded(code, wholes[0])
        )
        message = "an integer beyond 2**53 is compared with a float. Make both integers."
        code.fail_if(is_unsure, OverflowError, message)
    return (code.ir.fcmp_unordered if symbol == "!=" else code.ir.fcmp_ordered)(symbol, x, y)


def unary(code: Emitter, op: Any, value: Value) -> Value:
    """`-x`, `+x` or `~x` for a number without a tag."""
    classes = value.type.classes
    if value.type.kind == "float":
        if op is operator.invert:
            code.fail(TypeError, "~ does not apply to a float.")
        return Value(value.type, [code.ir.fneg(value.part)]) if op is operator.neg else value
    if op is not operator.invert and classes == {np.bool_}:
        code.fail(TypeError, "NumPy's booleans have no sign.")
    if op is not operator.invert:
        return binary(
            code, operator.sub if op is operator.neg else operator.add, constant(0), value
        )
    if np.bool_ in classes or any(issubclass(cls, np.unsignedinteger) for cls in classes):
        if len(classes) > 1:
            raise Unsupported(
                "~ means different things for Python's numbers and NumPy's, and this may be "
                "either. Write `not x`, or start from a NumPy number such as np.uint64(0)."
            )
        return integers.invert(code, value)
    return binary(code, operator.xor, value, constant(-1))


def is_nonzero(code: Emitter, value: Value) -> Value:
    def test(case: Value) -> Value:
        if case.known is not None:
            return constant(bool(case.known))
        compare = code.ir.fcmp_unordered if case.type.kind == "float" else code.ir.icmp_signed
        return boolean(compare("!=", case.part, case.part.type(0)))

    return by_class(code, value, test)


def cast(code: Emitter, value: Value, cls: type) -> Value:
    """`cls(value)`, where `cls` is a class of numbers."""
    if value.type.classes == {cls}:
        return value
    if cls in BOOLS:
        return Value(scalar(cls), is_nonzero(code, value).parts)
    if cls in FLOATS:
        return by_class(code, value, lambda case: Value(scalar(cls), [to_float(code, case)]))
    return by_class(code, value, lambda case: _to_integer(code, case, cls))


def _to_integer(code: Emitter, value: Value, cls: type) -> Value:
    if value.type.kind == "float":
        size = code.external("llvm.fabs.f64", DOUBLE, value.part)
        is_large = code.ir.fcmp_unordered(">=", size, DOUBLE(2.0**63))
        code.fail_if(is_large, OverflowError, "a float does not fit in an integer of 64 bits.")
        value = Value(INT, [code.ir.fptosi(value.part, WORD)])
    bits = signed_bits(value.type)
    kind = Numeric(frozenset({cls}), bits if cls is int else 64)
    return integers.fit(code, resize(code, value, bits), kind)


def float_below(code: Emitter, value: Value, is_negated: bool) -> Value:
    """The largest float that does not exceed the number, or its negation."""
    emit = code.ir

    def rounded(case: Value) -> Value:
        near = to_float(code, case)
        signed = Value(scalar(float), [emit.fneg(near) if is_negated else near])
        if case.type.kind == "float":
            return signed

        def beyond_53_bits() -> Value:
            exact = resize(code, case, 64)
            back = code.external("llvm.fptosi.sat.i64.f64", WORD, near)
            is_above = emit.icmp_signed("<" if is_negated else ">", back, exact)
            is_unsure = emit.or_(is_above, emit.icmp_signed("==", back, word(2**63 - 1)))
            lower = code.external("nextafter", DOUBLE, signed.part, DOUBLE(-math.inf))
            return Value(signed.type, [emit.select(is_unsure, lower, signed.part)])

        is_large = integers.is_rounded(code, case)
        return choose(code, is_large, beyond_53_bits, lambda: signed, weights=(1, 10_000))

    return by_class(code, value, rounded)


def promoted(code: Emitter, value: Value, other: Value) -> Value:
    """`value` in the class of `value + other`."""
    classes = result_classes(value, other)
    if len(classes) == 1:
        return cast(code, value, *classes)
    plain = cast(code, value, float if classes <= FLOATS else int)
    return convert(code, plain, Numeric(classes, plain.type.bits))
