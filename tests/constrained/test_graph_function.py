"""A problem that is given as a graph is solved without tracing."""

import math

import pytest
from scipy.optimize import NonlinearConstraint

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._expression.graph.nodes import Graph


@pytest.mark.parametrize(
    ("optimise", "limits", "status", "value"),
    [
        (ls.maximize, None, "optimal", 4),
        (ls.minimize, None, "optimal", -4),
        (ls.maximize, (-math.inf, 1), "optimal", 0.5),
        (ls.minimize, (9, math.inf), "infeasible", None),
    ],
)
def test_a_product_on_a_square_or_a_disc(optimise, limits, status, value):
    graph = Graph(2)
    product, radius = graph.multiply(0, 1), graph.add(graph.multiply(0, 0), graph.multiply(1, 1))
    disc = NonlinearConstraint(GraphFunction(graph, [radius]), *limits) if limits else ()
    found = optimise(GraphFunction(graph, [product]), [(-2, 2)] * 2, constraints=disc)
    assert (found.status, found.fun) == (status, pytest.approx(value, abs=1e-6))


@pytest.mark.filterwarnings("error")
def test_an_optimum_of_zero_is_not_taken_for_a_tiny_objective():
    graph = Graph(1)
    gap = graph.subtract(graph.multiply(0, 0), graph.constant(2.0))
    assert ls.minimize(GraphFunction(graph, [graph.multiply(gap, gap)]), [(0, None)]).success
