"""Trace one function into a shared graph, and compare the tracing with the function."""

import contextlib
import math
from collections.abc import Callable, Iterator

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Constraint, Domain, FeasibleSet
from lipschitz_simplex._errors import ObjectiveError, TraceError
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.checking import compare
from lipschitz_simplex._tracing.points import scattered_points
from lipschitz_simplex._tracing.record import record_values

_REACH = 10.0  # how far the comparison looks along an open side


def record_cost(
    graph: Graph, objective: Objective, feasible: FeasibleSet, maxfun: int | None, deadline: float
) -> tuple[int, int]:
    """The node of the cost, and how often the objective was called. The graph must be new."""
    box = feasible.lower, feasible.upper
    with _own_errors_first(objective.value_or_nan, *box):
        nodes = record_values(
            graph,
            objective.func,
            objective.args,
            *box,
            columns=objective.vectorized,
            deadline=deadline,
        )
    if len(nodes) != 1:
        raise ObjectiveError(f"the objective must return one real number, not {len(nodes)}")

    def value(x: Floats) -> Floats:
        if feasible.keep_feasible and feasible.violation(x) > 0:
            raise ValueError("there is nothing to compare outside the constraints")
        return objective.unchecked_values(x[np.newaxis])

    calls = graph.calls
    calls += compare(graph, nodes, value, *_finite(*box), maxfun=maxfun, deadline=deadline)
    return nodes[0] if objective.sense == "min" else graph.apply(
        Op.NEGATE, nodes[0], nodes[0]
    ), calls


def record_constraint(
    graph: Graph, constraint: Constraint, lower: Floats, upper: Floats, deadline: float = math.inf
) -> list[int]:
    """The nodes of a constraint's values."""
    name = constraint.name
    with _own_errors_first(constraint.values, lower, upper):
        nodes = record_values(
            graph, constraint.func, constraint.args, lower, upper, name=name, deadline=deadline
        )
    if nodes:
        compare(
            graph, nodes, constraint.values, *_finite(lower, upper), name=name, deadline=deadline
        )
    return nodes


@contextlib.contextmanager
def _own_errors_first(
    function: Callable[[Floats], object], lower: Floats, upper: Floats
) -> Iterator[None]:
    """If tracing fails, call the function on numbers: a mistake in it then shows as its own."""
    try:
        yield
    except (TraceError, ObjectiveError) as refusal:
        failure = refusal
    else:
        return
    with np.errstate(all="ignore"):
        function(scattered_points(Domain(*_finite(lower, upper)))[0])
    raise failure


def _finite(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    centre = np.clip(0.0, lower, upper)
    return (
        np.where(np.isinf(lower), centre - _REACH, lower),
        np.where(np.isinf(upper), centre + _REACH, upper),
    )
