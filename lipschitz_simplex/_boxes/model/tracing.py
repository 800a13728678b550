"""Trace the objective and all constraints into one system."""

import functools
import math
from fractions import Fraction

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._domain import FeasibleSet, Simplex
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.interval import intervals
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import record_constraint, record_cost


def trace_system(
    objective: Objective, feasible: FeasibleSet, maxfun: int | None, deadline: float
) -> tuple[System, int]:
    """The system, and how often the objective was called. Linear constraints come first."""
    if isinstance(given := objective.func, GraphFunction):
        graph, calls = given.graph, 0
        cost = given.cost(objective.sense)
    else:
        graph = Graph(len(feasible.lower))
        cost, calls = record_cost(graph, objective, feasible, maxfun, deadline)
    tables = [(feasible.matrix, feasible.low, feasible.high)]
    if feasible.simplex is not None:
        tables.append(facets(feasible.simplex))
    results = [_linear_node(graph, row) for matrix, _, _ in tables for row in matrix.tolist()]
    limits = [intervals(low, high) for _, low, high in tables]
    for constraint in feasible.functions:
        if isinstance(constraint.func, GraphFunction):
            assert constraint.func.graph is graph
            nodes = constraint.func.nodes
        else:
            nodes = record_constraint(
                graph, constraint, feasible.lower, feasible.upper, deadline, feasible.integral
            )
        results += nodes
        limits.append(intervals(*constraint.limits(len(nodes))))
    return System.of(graph, cost, results, np.concatenate(limits), feasible.integral), calls


def _linear_node(graph: Graph, row: list[float]) -> int:
    terms = [graph.multiply(graph.constant(c), i) for i, c in enumerate(row) if c]
    return functools.reduce(graph.add, terms, graph.constant(0.0))


def facets(simplex: Simplex) -> tuple[Floats, Floats, Floats]:
    """A simplex as low <= A @ x <= high, with each number correctly rounded.

    Gauss-Jordan elimination solves V'w = x, sum(w) = 1 for the weights w, which must not be
    negative. For a flat simplex some rows are left over, and they are its equations.
    """
    count, n = simplex.vertices.shape
    given = np.hstack([np.vstack([simplex.vertices.T, np.ones(count)]), np.eye(n + 1)])
    table = [list(map(Fraction, row)) for row in given.tolist()]
    for k in range(count):
        pivot = table.pop(next(r for r in range(k, n + 1) if table[r][k]))
        pivot = [entry / pivot[k] for entry in pivot]
        table = [
            [a - row[k] * b for a, b in zip(row, pivot, strict=True)] if row[k] else row
            for row in table
        ]
        table.insert(k, pivot)
    solved = np.array(table, dtype=np.float64)[:, count:]
    low = -solved[:, n]
    return solved[:, :n], low, np.where(np.arange(n + 1) < count, math.inf, low)
