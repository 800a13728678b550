"""Contract: propagate `cost <= incumbent` from the result back to the variables (HC4).

Precondition: the tape holds the natural enclosure over the box. Only points that cost more than
the incumbent are removed, so this is valid under constraints, for integers, and at jumps.
"""

from math import inf

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.graph.tape import Node, Tape
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import (
    Op,
    dispatch,
)
from lipschitz_simplex._jit import subkernel


@subkernel
def keep_below(tape: Tape, box: Intervals, incumbent: float) -> bool:
    """Propagate cost <= incumbent from the result back to the variables.

    This overwrites the enclosures on the tape with ones that hold only at the points kept.
    """
    for i in range(len(tape)):
        tape[i].narrowed = False
    if not _narrow(tape[len(tape) - 1], complex(-inf, incumbent)):
        return False
    for i in range(len(tape) - 1, len(box) - 1, -1):
        node = tape[i]
        if node.narrowed:
            left, right = tape[node.left], tape[node.right]
            for_left, for_right = dispatch.preimages(node.op, left.value, right.value, node.value)
            if not (_narrow(left, for_left) and _narrow(right, for_right)):
                return False
    for i in range(len(box)):
        box[i] = tape[i].value
    return True


@subkernel
def _narrow(node: Node, allowed: Interval) -> bool:
    """False if that leaves the node no value."""
    if node.op != Op.CONSTANT and (
        iv.lo(allowed) > iv.lo(node.value) or iv.hi(allowed) < iv.hi(node.value)
    ):
        node.value = iv.intersect(node.value, allowed)
        node.narrowed = True
        return not iv.is_empty(node.value)
    return True
