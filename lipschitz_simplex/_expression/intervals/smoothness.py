"""How regular each operation is on intervals `a` and `b` of its operands."""

from enum import IntEnum
from math import inf

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.intervals import elementary, jumps, special
from lipschitz_simplex._expression.intervals.arithmetic import (
    Interval,
    hi,
    is_empty,
    lo,
    magnitude,
    mignitude,
)
from lipschitz_simplex._jit import subkernel


class Regularity(IntEnum):
    """The most that can be said of a function over a region, from best to worst."""

    SMOOTH = 0  # twice differentiable in a neighbourhood of the region
    KINKED = 1  # Lipschitz in a neighbourhood of the region
    STEEP = 2  # continuous, but a slope may be infinite, as that of a square root at 0
    CLIPPED = 3  # as STEEP, and an argument may have been clipped to its operation's domain
    JUMP = 4  # as CLIPPED, and there may be a jump in the region or on its boundary
    SINGULAR = 5  # a pole may lie in the region
    UNDEFINED = 6  # certainly undefined throughout the region


@subkernel
def clearance(op: int, a: Interval) -> float:
    """How far `a` stays from where `op` is undefined or steep; negative if it reaches past."""
    if op == Op.SQRT or op == Op.LOG or op == Op.POWER or op == Op.X_LOG_X or op == Op.LOG_GAMMA:
        return lo(a)
    if op == Op.RECIPROCAL:
        return mignitude(a)
    if op == Op.TAN:
        return 1.0 / magnitude(elementary.tan(a))
    if op == Op.ARCSIN or op == Op.ARCCOS or op == Op.ARCTANH:
        return 1.0 - magnitude(a)
    return lo(a) - 1.0 if op == Op.ARCCOSH else inf


@subkernel
def regularity(op: int, a: Interval, b: Interval) -> Regularity:
    if op == Op.MINIMUM or op == Op.MAXIMUM:
        apart = hi(a) < lo(b) or hi(b) < lo(a)
        return Regularity.SMOOTH if apart else Regularity.KINKED
    if op == Op.ABS or op == Op.HYPOT:
        return Regularity.SMOOTH if mignitude(a) + mignitude(b) > 0.0 else Regularity.KINKED
    if jumps.is_integer_valued(op):
        return Regularity.JUMP if jumps.may_switch(op, a, b) else Regularity.SMOOTH
    if op == Op.ARCTAN2:
        return Regularity.JUMP if special.meets_cut(a, b) else Regularity.SMOOTH
    room = clearance(op, a)
    if room > 0.0 or is_empty(b):  # the second: in a branch that is not taken
        return Regularity.SMOOTH
    two_sided = op == Op.ARCSIN or op == Op.ARCCOS or op == Op.ARCTANH
    edge = 1.0 if op == Op.ARCCOSH else 0.0
    if room < 0.0 and (mignitude(a) > 1.0 if two_sided else hi(a) < edge):
        return Regularity.UNDEFINED
    has_pole = op == Op.RECIPROCAL or op == Op.LOG or op == Op.TAN or op == Op.ARCTANH
    if has_pole or op == Op.LOG_GAMMA or (op == Op.POWER and lo(b) < 0.0):
        return Regularity.SINGULAR
    return Regularity.CLIPPED if room < 0.0 else Regularity.STEEP
