"""From a request without a constant to a problem with derived bounds."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.unconstrained import boxes
from lipschitz_simplex._boxes.unconstrained.definedness import require_defined
from lipschitz_simplex._boxes.unconstrained.problem import Settings
from lipschitz_simplex._boxes.unconstrained.untraced import Untraced
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.ops import Op
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.sums import has_rows
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.record import check, scattered_points, trace
from lipschitz_simplex._tracing.refusal import OutOfTime

_MOST_ROWS_AS_NODES = 5000
_LIMITS = "time_limit", "node_limit", "budget_limit", "interrupted"
_NO_BOUND = (
    "No finite bound can be proved, because of a point where the objective is 0/0, infinite or "
    "overflows. Narrow the bounds to leave such points out."
)
_NO_FINITE_VALUE = "The objective is infinitely bad at every point of the domain."


def plan(request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]) -> Plan:
    """Trace the objective, and choose the rules that optimise it over the domain."""
    objective = request.objective
    known: dict[str, Any] = {"objective": objective, "domain": domain, "x0": x0}
    try:
        expression = _trace(request, domain)
    except OutOfTime as stop:
        options = {**options, "checkpoint": None, "workers": 1}  # nothing to save or to share
        untraced = Untraced(objective.sense)
        return _DerivedPlan(
            problem=untraced, options=options, setup_calls=stop.calls, expression=None, **known
        )
    calls = expression.calls
    options = with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    require_defined(expression, domain, request.deadline)
    settings = Settings(
        objective=objective,
        atol=options["abs_gap"],
        x0=x0,
        all_optima=bool(request.all_optima),
        has_checkpoint=options.get("checkpoint") is not None,
        time_limit=options.get("time_limit") or math.inf,
    )
    problem = _rules_for(expression)(expression, domain, settings)
    return _DerivedPlan(
        problem=problem, options=options, setup_calls=calls, expression=expression, **known
    )


def _rules_for(expression: Expression) -> Callable[..., bb.BatchProblem[Floats]]:
    if not has_rows(expression):
        return boxes.Boxes
    from lipschitz_simplex._boxes.unconstrained import fits

    return fits.Boxes


def _trace(request: Request, domain: Domain) -> Expression:
    """With rows, unless they share a rounded parameter: its cases need a node for each row."""
    objective, maxfun, deadline = request.objective, request.maxfun, request.deadline
    if isinstance(given := objective.func, GraphFunction):
        return Expression.of(given.graph, given.cost(objective.sense), "min")
    expression = trace(objective, domain, rows=True, maxfun=maxfun, deadline=deadline)
    graph, calls = expression.graph, expression.calls
    if maxfun is None and has_rows(expression) and max(graph.rows) <= _MOST_ROWS_AS_NODES:
        scalars = (graph.nodes[node][0] for node in expression.positions if not graph.rows[node])
        if not {Op.FLOOR, Op.RINT}.isdisjoint(scalars):
            expression = trace(objective, domain, maxfun=None, deadline=deadline)
            expression.graph.calls += calls
    return expression


@attrs.frozen(eq=False, kw_only=True)
class _DerivedPlan(Plan):
    objective: Objective
    expression: Expression | None
    domain: Domain
    x0: Floats | None  # the answer, if a limit comes before the search has any

    def finish(self, outcome: OptimizeResult) -> None:
        """Report the objective's own value at x, which the search only enclosed."""
        if outcome.status == "infeasible":
            outcome.ending = _NO_FINITE_VALUE
        elif outcome.status == "resolution_limit" and math.isinf(outcome.bound):
            outcome.ending = _NO_BOUND
        if outcome.x is None and outcome.status in _LIMITS:
            start = scattered_points(self.domain)[0] if self.x0 is None else self.x0
            value, outcome.nfev = self.objective.value_or_nan(start), outcome.nfev + 1
            if math.isfinite(value):
                outcome.x, outcome.fun = start.copy(), value + 0.0
        elif outcome.x is not None and outcome.status != "unbounded":
            with np.errstate(all="ignore"):
                outcome.fun, outcome.nfev = self.objective.value(outcome.x) + 0.0, outcome.nfev + 1
            if self.expression is not None:
                check(self.expression, self.objective, outcome.x, outcome.fun)
