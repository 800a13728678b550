"""Before a search under constraints: look for feasible points at which a function is undefined.

The search passes over such points. That is an error if the objective is NaN there, or unbounded
nearby, or if the user's functions have a value there after all.
"""

import math
from collections.abc import Iterator
from itertools import compress, islice

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine.open_bounds import narrowed
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.model.poles import Poles, touched_poles
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.plan import definedness
from lipschitz_simplex._boxes.plan.definedness import name_of
from lipschitz_simplex._boxes.points.solutions import UserFunctions
from lipschitz_simplex._boxes.rules.base import SearchSettings, side_search
from lipschitz_simplex._boxes.rules.constrained import ConstrainedProblem
from lipschitz_simplex._errors import DomainError, ObjectiveError, format_point
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._expression.operations import RECORDS, Regularity

_MOST_SEARCHES = 24
_CLEARLY = 1e-6  # how far outside its domain an operand must be, for the size of its range


def require_defined(system: System, box: Intervals, deadline: float) -> None:
    """Raise an ObjectiveError, naming a point and the user's line, if one is found."""
    if system.enclose(box)[1] < Regularity.CLIPPED:
        return
    graph = system.graph
    _require_positive_bases(system, box)
    if not any(_doubts(system, box)):
        return
    constraints = System.of(
        graph, graph.constant(0.0), system.results, system.limits, system.integral
    )
    if (feasible := narrowed(constraints, box, math.inf)) is None:
        return
    doubts = list(islice(_doubts(system, feasible), _MOST_SEARCHES))
    for (node, operand, outside), until in definedness.in_turn(doubts, deadline):
        if (x := _feasible_point(system, feasible, operand, outside, set(), until)) is not None:
            verdict = (
                "undefined or unbounded near" if outside.real == outside.imag else "undefined at"
            )
            raise ObjectiveError(
                f"the objective is {verdict} x = {format_point(x)}, because of "
                f"{name_of(graph, node)}. That point is feasible, and the objective must be finite "
                "wherever the constraints hold. So narrow the bounds, add a constraint or define "
                "it there."
            )


def check_poles(
    functions: UserFunctions, box: Intervals, most_calls: float, deadline: float
) -> tuple[str | None, int]:
    """Ask the user's functions about a whole point at each pole that the search would drop.

    Return a note that names such a point, and the calls of the objective that were made.
    """
    system, note, calls = functions.system, None, 0
    if not system.integral.any():
        return note, calls
    graph, ranges = system.graph, system.enclose(box)[0].tolist()
    questions = [
        (node, pole)
        for node in sorted(Poles.of(system, box).dropped)
        for pole in touched_poles(graph.nodes[node][0], ranges[system.slots[graph.nodes[node][1]]])
    ]
    for (node, pole), until in definedness.in_turn(questions[:_MOST_SEARCHES], deadline):
        operand = graph.nodes[node][1]
        x = _feasible_point(
            system, box, operand, complex(pole, pole), _spoilt_by(system, operand), until
        )
        if x is None or calls >= most_calls or not _is_at_pole(system, node, x):
            continue
        where, calls = f"x = {format_point(x)}, at a pole of {name_of(graph, node)}", calls + 1
        if functions.have_values_at(x):
            raise ObjectiveError(
                f"the functions are finite at the feasible point {where}, but no bound can be "
                "derived there. Treat that case apart with np.where, or leave it out of the bounds."
            )
        note = note or f"Points where a function is not finite were left out, such as {where}."
    return note, calls


def _spoilt_by(system: System, operand: int) -> set[int]:
    """The nodes that depend on a pole of this operand."""
    spoilt: set[int] = set()
    for node in sorted(system.slots):
        op, left, right = system.graph.nodes[node]
        if left in spoilt or right in spoilt or (left == operand and RECORDS[op].poles):
            spoilt.add(node)
    return spoilt


def _is_at_pole(system: System, node: int, x: Floats) -> bool:
    """Exactly, and in a branch that is taken."""
    is_singular = system.enclose(intervals(x, x))[1] == Regularity.SINGULAR
    return is_singular and not math.isfinite(GraphFunction(system.graph, [node])(x).item())


def _feasible_point(
    system: System, box: Intervals, node: int, values: complex, ignored: set[int], deadline: float
) -> Floats | None:
    """One at which a node has one of these values, if a side search finds any."""
    graph, kept = system.graph, [result not in ignored for result in system.results]
    results, limits = (
        [*compress(system.results, kept), node],
        np.append(system.limits[kept], values),
    )
    question = System.of(graph, graph.constant(0.0), results, limits, system.integral)
    problem = ConstrainedProblem(question, box, SearchSettings())
    return side_search(problem, question.few_nodes, deadline, abs_gap=1e-3).solution


def _doubts(system: System, box: Intervals) -> Iterator[tuple[int, int, complex]]:
    """Operations of the cost, each with a node and values of it that would be a fault."""
    graph, ranges = system.graph, system.enclose(box)[0].tolist()
    is_unbounded = ranges[system.slots[system.cost]].real == -math.inf
    unconditional = _unconditional(graph, system.cost)
    for node in graph.needed_for(system.cost):
        op, left, _ = graph.nodes[node]
        operand, value = ranges[system.slots[left]], ranges[system.slots[node]]
        size = max(-operand.real, operand.imag)
        margin = _CLEARLY * (min(size, 1e6) if size < math.inf else 1.0)
        for doubt in definedness.ends_of_domains(graph, [node]):
            if doubt.may_pass(operand, margin):
                ends = doubt.end - doubt.sign * margin, -doubt.sign * math.inf
                yield node, left, complex(min(ends), max(ends))
        if is_unbounded and node in unconditional and math.isinf(value.imag - value.real):
            if op is Op.TAN:  # no float is at one of its poles
                yield node, graph.apply(Op.COS, left, left), 0j
            for pole in touched_poles(op, operand):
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
