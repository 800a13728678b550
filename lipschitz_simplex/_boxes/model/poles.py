"""What becomes of the infinity at a pole.

Usually it stays infinite or turns into NaN, so the function is undefined there, and the kernels may
cut the point off. But in 1 / (1 + 2 / n) a later operation *absorbs* it: NumPy gives 0 at n = 0.
Such a point must be kept, so that operation is known only by its enclosures, which hold the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._expression.operations import RECORDS, Op, Regularity

_SIGN_BLIND = Op.RECIPROCAL, Op.WHEN, Op.UNLESS  # they absorb both infinities alike


class Poles(NamedTuple):
    """The poles that a system may touch in a box."""

    absorbers: set[int]
    dropped: set[int]
    """The nodes at whose poles the search may drop a point."""

    @staticmethod
    def of(system: System, box: Intervals) -> "Poles":
        poles, graph = Poles(set(), set()), system.graph
        enclosures, regularity = system.enclose(box)
        if regularity < Regularity.SINGULAR:
            return poles
        ranges = dict(zip(system.slots, enclosures.tolist(), strict=True))
        causes: dict[int, set[int]] = {}  # for each node that may be infinite, the poles behind it
        for node in graph.needed_for(system.cost, *system.results):
            op, left, right = graph.nodes[node]
            behind = causes.get(left, set()) | causes.get(right, set())
            if behind and _absorbs(graph, node, left in causes):
                poles.absorbers.add(node)
                if op not in _SIGN_BLIND:
                    poles.dropped.update(k for k in behind if _has_two_signs(graph, k, ranges))
                behind = set()
            if (
                touched_poles(op, ranges[left])
                and max(-ranges[node].real, ranges[node].imag) > 1e300
            ):
                behind = behind | {node}
            if behind:
                causes[node] = behind
        for result in causes.keys() & {system.cost, *system.results}:
            poles.dropped.update(causes[result])
        return poles


def touched_poles(op: int, operand: complex) -> list[float]:
    """No float is exactly at a pole that repeats."""
    poles = () if RECORDS[op].period else RECORDS[op].poles
    return [pole for pole in poles if operand.real <= pole <= operand.imag]


def _absorbs(graph: Graph, node: int, by_left: bool) -> bool:
    """Whether the node may be finite where one of its operands is infinite."""
    op, left, right = graph.nodes[node]
    other = graph.constants.get(right if by_left else left)
    infinities = np.array([[-math.inf], [math.inf]])
    others = np.array([-1.0, 0.0, 0.5, 2.0] if other is None else [other])
    with np.errstate(all="ignore"):
        values = RECORDS[op].evaluate(*((infinities, others) if by_left else (others, infinities)))
    return bool(np.isfinite(values).any())


def _has_two_signs(graph: Graph, node: int, ranges: dict[int, complex]) -> bool:
    """NumPy's 1 / 0 takes the sign of the zero, which an enclosure that ends there cannot know."""
    op, operand, _ = graph.nodes[node]
    return op is Op.RECIPROCAL and ranges[operand].real < 0
