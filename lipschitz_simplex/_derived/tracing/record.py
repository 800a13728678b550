"""Record a Python function as a tape, and check that the tape computes the same."""

import math
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.graph.nodes import Graph
from lipschitz_simplex._derived.intervals.expression import Expression
from lipschitz_simplex._derived.tracing.rebinding import rebind
from lipschitz_simplex._derived.tracing.refusal import explain
from lipschitz_simplex._derived.tracing.symbols import Symbol, as_symbols
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import TraceError, format_point
from lipschitz_simplex._objective import Objective

_CHECKS = 3
SETUP_CALLS = _CHECKS + 1  # how often `trace` calls the function


def trace(objective: Objective, domain: Domain) -> Expression:
    """The objective as an expression. It is called on numbers first, for its own errors to show."""
    points, graph = scattered_points(domain), Graph(len(domain.lower))
    with np.errstate(all="ignore"):  # NaN and infinity are reported as errors instead
        values = objective.values(points)
        try:
            result = _record(objective, graph)
        except Exception as error:
            raise explain(graph.refusal or error) from None
    expression = Expression.of(graph, result, objective.sense)
    for x, value in zip(points, values.tolist(), strict=True):
        check(expression, objective, x, value)
    return expression


def check(expression: Expression, objective: Objective, x: Floats, value: float) -> None:
    """Refuse the expression unless it gives `value` at x, as the function did."""
    cost = complex(expression.enclose(x, x)[0][-1])
    lower, upper = (cost.real, cost.imag) if objective.sense == "min" else (-cost.imag, -cost.real)
    slack = 16 * (upper - lower) + 1e-12 * abs(value)  # for sums taken in another order
    if not lower - slack <= value <= upper + slack:
        raise TraceError(
            f"cannot derive bounds: at x = {format_point(x)} the objective returned {value}, but "
            f"the operations traced from it give {upper}. It must depend on x and args only: not "
            "on random numbers, earlier calls or the type of x. Or give a Lipschitz constant, as "
            "in lipschitz=10.0."
        )


def _record(objective: Objective, graph: Graph) -> int:
    """Call the function on symbols, and return the node of its result."""
    variables = [Symbol(graph, i) for i in range(graph.dimension)]
    x = as_symbols(variables)
    function = rebind(objective.func, objective.args)
    returned: Any = as_symbols(function(x[:, np.newaxis] if objective.vectorized else x)).item()
    if graph.refusal is not None:  # the function caught it, and went on
        raise graph.refusal
    node = variables[0].node_of(returned)
    assert node is not None
    return node


def scattered_points(domain: Domain) -> Floats:
    """Points inside the domain, irregular enough to meet no symmetry of the function."""
    count = len(domain.lower) if domain.simplices is None else domain.simplices.shape[1]
    steps = np.arange(1, _CHECKS * count + 1).reshape(_CHECKS, count)
    weights = 0.01 + 0.98 * (steps * math.sqrt(2) % 1)
    if domain.simplices is None:
        points = (1 - weights) * domain.lower + weights * domain.upper
    else:
        points = weights / weights.sum(axis=1, keepdims=True) @ domain.simplices[0]
    return np.clip(points, domain.lower, domain.upper)
