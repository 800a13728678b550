"""Recognise a linear constraint that is given as a function, for the methods with `lipschitz=`."""

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Constraint
from lipschitz_simplex._errors import TraceError
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._tracing.record import record_constraint


def linear_rows(
    constraint: Constraint, lower: Floats, upper: Floats
) -> tuple[Floats, Floats] | None:
    """(matrix, offsets) if the function is seen to be matrix @ x + offsets; otherwise None."""
    n, graph = len(lower), Graph(len(lower))
    try:
        results = record_constraint(graph, constraint, lower, upper)
    except TraceError:
        return None
    forms = dict(enumerate(np.eye(n, n + 1)))  # the slopes of each node, and last its offset
    with np.errstate(all="ignore"):
        for node in graph.needed_for(*results)[n:] if results else ():
            if (form := _form(graph, node, forms)) is None:
                return None
            forms[node] = form
    table = np.array([forms[node] for node in results]).reshape(-1, n + 1)
    return (table[:, :n], table[:, n]) if np.isfinite(table).all() else None


def _form(graph: Graph, node: int, forms: dict[int, Floats]) -> Floats | None:
    op, left, right = graph.nodes[node]
    if op is Op.CONSTANT:
        return np.append(np.zeros(graph.dimension), graph.constants[node])
    a, b = forms[left], forms[right]
    if graph.is_fixed(node):
        return np.append(np.zeros(graph.dimension), RECORDS[op].evaluate(a[-1], b[-1]))
    if factors := graph.factors(node):
        product: Floats = forms[factors[0]][-1] * forms[factors[1]]
        return product
    return {Op.ADD: a + b, Op.SUBTRACT: a - b, Op.NEGATE: -a}.get(op)
