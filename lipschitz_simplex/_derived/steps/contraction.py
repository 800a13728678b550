"""Shrink a box to the part that can hold a global minimiser.

Each test narrows the box in place, and returns False if nothing is left of it.
"""

from math import inf

from lipschitz_simplex._derived.graph.nodes import Op
from lipschitz_simplex._derived.graph.tape import Node, Tape
from lipschitz_simplex._derived.intervals import elementary
from lipschitz_simplex._derived.intervals.arithmetic import (
    ENTIRE,
    UNIT,
    Interval,
    Intervals,
    add,
    clamp,
    divide,
    hi,
    hull,
    intersect,
    is_empty,
    lo,
    mignitude,
    negate,
    point,
    reciprocal,
    square,
    subtract,
)
from lipschitz_simplex._derived.intervals.sweeps import add_product
from lipschitz_simplex._derived.steps.quadratic import Quadratic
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
            for_left, for_right = _preimages(node.op, left.value, right.value, node.value)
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
def _preimages(op: int, a: Interval, b: Interval, value: Interval) -> tuple[Interval, Interval]:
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
def _quotient(product: Interval, factor: Interval) -> Interval:
    return divide(product, factor) if mignitude(factor) > 0.0 else ENTIRE


@subkernel
def _either_sign(size: Interval, a: Interval) -> Interval:
    """Enclose the numbers in `a` whose absolute value is in `size`."""
    if lo(a) > -lo(size):
        return size
    return negate(size) if hi(a) < lo(size) else hull(size, negate(size))


@subkernel
def keep_downhill(box: Intervals, gradient: Intervals, domain: Intervals, lipschitz: bool) -> bool:
    """The monotonicity test: where the cost strictly rises along an axis, keep the lowest face.

    If that face is inside the domain, the cost goes on falling beyond it, so it holds no
    minimiser either. That needs the gradient's enclosure to hold just outside the box, which it
    does at a kink, but not where a slope is infinite: hence `lipschitz`.
    """
    for i in range(len(box)):
        if mignitude(gradient[i]) > 0.0:
            rising = lo(gradient[i]) > 0.0
            face = lo(box[i]) if rising else hi(box[i])
            if lipschitz and face != (lo(domain[i]) if rising else hi(domain[i])):
                return False
            box[i] = point(face)
    return True


@subkernel
def keep_stationary(
    box: Intervals, centre: Intervals, radii: Intervals, model: Quadratic, domain: Intervals, i: int
) -> bool:
    """One row of an interval Newton step on the model, where x = centre + radius * u.

    Where the cost is convex along axis i, a minimiser is at the zero of that derivative, or at
    the end of the domain nearest to it. Where it is concave, only an end of the domain will do.
    """
    along = model.curvature[i, i]
    if hi(along) < 0.0:
        at_lower, at_upper = lo(box[i]) == lo(domain[i]), hi(box[i]) == hi(domain[i])
        box[i] = complex(
            lo(box[i]) if at_lower else hi(box[i]), hi(box[i]) if at_upper else lo(box[i])
        )
        return at_lower or at_upper
    if lo(along) > 0.0:
        rest = model.slopes[i]
        for j in range(len(box)):
            if j != i:
                rest = add_product(rest, model.curvature[i, j], model.limits[j])
        zero = negate(divide(rest, along))
        box[i] = intersect(box[i], clamp(add_product(centre[i], radii[i, i], zero), domain[i]))
        model.limits[i] = intersect(divide(subtract(box[i], centre[i]), radii[i, i]), UNIT)
    return not is_empty(box[i])
