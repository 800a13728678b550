"""From a request with constraints, integers or open bounds to the rules that solve it."""

import math
import time
from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine import open_bounds
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.model.tracing import trace_system
from lipschitz_simplex._boxes.plan.base import BoxPlan, settings_of, start_of
from lipschitz_simplex._boxes.plan.undefined_points import require_defined
from lipschitz_simplex._boxes.points.last_resort import feasible_point
from lipschitz_simplex._boxes.points.solutions import UserFunctions
from lipschitz_simplex._boxes.rules.base import SearchSettings, side_search
from lipschitz_simplex._boxes.rules.constrained import ConstrainedProblem
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._jit import until
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.refusal import OutOfTime

_RADII = 1e1, 1e3, 1e6, 1e9  # of the boxes in which a first solution is sought
_NODES = 200
_LONG_TAPE = 300  # examining the root may then take all the time, so a descent comes first


@attrs.frozen(eq=False, kw_only=True)
class _ConstrainedPlan(BoxPlan):
    ceiling: float = math.inf
    """Points that cost more than this may have been left out of the box."""

    def finish(self, outcome: OptimizeResult) -> None:
        """Also report a bound that holds outside the box."""
        sign = 1 if self.request.sense == "min" else -1
        outcome.bound = sign * min(sign * outcome.bound, self.ceiling)
        if outcome.status == "infeasible" and self.ceiling < math.inf:
            outcome.status = bb.Status.RESOLUTION_LIMIT
        super().finish(outcome)
        if outcome.x is None and outcome.status not in ("infeasible", "cutoff"):
            outcome.note = "No feasible point was found; a feasible x0 would be used."

    def _any_point(self, status: str) -> Floats | None:
        if status != "time_limit":
            return None
        request = self.request
        return feasible_point(request.feasible, start_of(request, self.x0), request.ctol)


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
        return _ConstrainedPlan.out_of_time(request, x0, options, stop.calls)


def _plan_for(
    system: System,
    calls: int,
    request: Request,
    feasible: FeasibleSet,
    x0: Floats | None,
    options: dict[str, Any],
) -> Plan:
    options = with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    box, ceiling = _whole(system, intervals(feasible.lower, feasible.upper)), math.inf
    if not _are_possible(system.limits) or not _are_possible(box):
        return Plan(None, options)
    if not feasible.is_bounded:
        if (narrowed := open_bounds.narrowed(system, box, math.inf)) is None:
            return Plan(None, options)
        box = narrowed
        if not open_bounds.is_closed(box):
            try:
                box, x0, ceiling = _closed_by_a_solution(
                    system, box, x0, request.ctol, request.deadline
                )
            except DomainError:
                if time.perf_counter() < request.deadline:
                    raise
                raise OutOfTime(calls) from None  # with more time, a bound might have been found
    require_defined(system, box, request.deadline)
    first = x0
    if request.deadline < math.inf and len(system.tape) > _LONG_TAPE:
        first = np.clip(start_of(request, x0), box.real, box.imag)
    functions = UserFunctions(request.objective, feasible, system)
    problem = ConstrainedProblem(system, box, settings_of(request, first, options), functions)
    return _ConstrainedPlan(problem, options, calls, request=request, x0=x0, ceiling=ceiling)


def _are_possible(ranges: Intervals) -> bool:
    low, high = ranges.real, ranges.imag
    return bool(np.all((low <= high) & (low < math.inf) & (high > -math.inf)))


def _closed_by_a_solution(
    system: System, box: Intervals, x0: Floats | None, ctol: float, deadline: float
) -> tuple[Intervals, Floats, float]:
    """A finite box, a solution in it, and a cost that every feasible point outside it exceeds."""
    found = _first_solution(system, box, x0, ctol, deadline)
    if found is None:
        raise _still_open(box, has_solution=False)
    cost, x = found
    ceiling = cost + 1e-3 * (1 + abs(cost))
    better = open_bounds.narrowed(system, box, ceiling)
    if better is None:  # x is feasible only to the tolerance
        return intervals(x, x), x, ceiling
    if not open_bounds.is_closed(better):
        raise _still_open(better, has_solution=True)
    return intervals(np.minimum(better.real, x), np.maximum(better.imag, x)), x, ceiling


def _first_solution(
    system: System, box: Intervals, x0: Floats | None, ctol: float, deadline: float
) -> tuple[float, Floats] | None:
    """A cost that is attained, and where, from searches of growing boxes around x0 or 0."""
    centre = np.clip(np.zeros(len(box)) if x0 is None else np.rint(x0), box.real, box.imag)
    for radius in _RADII:
        reach = radius * (1 + abs(centre))
        lower = np.where(abs(box.real) < open_bounds.LARGEST, box.real, centre - reach)
        upper = np.where(abs(box.imag) < open_bounds.LARGEST, box.imag, centre + reach)
        trial = ConstrainedProblem(
            system, _whole(system, intervals(lower, upper)), SearchSettings(ctol=ctol, x0=x0)
        )
        found = side_search(trial, _NODES, deadline, rel_gap=0.1, abs_gap=1e-3)
        if found.solution is not None and found.value is not None:
            return found.value, found.solution
    return None


def _whole(system: System, box: Intervals) -> Intervals:
    """The box, with the sides of integer variables cut to whole numbers."""
    return np.where(system.integral, intervals(np.ceil(box.real), np.floor(box.imag)), box)


def _still_open(box: Intervals, has_solution: bool) -> DomainError:
    needs = [
        f"x[{k}] needs a finite {' and '.join(sides)} bound"
        for k, side in enumerate(box.tolist())
        if (
            sides := ["lower"] * (side.real <= -open_bounds.LARGEST)
            + ["upper"] * (side.imag >= open_bounds.LARGEST)
        )
    ]
    reason = (
        "or from the cost of a feasible point. The problem may be unbounded. If it is not, give one"
        if has_solution
        else "alone, and no feasible point was found. Give one, or a feasible x0"
    )
    others = f" (as do {len(needs) - 3} more)" * (len(needs) > 3)
    return DomainError(
        f"{'; '.join(needs[:3])}{others}: none could be derived from the constraints {reason}."
    )
