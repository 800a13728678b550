"""From a request without a constant to a problem with derived bounds."""

import math
from collections.abc import Iterator
from typing import Any

import attrs
from scipy.optimize import OptimizeResult

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.plan import definedness
from lipschitz_simplex._boxes.plan.base import BoxPlan, settings_of
from lipschitz_simplex._boxes.plan.definedness import Doubt
from lipschitz_simplex._boxes.rules.base import SearchSettings, side_search
from lipschitz_simplex._boxes.rules.unconstrained import Boxes
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.operations import RECORDS, Op, Regularity
from lipschitz_simplex._expression.sums import enclosure, has_rows
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.checking import check
from lipschitz_simplex._tracing.points import scattered_points
from lipschitz_simplex._tracing.record import trace
from lipschitz_simplex._tracing.refusal import OutOfTime

_MOST_ROWS_AS_NODES = 5000
_NODES, _NODES_WITH_ROWS = 2_000, 100  # of a side search
_FULL_SEARCHES, _LEAST_NODES = 8, 30  # more searches than these share their nodes
_ROUNDING = 1e-12  # how far, relative to its size, an operand may seem to pass an end
_NO_BOUND = (
    "No finite bound can be proved, because of a point where the objective is 0/0, infinite or "
    "overflows. Narrow the bounds to leave such points out."
)
_NO_FINITE_VALUE = "The objective is infinitely bad at every point of the domain."

_Question = tuple[Doubt, int, float]
"""An end, and a node that is below a limit only where that end is passed."""


def plan(request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]) -> Plan:
    """Trace the objective, and choose the rules that optimise it over the domain."""
    try:
        expression = _trace(request, domain)
    except OutOfTime as stop:
        return _UnconstrainedPlan.out_of_time(request, x0, options, stop.calls)
    calls = expression.calls
    options = with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    require_defined(expression, domain, request.deadline)
    problem = _rules_for(expression, domain, settings_of(request, x0, options))
    return _UnconstrainedPlan(
        problem=problem,
        options=options,
        setup_calls=calls,
        request=request,
        x0=x0,
        expression=expression,
    )


def _rules_for(expression: Expression, domain: Domain, settings: SearchSettings) -> Boxes:
    """The code for rows of data is loaded only if it is needed."""
    if not has_rows(expression):
        return Boxes(expression, domain, settings)
    from lipschitz_simplex._boxes.rules.fits import Fits

    return Fits(expression, domain, settings)


def _trace(request: Request, domain: Domain) -> Expression:
    """With rows, unless they share a rounded parameter: its cases need a node for each row."""
    objective, maxfun, deadline = request.objective, request.maxfun, request.deadline
    if isinstance(given := objective.func, GraphFunction):
        return Expression.of(given.graph, given.cost(objective.sense), "min")
    expression = trace(objective, domain, rows=True, maxfun=maxfun, deadline=deadline)
    graph, calls = expression.graph, expression.calls
    if maxfun is None and has_rows(expression) and max(graph.rows) <= _MOST_ROWS_AS_NODES:
        scalars = (graph.nodes[node][0] for node in expression.positions if not graph.rows[node])
        if any(RECORDS[op].is_whole and RECORDS[op].arity == 1 for op in scalars):
            expression = trace(objective, domain, maxfun=None, deadline=deadline)
            expression.graph.calls += calls
    return expression


def require_defined(expression: Expression, domain: Domain, deadline: float = math.inf) -> None:
    """Raise an ObjectiveError if an operand is found to pass an end of its operation's domain.

    To touch that end is allowed, even at a pole.
    """
    graph, nodes = expression.graph, _NODES_WITH_ROWS if has_rows(expression) else _NODES
    doubts = list(definedness.ends_of_domains(graph, expression.positions))
    if not doubts or enclosure(expression)(domain.lower, domain.upper)[1] < Regularity.CLIPPED:
        return
    pose = _questions_on_rows if has_rows(expression) else _questions
    questions = list(pose(expression, domain, doubts))
    nodes = max(_LEAST_NODES, nodes * _FULL_SEARCHES // max(len(questions), _FULL_SEARCHES))
    for (doubt, measure, limit), until in definedness.in_turn(questions, deadline):
        problem = _rules_for(Expression.of(graph, measure, "min"), domain, SearchSettings())
        target = math.nextafter(limit, -math.inf)
        found = side_search(problem, nodes, until, incumbent=(limit, domain.lower), target=target)
        if found.solution is not None and found.value is not None and found.value < limit:
            raise ObjectiveError(
                f"the objective is undefined {doubt.passed_at(graph, found.solution)}. Narrow the "
                "bounds, or define it there; an infinitely bad value will do."
            )


def _questions(expression: Expression, domain: Domain, doubts: list[Doubt]) -> Iterator[_Question]:
    """Minimise or maximise each operand whose enclosure passes an end."""
    graph, inside = expression.graph, scattered_points(domain)[0]
    ranges, samples = (
        dict(zip(expression.positions, expression.enclose(*corners)[0].tolist(), strict=True))
        for corners in ((domain.lower, domain.upper), (inside, inside))
    )
    for doubt in doubts:
        slack = _ROUNDING * min(abs(samples[doubt.operand].real), 1e100)
        if doubt.may_pass(ranges[doubt.operand], slack):
            operand = doubt.operand
            measure = operand if doubt.sign > 0 else graph.apply(Op.NEGATE, operand, operand)
            yield doubt, measure, doubt.sign * doubt.end - slack


def _questions_on_rows(
    expression: Expression, domain: Domain, doubts: list[Doubt]
) -> Iterator[_Question]:
    """Minimise, for each end, the sum of what the rows fall short."""
    graph, inside = expression.graph, scattered_points(domain)[0]

    def total(node: int) -> int:
        return graph.apply(Op.SUM, node, node) if graph.rows[node] else node

    for doubt in doubts:
        size = Expression.of(graph, total(graph.apply(Op.ABS, doubt.operand, doubt.operand)), "min")
        slack = _ROUNDING * min(enclosure(size)(inside, inside)[0].imag, 1e100)
        clearance = graph.subtract(*(doubt.operand, graph.constant(doubt.end))[:: doubt.sign])
        yield doubt, total(graph.apply(Op.MINIMUM, clearance, graph.constant(0.0))), -slack


@attrs.frozen(eq=False, kw_only=True)
class _UnconstrainedPlan(BoxPlan):
    expression: Expression | None = None

    def finish(self, outcome: OptimizeResult) -> None:
        if outcome.status == "infeasible":
            outcome.ending = _NO_FINITE_VALUE
        elif outcome.status == "resolution_limit" and math.isinf(outcome.bound):
            outcome.ending = _NO_BOUND
        super().finish(outcome)

    def _check(self, x: Floats, value: float) -> None:
        if self.expression is not None:
            check(self.expression, self.request.objective, x, value)
