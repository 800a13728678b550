"""The conditions under which floating point gives NaN or infinity for a node, or complains.

`ranges` holds an interval for each node. Where it rules a failure out, no node is made.
"""

import sys
from collections.abc import Iterator, Mapping
from math import inf

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op, Operation

Ranges = Mapping[int, complex]

_EXP_OVERFLOWS, _EXP_UNDERFLOWS = 709.782712893384, -708.3964185322641


def is_nan(graph: Graph, result: int, ranges: Ranges) -> int:
    """The condition that some operation behind `result` is outside its domain."""
    never = graph.constant(0.0)
    found: dict[int, int] = {}
    for node in graph.needed_for(result):
        op, left, right = graph.nodes[node]
        if op is Op.EITHER:
            condition, chosen, other = choices.parts(graph, node)
            found[node] = choices.select(graph, condition, found[chosen], found[other])
        elif op is Op.SUM:
            found[node] = choices.in_any_row(graph, found[left])
        elif left == node or op in (Op.LESS, Op.WHEN, Op.UNLESS):
            found[node] = never
        else:
            found[node] = found[left]
            own = _is_outside(graph, op, left) if RECORDS[op].may_leave(ranges[left]) else never
            for cause in found[right], own:
                if cause not in (never, found[node]):
                    found[node] = choices.either(graph, found[node], cause)
    return found[result]


def is_huge(graph: Graph, node: int, ranges: Ranges) -> int:
    """The condition that a node is beyond every float.

    Enclosures leave it undecided wherever a step overflowed, so both of its branches then count.
    """
    if ranges[node].real > -inf and ranges[node].imag < inf:
        return graph.constant(0.0)
    return choices.less(graph, graph.constant(sys.float_info.max), graph.apply(Op.ABS, node, node))


def complaints(graph: Graph, node: int, ranges: Ranges) -> Iterator[tuple[str, int]]:
    """What one operation may signal, by the names of `np.errstate`, and under which condition."""
    op, left, right = graph.nodes[node]
    record, operand = RECORDS[op], ranges[left]
    if record.library.startswith("scipy."):  # which returns NaN or infinity in silence
        return
    if record.may_leave(operand):
        yield "invalid", _is_outside(graph, op, left)
    if op is Op.POWER:
        if operand.real <= 0 and ranges[right].real < 0:
            zero = graph.constant(0.0)
            at_pole = choices.equal(graph, left, zero), choices.less(graph, right, zero)
            yield "divide", choices.both(graph, *at_pole)
    elif record.may_touch(operand) and not record.period:
        for pole in record.poles:
            yield "divide", _is_at_pole(graph, record, left, pole)
    if op is Op.EXP and operand.imag > _EXP_OVERFLOWS:
        yield "over", choices.less(graph, graph.constant(_EXP_OVERFLOWS), left)
    if op is Op.EXP and operand.real < _EXP_UNDERFLOWS:
        yield "under", choices.less(graph, left, graph.constant(_EXP_UNDERFLOWS))
    if record.overflows and op is not Op.EXP and max(-ranges[node].real, ranges[node].imag) == inf:
        yield "over", is_huge(graph, node, ranges)


def _is_at_pole(graph: Graph, record: Operation, operand: int, pole: float) -> int:
    """At a pole or, if it is an edge of the domain, beyond it."""
    at = graph.constant(pole)
    if pole == record.domain.imag:
        return choices.negation(graph, choices.less(graph, operand, at))
    is_above = choices.less(graph, at, operand)
    is_at = choices.equal(graph, operand, at)
    return choices.negation(graph, is_above) if pole == record.domain.real else is_at


def _is_outside(graph: Graph, op: Op, operand: int) -> int:
    low, high = RECORDS[op].domain.real, RECORDS[op].domain.imag
    below = choices.less(graph, operand, graph.constant(low))
    if high == inf:
        return below
    return choices.either(graph, below, choices.less(graph, graph.constant(high), operand))
