"""Conditions, which are nodes with the value 0 or 1, and choices between two nodes.

A choice that is really continuous is written without a jump, which keeps the derivative tests on.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.graph.splines import as_spline

_ZERO_AT_ZERO = frozenset({Op.NEGATE, Op.ABS, Op.SQUARE, Op.INTEGER_POWER})
_DEEPEST_FACTOR = 6


def less(graph: Graph, left: int, right: int) -> int:
    if left == right:
        return graph.constant(0.0)
    a, b = (graph.constants.get(node, graph.columns.get(node)) for node in (left, right))
    if a is None or b is None:
        condition = graph.apply(Op.LESS, *_apart(graph, left, right))
    else:
        holds = np.less(a, b)
        is_uniform = holds.all() or not holds.any()
        condition = graph.constant(float(holds.all())) if is_uniform else graph.data(holds)
    graph.conditions.add(condition)
    return condition


def negation(graph: Graph, condition: int) -> int:
    original = negated(graph, condition)
    return less(graph, condition, graph.constant(0.5)) if original is None else original


def both(graph: Graph, first: int, second: int) -> int:
    """As with Python's `and`, the second need be defined only where the first holds."""
    return select(graph, first, second, graph.constant(0.0))


def either(graph: Graph, first: int, second: int) -> int:
    return select(graph, first, graph.constant(1.0), second)


def equal(graph: Graph, left: int, right: int) -> int:
    return negation(graph, either(graph, less(graph, left, right), less(graph, right, left)))


def in_any_row(graph: Graph, condition: int) -> int:
    if not graph.rows[condition]:
        return condition
    return less(graph, graph.constant(0.5), graph.apply(Op.SUM, condition, condition))


def select(graph: Graph, condition: int, chosen: int, other: int) -> int:
    """`chosen` where the condition holds, and `other` elsewhere."""
    if condition in graph.constants or chosen == other:
        return chosen if graph.constants.get(condition) else other
    if (original := negated(graph, condition)) is not None:
        condition, chosen, other = original, other, chosen
    shared = []
    while (found := _shared_term(graph, chosen, other)) is not None:
        term, chosen, other = found
        shared.append(term)
    node = _without_jump(graph, condition, chosen, other)
    if node is None:
        sides = graph.apply(Op.WHEN, condition, chosen), graph.apply(Op.UNLESS, condition, other)
        node = graph.apply(Op.EITHER, *sides)
    if _is_condition(graph, chosen) and _is_condition(graph, other):
        graph.conditions.add(node)
    for term in reversed(shared):
        node = graph.add(term, node)
    return node


def parts(graph: Graph, choice: int) -> tuple[int, int, int]:
    """The condition and the two sides of an EITHER node."""
    _, when, unless = graph.nodes[choice]
    return graph.nodes[when][1], graph.nodes[when][2], graph.nodes[unless][2]


def implied(
    graph: Graph, condition: int, truth: bool, known: Mapping[int, bool]
) -> Iterator[tuple[int, bool]]:
    """What follows if a condition has this truth: first that itself, then that of its parts."""
    pending = [(condition, truth)]
    while pending:
        condition, truth = pending.pop()
        yield condition, truth
        if (original := negated(graph, condition)) is not None:
            pending.append((original, not truth))
        elif graph.nodes[condition][0] is Op.EITHER:
            inner, chosen, other = parts(graph, condition)
            if known.get(inner) is False or graph.constants.get(chosen) == (not truth):
                pending += (inner, False), (other, truth)
            elif known.get(inner) is True or graph.constants.get(other) == (not truth):
                pending += (inner, True), (chosen, truth)


def _apart(graph: Graph, left: int, right: int) -> tuple[int, int]:
    """For a < b between whole numbers, a + 1/2 < b, whose sides are never close.

    Outward rounding blurs even 2 + 1, which would leave a < b undecided on a whole region.
    """
    if not (graph.is_whole(left) and graph.is_whole(right)):
        return left, right
    if right in graph.constants:
        return left, graph.constant(graph.constants[right] - 0.5)
    if left in graph.constants:
        return graph.constant(graph.constants[left] + 0.5), right
    return graph.add(left, graph.constant(0.5)), right


def _is_condition(graph: Graph, node: int) -> bool:
    return node in graph.conditions or graph.constants.get(node) in (0.0, 1.0)


def negated(graph: Graph, condition: int) -> int | None:
    op, left, right = graph.nodes[condition]
    is_negation = op is Op.LESS and left in graph.conditions and graph.constants.get(right) == 0.5
    return left if is_negation else None


def _shared_term(graph: Graph, first: int, second: int) -> tuple[int, int, int] | None:
    """(s, a, b) if the nodes are s + a and s + b. Taking s out keeps a running total small."""
    (op, *terms), (other_op, *other_terms) = graph.nodes[first], graph.nodes[second]
    if op is Op.ADD and second in terms:
        return second, sum(terms) - second, graph.constant(0.0)
    if other_op is Op.ADD and first in other_terms:
        return first, graph.constant(0.0), sum(other_terms) - first
    if op is other_op is Op.ADD and first != second:
        for term in terms:
            if term in other_terms:
                return term, sum(terms) - term, sum(other_terms) - term
    return None


def _without_jump(graph: Graph, condition: int, chosen: int, other: int) -> int | None:
    """The choice as the condition itself, a minimum, a maximum, an absolute value or a spline."""
    values = graph.constants.get(chosen), graph.constants.get(other)
    if values in ((1.0, 0.0), (0.0, 1.0)):
        return condition if values[0] else negation(graph, condition)
    op, small, large = graph.nodes[condition]
    if op is not Op.LESS or (_is_condition(graph, chosen) and _is_condition(graph, other)):
        return None
    if {chosen, other} == {small, large}:
        return graph.apply(Op.MINIMUM if chosen == small else Op.MAXIMUM, small, large)
    rise, fall = graph.subtract(large, small), graph.subtract(small, large)
    if other == fall and graph.nodes[chosen] == (Op.NEGATE, fall, fall):
        return graph.apply(Op.ABS, fall, fall)
    if chosen == rise and graph.nodes[other] == (Op.NEGATE, rise, rise):
        return graph.apply(Op.ABS, rise, rise)
    ramp = None
    if values[1] == 0:
        ramp = _ramp(graph, chosen, {rise: Op.MAXIMUM, fall: Op.MINIMUM}, _DEEPEST_FACTOR)
    elif values[0] == 0:
        ramp = _ramp(graph, other, {rise: Op.MINIMUM, fall: Op.MAXIMUM}, _DEEPEST_FACTOR)
    return as_spline(graph, small, large, chosen, other) if ramp is None else ramp


def _ramp(graph: Graph, product: int, clips: dict[int, Op], depth: int) -> int | None:
    """The product with one factor of `clips` clipped at 0: k * max(d, 0)**2 for k * d**2."""
    if product in clips:
        return graph.apply(clips[product], product, graph.constant(0.0))
    op, left, right = graph.nodes[product]
    if depth and op in _ZERO_AT_ZERO and (base := _ramp(graph, left, clips, depth - 1)) is not None:
        return graph.apply(op, base, base if left == right else right)
    if depth and op is Op.MULTIPLY:
        for factor, rest in (left, right), (right, left):
            clipped = _ramp(graph, factor, clips, depth - 1)
            if clipped is not None and graph.is_total(rest):
                return graph.apply(op, clipped, rest)
    return None
