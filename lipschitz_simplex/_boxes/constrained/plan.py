"""From a request with constraints, integers or open bounds to the rules that solve it."""

import math
from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.constrained import open_bounds
from lipschitz_simplex._boxes.constrained.definedness import require_defined
from lipschitz_simplex._boxes.constrained.functions import Functions
from lipschitz_simplex._boxes.constrained.problem import ConstrainedProblem
from lipschitz_simplex._boxes.constrained.side_search import SideSearch
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.model.tracing import trace_system
from lipschitz_simplex._boxes.points.last_resort import feasible_point
from lipschitz_simplex._boxes.unconstrained.untraced import Untraced
from lipschitz_simplex._domain import Domain, FeasibleSet
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._expression.intervals.arithmetic import Intervals, intervals
from lipschitz_simplex._jit import until
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.record import scattered_points
from lipschitz_simplex._tracing.refusal import OutOfTime

_LONG_TAPE = 300  # examining the root may then take all the time, so a descent comes first


@attrs.frozen(eq=False)
class _ConstrainedPlan(Plan):
    request: Request = attrs.field(kw_only=True)
    start: Floats = attrs.field(kw_only=True)
    """Where to look for a feasible point, if the time is up before the search has one."""
    ceiling: float = attrs.field(default=math.inf, kw_only=True)
    """Points that cost more than this may have been left out of the box."""

    def finish(self, outcome: OptimizeResult) -> None:
        """Report the objective's own value at x, and a bound that holds outside the box too."""
        objective = self.request.objective
        sign = 1 if objective.sense == "min" else -1
        outcome.bound = sign * min(sign * outcome.bound, self.ceiling)
        if outcome.status == "infeasible" and self.ceiling < math.inf:
            outcome.status = bb.Status.RESOLUTION_LIMIT
        if outcome.x is not None:
            outcome.fun, outcome.nfev = objective.value(outcome.x) + 0.0, outcome.nfev + 1
        elif outcome.status == "time_limit":
            self._report_any_feasible_point(outcome)
        if outcome.x is None and outcome.status not in ("infeasible", "cutoff"):
            outcome.note = "No feasible point was found; a feasible x0 would be used."

    def _report_any_feasible_point(self, outcome: OptimizeResult) -> None:
        x = feasible_point(self.request.feasible, self.start, self.request.ctol)
        if x is not None:
            value, outcome.nfev = self.request.objective.value_or_nan(x), outcome.nfev + 1
            if math.isfinite(value):
                outcome.x, outcome.fun = x, value + 0.0


def plan(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    """Trace the functions, find a finite box around the solutions, and set up its search."""
    with_budget(options, request.maxfun, 2)  # refuses a `maxfun` that cannot pay for any call
    try:
        system, calls = trace_system(request.objective, feasible, request.maxfun, request.deadline)
        with until(request.deadline, lambda: OutOfTime(calls)):
            return _plan_for(system, calls, request, feasible, x0, options)
    except OutOfTime as stop:
        options = {**options, "checkpoint": None, "workers": 1}  # nothing to save or to share
        untraced, start = Untraced(request.objective.sense), _start(feasible, x0)
        return _ConstrainedPlan(untraced, options, stop.calls, request=request, start=start)


def _plan_for(
    system: System,
    calls: int,
    request: Request,
    feasible: FeasibleSet,
    x0: Floats | None,
    options: dict[str, Any],
) -> Plan:
    options = with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    box, ceiling = open_bounds.whole(system, intervals(feasible.lower, feasible.upper)), math.inf
    if not _are_possible(system.limits) or not _are_possible(box):
        return Plan(None, options)
    side = SideSearch(request.deadline)
    if not feasible.is_bounded:
        if (narrowed := open_bounds.narrowed(system, box, math.inf)) is None:
            return Plan(None, options)
        box = narrowed
        if not open_bounds.is_closed(box):
            try:
                box, x0, ceiling = _closed_by_a_solution(system, box, x0, request.ctol, side)
            except DomainError:
                if side.seconds_left:
                    raise
                raise OutOfTime(calls) from None  # with more time, a bound might have been found
    require_defined(system, box, side)
    start = _start(feasible, x0)
    if request.deadline < math.inf and len(system.tape) > _LONG_TAPE:
        x0 = np.clip(start, box.real, box.imag)
    problem = ConstrainedProblem(
        system,
        box,
        Functions(request.objective, feasible, system),
        ctol=request.ctol,
        atol=options["abs_gap"],
        x0=x0,
        all_optima=bool(request.all_optima),
    )
    return _ConstrainedPlan(problem, options, calls, request=request, start=start, ceiling=ceiling)


def _start(feasible: FeasibleSet, x0: Floats | None) -> Floats:
    """x0, or else a point of the box that is near its middle, but on none of its symmetries."""
    if x0 is None:
        x0 = scattered_points(Domain(feasible.lower, feasible.upper))[0]
    return np.where(feasible.integral, np.rint(x0), x0)


def _are_possible(ranges: Intervals) -> bool:
    low, high = ranges.real, ranges.imag
    return bool(np.all((low <= high) & (low < math.inf) & (high > -math.inf)))


def _closed_by_a_solution(
    system: System, box: Intervals, x0: Floats | None, ctol: float, side: SideSearch
) -> tuple[Intervals, Floats, float]:
    """A finite box, a solution in it, and a cost that every feasible point outside it exceeds."""
    found = open_bounds.first_solution(system, box, x0, ctol, side)
    if found is None:
        raise open_bounds.still_open(box, has_solution=False)
    cost, x = found
    ceiling = cost + 1e-3 * (1 + abs(cost))
    better = open_bounds.narrowed(system, box, ceiling)
    if better is None:  # x is feasible only to the tolerance
        return intervals(x, x), x, ceiling
    if not open_bounds.is_closed(better):
        raise open_bounds.still_open(better, has_solution=True)
    return intervals(np.minimum(better.real, x), np.maximum(better.imag, x)), x, ceiling
