"""Bound: tighten the natural enclosure by taking the cases of undecided conditions one by one.

Where floor(x) is 2 or 3, the natural enclosure of (floor(x) - 2.4)**2 starts at 0, however small
the box. Each case alone is enclosed exactly, and the hull of the two starts at 0.16.

Precondition: the tape holds the natural enclosure. The result holds at every point of the box.
"""

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import EMPTY, Interval, Intervals
from lipschitz_simplex._expression.operations import Op, dispatch
from lipschitz_simplex._jit import subkernel

_TOGETHER = 6  # so many undecided nodes are taken in all their combinations
_MOST_IN_GROUPS = 12  # beyond that, they are taken one at a time
_MOST = 64  # beyond that, the box is split first


@subkernel
def tighten_by_cases(tape: Tape, values: Intervals, hulls: Intervals) -> None:
    """Cut each node's enclosure down to its hull over the cases. The two arrays are scratch."""
    undecided, first = 0, len(tape)
    for i in range(len(tape) - 1, -1, -1):
        if _has_two_cases(tape[i].op, tape[i].value):
            undecided, first = undecided + 1, i
    together = _TOGETHER if undecided <= _MOST_IN_GROUPS else 1
    while undecided <= _MOST and first < len(tape):
        first = _take_group(tape, values, hulls, first, together)


@subkernel
def _has_two_cases(op: int, value: Interval) -> bool:
    return dispatch.is_whole(op) and iv.width(value) == 1.0


@subkernel
def _take_group(tape: Tape, values: Intervals, hulls: Intervals, first: int, size: int) -> int:
    """Take all cases of `size` undecided nodes from `first` on. Return where the next ones are."""
    for i in range(len(tape)):
        values[i], hulls[i] = tape[i].value, EMPTY
    case, following = 0, len(tape)
    while case < 1 << size:
        unused, undecided = _enclose_case(tape, values, first, case, size)
        for i in range(first, len(tape)):
            hulls[i] = iv.hull(hulls[i], values[i])
        case += 1 << unused
        following = undecided if undecided < following else following
    for i in range(first, len(tape)):
        tape[i].value = hulls[i]
    return following


@subkernel
def _enclose_case(
    tape: Tape, values: Intervals, first: int, case: int, bits: int
) -> tuple[int, int]:
    """Enclose the nodes, and decide each undecided one by the next bit of `case`.

    Return how many bits are unused, and the first node left undecided.
    """
    undecided = len(tape)
    for i in range(first, len(tape)):
        node = tape[i]
        if node.op == Op.CONSTANT:
            continue
        value = iv.intersect(
            dispatch.enclosure(node.op, values[node.left], values[node.right]), node.value
        )
        if iv.is_empty(value):  # a branch that is not taken, or a division by zero in one
            value = EMPTY if node.op == Op.WHEN or node.op == Op.UNLESS else node.value
        elif _has_two_cases(node.op, value):
            if bits > 0:
                bits -= 1
                value = iv.point(iv.hi(value) if case >> bits & 1 else iv.lo(value))
            elif i < undecided:
                undecided = i
        values[i] = value
    return bits, undecided
