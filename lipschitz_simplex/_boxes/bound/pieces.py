"""Bound: the mean-value form of each continuous piece of a function that jumps.

With its undecided conditions fixed, the function is continuous on the whole box. At each point, it
equals one such piece. So the least of their bounds holds, and its error is of second order.

Preconditions: there is no pole in the box, and `centre` is in it. Both tapes are overwritten.
"""

from math import inf

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.sweeps import add_product, differentiate, result
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import ENTIRE, Interval, Intervals
from lipschitz_simplex._expression.operations import (
    Op,
    Regularity,
    dispatch,
)
from lipschitz_simplex._jit import subkernel

_MOST_UNDECIDED = 3


@subkernel
def piecewise_form(
    tape: Tape, box: Intervals, centre_tape: Tape, centre: Intervals, gradient: Intervals
) -> Interval:
    """Enclose the cost, unless there are too many pieces. `gradient` is scratch."""
    bound, piece = inf, 0
    while piece < 1 << _MOST_UNDECIDED:
        unused = _enclose_piece(tape, box, piece)
        if unused < 0:
            return ENTIRE
        differentiate(tape, gradient)
        costs = _enclose_same_piece(centre_tape, centre, tape)
        for i in range(len(box)):
            costs = add_product(costs, gradient[i], iv.subtract(box[i], centre[i]))
        bound = iv.least(iv.greatest(iv.lo(costs), iv.lo(result(tape))), bound)
        piece += 1 << unused
    return complex(bound, inf)


@subkernel
def _enclose_piece(tape: Tape, box: Intervals, piece: int) -> int:
    """Decide each undecided node by the next bit of `piece`. Return the bits left, or -1."""
    bits = _MOST_UNDECIDED
    for i in range(len(tape)):
        node = tape[i]
        if i < len(box) or node.op == Op.CONSTANT:
            node.value = box[i] if i < len(box) else node.value
            continue
        a, b = tape[node.left].value, tape[node.right].value
        node.value = dispatch.enclosure(node.op, a, b)
        if dispatch.is_whole(node.op) and iv.width(node.value) > 0.0:
            if bits == 0 or iv.width(node.value) > 1.0:
                return -1
            bits -= 1
            node.value = iv.point(iv.hi(node.value) if piece >> bits & 1 else iv.lo(node.value))
        elif dispatch.regularity(node.op, a, b) >= Regularity.SINGULAR:
            return -1
    return bits


@subkernel
def _enclose_same_piece(tape: Tape, x: Intervals, decided: Tape) -> Interval:
    for i in range(len(tape)):
        node = tape[i]
        if i < len(x):
            node.value = x[i]
        elif dispatch.is_whole(node.op):
            node.value = decided[i].value
        elif node.op != Op.CONSTANT:
            node.value = dispatch.enclosure(node.op, tape[node.left].value, tape[node.right].value)
    return result(tape)
