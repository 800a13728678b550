"""Contract: propagate `cost <= incumbent` from the result back to the variables (HC4).

Precondition: the tape holds the natural enclosure over the box. Only points that cost more than
the incumbent are removed, so this is valid under constraints, for integers, and at jumps.
"""

from math import inf

import numpy as np

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.graph.tape import Node, Tape
from lipschitz_simplex._expression.intervals import elementary
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    Interval,
    Intervals,
    add,
    divide,
    hi,
    hull,
    intersect,
    is_empty,
    lo,
    mignitude,
    negate,
    reciprocal,
    square,
    subtract,
)
from lipschitz_simplex._jit import subkernel


@subkernel
def keep_below(tape: Tape, box: Intervals, incumbent: float) -> bool:
    """Propagate cost <= incumbent from the result back to the variables.

    This overwrites the enclosures on the tape with ones that hold only at the points kept.
    """
    for i in range(len(tape)):
        tape[i].narrowed = False
    _narrow(tape[len(tape) - 1], complex(-inf, incumbent))
    for i in range(len(tape) - 1, -1, -1):
        node = tape[i]
        if node.narrowed and is_empty(node.value):
            return False
        if node.narrowed and node.op > Op.CONSTANT:
            left, right = tape[node.left], tape[node.right]
            for_left, for_right = preimages(node.op, left.value, right.value, node.value)
            if Op.LESS <= node.op <= Op.EITHER:
                for_left, for_right = _jump_preimages(node.op, left.value, right.value, node.value)
            _narrow(left, for_left)
            _narrow(right, for_right)
    for i in range(len(box)):
        box[i] = tape[i].value
    return True


@subkernel
def _narrow(node: Node, allowed: Interval) -> None:
    if node.op != Op.CONSTANT and (lo(allowed) > lo(node.value) or hi(allowed) < hi(node.value)):
        node.value = intersect(node.value, allowed)
        node.narrowed = True


@subkernel
def preimages(op: int, a: Interval, b: Interval, value: Interval) -> tuple[Interval, Interval]:
    """Where the operands must lie for op(a, b) to lie in `value`."""
    if is_empty(a) or is_empty(b):
        return ENTIRE, ENTIRE
    match op:
        case Op.ADD:
            return subtract(value, b), subtract(value, a)
        case Op.SUBTRACT:
            return add(value, b), subtract(a, value)
        case Op.NEGATE:
            return negate(value), ENTIRE
        case Op.SQUARE:
            return _either_sign(elementary.sqrt(value), a), ENTIRE
        case Op.MULTIPLY:
            return _quotient(value, b), _quotient(value, a)
        case Op.MINIMUM:
            return complex(lo(value), inf), complex(lo(value), inf)
        case Op.MAXIMUM:
            return complex(-inf, hi(value)), complex(-inf, hi(value))
        case Op.ABS:
            return _either_sign(value, a), ENTIRE
        case Op.HYPOT:
            return complex(-hi(value), hi(value)), complex(-hi(value), hi(value))
        case Op.RECIPROCAL:
            return reciprocal(value), ENTIRE
        case Op.SQRT:
            return square(value) if lo(a) >= 0.0 else ENTIRE, ENTIRE
        case Op.EXP:
            return elementary.log(value), ENTIRE
        case Op.LOG:
            return elementary.exp(value), ENTIRE
    return ENTIRE, ENTIRE  # fmt: skip


@subkernel
def _jump_preimages(
    op: int, a: Interval, b: Interval, value: Interval
) -> tuple[Interval, Interval]:
    """As `preimages`, for a node that was narrowed: a branch is narrowed only if it is taken."""
    if op == Op.EITHER:
        is_left, is_right = is_empty(intersect(b, value)), is_empty(intersect(a, value))
        return value if is_left else ENTIRE, value if is_right else ENTIRE
    if op == Op.WHEN or op == Op.UNLESS:
        return complex(1.0, 1.0) if op == Op.WHEN else complex(0.0, 0.0), value
    if op == Op.LESS and lo(value) > 0.0:
        return complex(-inf, hi(b)), complex(lo(a), inf)
    if op == Op.LESS and hi(value) < 1.0:
        return complex(lo(b), inf), complex(-inf, hi(a))
    if op == Op.FLOOR or op == Op.RINT:
        whole = complex(np.ceil(lo(value)), np.floor(hi(value)))
        return add(whole, complex(0.0, 1.0) if op == Op.FLOOR else complex(-0.5, 0.5)), ENTIRE
    return ENTIRE, ENTIRE


@subkernel
def _quotient(product: Interval, factor: Interval) -> Interval:
    return divide(product, factor) if mignitude(factor) > 0.0 else ENTIRE


@subkernel
def _either_sign(size: Interval, a: Interval) -> Interval:
    """Enclose the numbers in `a` whose absolute value is in `size`."""
    if lo(a) > -lo(size):
        return size
    return negate(size) if hi(a) < lo(size) else hull(size, negate(size))
