"""Enclosures of the operations that jump, and of those that choose between two values.

A condition is enclosed by ZERO, by ONE, or by ZERO_TO_ONE where it is undecided. It is undecided
too where rounding could decide it, so an enclosure covers the branch of exact arithmetic and the
branch that the user's function takes in floating point.
"""

from math import inf

import numpy as np

from lipschitz_simplex._expression.graph.ops import Op
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    NONNEGATIVE,
    ONE,
    ZERO,
    ZERO_TO_ONE,
    Interval,
    hi,
    hull,
    lo,
    negate,
)
from lipschitz_simplex._jit import subkernel

NO_VALUE = complex(inf, -inf)  # of a branch that is not taken; it adds nothing to a hull


@subkernel
def is_integer_valued(op: int) -> bool:
    return op == Op.LESS or op == Op.FLOOR or op == Op.RINT


@subkernel
def evaluate(op: int, a: Interval, b: Interval) -> Interval:
    match op:
        case Op.LESS:
            return ONE if hi(a) < lo(b) else ZERO if lo(a) >= hi(b) else ZERO_TO_ONE
        case Op.FLOOR:
            return complex(np.floor(lo(a)), np.floor(hi(a)))
        case Op.RINT:
            return complex(np.rint(lo(a)), np.rint(hi(a)))
        case Op.WHEN:
            return b if hi(a) > 0.0 else NO_VALUE
        case Op.UNLESS:
            return b if lo(a) < 1.0 else NO_VALUE
        case Op.EITHER:
            return hull(a, b)
    return ENTIRE  # fmt: skip


@subkernel
def may_switch(op: int, a: Interval, b: Interval) -> bool:
    """Whether an integer-valued operation may change on its operands, or just beyond them."""
    if op == Op.LESS:
        return lo(a) <= hi(b) and lo(b) <= hi(a)
    if op == Op.FLOOR:
        return bool(np.floor(hi(a)) >= lo(a))
    nearest = np.rint(lo(a))
    return not (nearest - 0.5 < lo(a) and hi(a) < nearest + 0.5)


@subkernel
def derivatives(op: int, a: Interval, value: Interval) -> tuple[Interval, Interval]:
    """The difference quotients by both operands, which are unbounded across a jump."""
    if is_integer_valued(op):
        if lo(value) == hi(value):
            return ZERO, ZERO
        return (negate(NONNEGATIVE), NONNEGATIVE) if op == Op.LESS else (NONNEGATIVE, ZERO)
    if op == Op.EITHER:
        return ONE, ONE
    if lo(a) < 1.0 and hi(a) > 0.0:
        return ENTIRE, ZERO_TO_ONE
    is_taken = (hi(a) > 0.0) != (op == Op.UNLESS)
    return ZERO, ONE if is_taken else ZERO
