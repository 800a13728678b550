"""Before a search under constraints: look for a feasible point at which the objective is undefined.

A pole that is only touched is harmless, unless it leaves the cost without a bound.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from lipschitz_simplex._boxes.examine.open_bounds import narrowed
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.plan import definedness
from lipschitz_simplex._boxes.plan.definedness import name_of
from lipschitz_simplex._boxes.rules.base import SearchSettings, side_search
from lipschitz_simplex._boxes.rules.constrained import ConstrainedProblem
from lipschitz_simplex._errors import DomainError, ObjectiveError, format_point
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._expression.operations import RECORDS, Regularity

_MOST_SEARCHES = 24
_NODES = 200
_CLEARLY = 1e-6  # how far outside its domain an operand must be, for the size of its range


def require_defined(system: System, box: Intervals, deadline: float) -> None:
    """Raise an ObjectiveError, naming a point and the user's line, if one is found."""
    if system.enclose(box)[1] < Regularity.CLIPPED:
        return
    graph, nothing = system.graph, system.graph.constant(0.0)
    _require_positive_bases(system, box)
    if not any(_doubts(system, box)):
        return
    constraints = System.of(graph, nothing, system.results, system.limits, system.integral)
    if (feasible := narrowed(constraints, box, math.inf)) is None:
        return
    doubts = list(islice(_doubts(system, feasible), _MOST_SEARCHES))
    for (node, operand, outside), until in definedness.in_turn(doubts, deadline):
        results, limits = [*system.results, operand], np.append(system.limits, outside)
        question = System.of(graph, nothing, results, limits, system.integral)
        problem = ConstrainedProblem(question, feasible, SearchSettings())
        if (x := side_search(problem, _NODES, until, abs_gap=1e-3).solution) is not None:
            verdict = (
                "undefined or unbounded near" if outside.real == outside.imag else "undefined at"
            )
            raise ObjectiveError(
                f"the objective is {verdict} x = {format_point(x)}, because of "
                f"{name_of(graph, node)}. That point is feasible, and the objective must be finite "
                "wherever the constraints hold. So narrow the bounds, add a constraint or define "
                "it there."
            )


def _doubts(system: System, box: Intervals) -> Iterator[tuple[int, int, complex]]:
    """Operations of the cost, each with a node and values of it that would be a fault."""
    graph, ranges = system.graph, system.enclose(box)[0].tolist()
    is_unbounded = ranges[system.slots[system.cost]].real == -math.inf
    unconditional = _unconditional(graph, system.cost)
    for node in graph.needed_for(system.cost):
        op, left, _ = graph.nodes[node]
        operand, value = ranges[system.slots[left]], ranges[system.slots[node]]
        margin = _CLEARLY * min(max(-operand.real, operand.imag), 1e6)
        for doubt in definedness.ends_of_domains(graph, [node]):
            if doubt.may_pass(operand, margin):
                ends = doubt.end - doubt.sign * margin, -doubt.sign * math.inf
                yield node, left, complex(min(ends), max(ends))
        if is_unbounded and node in unconditional and math.isinf(value.imag - value.real):
            if op is Op.TAN:  # no float is at one of its poles
                yield node, graph.apply(Op.COS, left, left), 0j
                continue
            for pole in RECORDS[op].poles:
                if operand.real <= pole <= operand.imag:
                    yield node, left, complex(pole, pole)


def _unconditional(graph: Graph, result: int) -> set[int]:
    """The nodes that a result depends on whichever way its conditions turn out."""
    reached = {result}
    for node in reversed(graph.needed_for(result)):
        op, left, right = graph.nodes[node]
        if node in reached and op not in (Op.LESS, Op.EITHER):
            reached |= {left, right}
    return reached


def _require_positive_bases(system: System, box: Intervals) -> None:
    """NumPy gives (-2) ** k a value for a whole k, which the enclosures would miss."""
    graph, ranges = system.graph, system.enclose(box)[0]
    for node in system.slots if system.integral.any() else ():
        op, left, right = graph.nodes[node]
        if op is Op.POWER and not graph.is_fixed(right) and ranges[system.slots[left]].real < -1e-9:
            raise DomainError(
                f"the exponent of {name_of(graph, node)} depends on x, so its base must not be "
                "negative anywhere within the bounds. Narrow them, or np.round a whole exponent."
            )
