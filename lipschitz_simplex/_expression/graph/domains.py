"""Where the operations are defined. Ranges are intervals, stored as complex numbers."""

from math import inf, isfinite

from lipschitz_simplex._expression.graph.nodes import Graph, Op

EDGES = {  # the left operand must stay between these
    **dict.fromkeys([Op.SQRT, Op.LOG, Op.POWER, Op.X_LOG_X, Op.LOG_GAMMA], (0.0, inf)),
    **dict.fromkeys([Op.ARCSIN, Op.ARCCOS, Op.ARCTANH], (-1.0, 1.0)),
    Op.ARCCOSH: (1.0, inf),
}
PARTIAL = frozenset({*EDGES, Op.RECIPROCAL, Op.TAN})


def may_leave(op: Op, operand: complex) -> bool:
    """Whether the operand may pass an edge of the domain, which gives NaN."""
    low, high = EDGES.get(op, (-inf, inf))
    return operand.real < low or operand.imag > high


def may_touch(op: Op, operand: complex) -> bool:
    """Whether the operand may reach a pole, or an edge of the domain."""
    if op in EDGES:
        low, high = EDGES[op]
        return operand.real <= low or high <= operand.imag < inf or operand.imag > high
    return op is Op.TAN or (op is Op.RECIPROCAL and operand.real <= 0 <= operand.imag)


def is_total(graph: Graph, result: int) -> bool:
    """Whether a node is finite for every x, whatever the bounds."""
    return all(
        (graph.nodes[node][0] not in PARTIAL or graph.is_fixed(node))
        and isfinite(graph.constants.get(node, 0.0))
        for node in graph.needed_for(result)
    )
