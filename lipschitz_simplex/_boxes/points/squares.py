"""Recognise a cost that rises and falls with a weighted sum of squares."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import (
    Op,
)

Weighted = tuple[int, Any]  # a node, and a number or one number for each row


def residuals(graph: Graph, cost: int, value_of: Callable[[int], Any]) -> list[Weighted]:
    """The nodes that are squared, with their weights; none if the cost has another form.

    `value_of` gives the value of a node that is independent of x.
    """
    varying = set(range(graph.dimension))
    for node in graph.needed_for(cost):
        if not varying.isdisjoint(graph.nodes[node][1:]):
            varying.add(node)
    found: list[Weighted] = []
    pending: list[Weighted] = [(cost, 1.0)]
    for _ in range(4 * len(varying)):  # shared sums could be multiplied out for ever
        if not pending:
            return found
        node, weight = pending.pop()
        is_alone = not pending and not found and not graph.rows[node]
        op, left, right = graph.nodes[node]
        parts: list[Weighted] = []
        if op in (Op.ADD, Op.SUBTRACT):
            parts = [(left, weight), (right, weight if op is Op.ADD else -weight)]
        elif op in (Op.NEGATE, Op.SUM):
            parts = [(left, -weight if op is Op.NEGATE else weight)]
        elif op is Op.MULTIPLY and not {left, right} <= varying:
            factor, rest = (right, left) if left in varying else (left, right)
            parts = [(rest, weight * value_of(factor))]
        elif not np.all(weight >= 0):
            break
        elif op is Op.SQUARE and graph.nodes[left][0] is Op.SQRT:
            parts = [(graph.nodes[left][1], weight)]
        elif op is Op.SQUARE or (op is Op.HYPOT and is_alone):
            found += [(side, weight) for side in _sides(graph, left if op is Op.SQUARE else node)]
        elif op in (Op.SQRT, Op.LOG) and is_alone:
            parts = [(left, 1.0)]
        else:
            break
        pending += [part for part in parts if part[0] in varying]
    return []


def _sides(graph: Graph, length: int) -> list[int]:
    """Nodes whose squares add up to the square of `length`."""
    pending, sides = [length], []
    while pending:
        op, left, right = graph.nodes[node := pending.pop()]
        if op is Op.HYPOT:
            pending += right, left
        else:
            sides.append(left if op is Op.ABS else node)
    return sides
