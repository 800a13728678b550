"""From a request with constraints, integers or open bounds to the rules that solve it."""

import math
from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.examine import open_bounds
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.model.tracing import trace_system
from lipschitz_simplex._boxes.plan import undefined_points
from lipschitz_simplex._boxes.plan.base import BoxPlan, settings_of, start_of
from lipschitz_simplex._boxes.points.last_resort import feasible_point
from lipschitz_simplex._boxes.points.newton import LARGEST, window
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
_MOST_SLOPES = 100_000_000  # of 16 bytes
_LONG_TAPE = 300  # examining the root may then take all the time, so a descent comes first
_UNBOUNDED = "The problem is unbounded: the objective improves without limit along a ray from x."


@attrs.frozen(eq=False, kw_only=True)
class _ConstrainedPlan(BoxPlan):
    ceiling: float = math.inf
    """Points that cost more than this may have been left out of the box."""
    open_sides: str = ""
    """Which variables are still without a bound."""
    left_out: str | None = None
    """A note on points at which a function is undefined."""

    def finish(self, outcome: OptimizeResult) -> None:
        """Also report a bound that holds outside the box, and what stood in the way of a proof."""
        sign = 1 if self.request.sense == "min" else -1
        outcome.bound = sign * min(sign * outcome.bound, self.ceiling)
        if outcome.status == "infeasible" and self.ceiling < math.inf:
            outcome.status = bb.Status.RESOLUTION_LIMIT
        super().finish(outcome)
        notes = [self.left_out]
        if outcome.status == "unbounded":
            outcome.ending = _UNBOUNDED
        elif outcome.status == "resolution_limit" and self.open_sides:
            outcome.ending = f"No optimum could be proved, with open bounds on {self.open_sides}."
            notes.append("The problem may be unbounded. If it is not, give finite bounds.")
        if outcome.x is None and outcome.status not in ("infeasible", "cutoff"):
            notes.append("No feasible point was found; a feasible x0 would be used.")
        outcome.note = " ".join(filter(None, notes))

    def _any_point(self, status: str) -> Floats | None:
        if status != "time_limit":
            return None
        request = self.request
        return feasible_point(request.feasible, start_of(request, self.x0), request.ctol)


def plan(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    """Trace the functions, bound the variables as far as possible, and set up its search."""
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
    with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    if len(system.tape) * len(system.integral) > _MOST_SLOPES:
        raise DomainError(
            f"the problem is too large: {len(system.integral):,} variables times "
            f"{len(system.tape):,} operations is more than {_MOST_SLOPES:,}, and a slope is kept "
            "for each pair. Use a solver for large sparse problems."
        )
    box, ceiling, first = _whole(system, intervals(feasible.lower, feasible.upper)), math.inf, x0
    if not _are_possible(system.limits) or not _are_possible(box):
        return Plan(None, options)
    narrowed = box if feasible.is_bounded else open_bounds.narrowed(system, box, math.inf)
    functions = UserFunctions(request.objective, feasible, system)
    spare_calls = math.inf if request.maxfun is None else request.maxfun - calls - 1
    left_out, probes = undefined_points.check_poles(functions, box, spare_calls, request.deadline)
    if narrowed is None:
        return Plan(None, options)
    box = narrowed
    if not open_bounds.is_closed(box) and (found := _first_solution(system, box, x0, request)):
        cost, first = found
        ceiling = cost + 1e-3 * (1 + abs(cost))
        try:
            box = _below_ceiling(system, box, ceiling, first)
        except OutOfTime:
            return _ConstrainedPlan.out_of_time(request, first, options, calls + probes)
    if not isinstance(request.func, GraphFunction):  # there, an undefined point is infeasible
        undefined_points.require_defined(system, box, request.deadline)
    is_worth_a_descent = len(system.tape) > _LONG_TAPE and system.few_nodes > 1
    if first is None and request.deadline < math.inf and is_worth_a_descent:
        first = np.clip(start_of(request, x0), box.real, box.imag)
    return _ConstrainedPlan(
        problem=ConstrainedProblem(system, box, settings_of(request, first, options), functions),
        options=with_budget(options, request.maxfun, calls + probes + 1),
        setup_calls=calls + probes,
        request=request,
        x0=first,
        ceiling=ceiling,
        open_sides=_open_sides(box),
        left_out=left_out,
    )


def _are_possible(ranges: Intervals) -> bool:
    low, high = ranges.real, ranges.imag
    return bool(np.all((low <= high) & (low < math.inf) & (high > -math.inf)))


def _first_solution(
    system: System, box: Intervals, x0: Floats | None, request: Request
) -> tuple[float, Floats] | None:
    """A cost that is attained, and where, from searches of growing boxes around x0 or 0."""
    centre = np.zeros(len(box)) if x0 is None else np.rint(x0)
    settings, nodes = SearchSettings(ctol=request.ctol, x0=x0), system.few_nodes
    for radius in _RADII[: 1 + nodes // 20]:
        trial = ConstrainedProblem(
            system, _whole(system, intervals(*window(box, centre, radius))), settings
        )
        found = side_search(trial, nodes, request.deadline, target=LARGEST)
        if found.solution is not None and found.value is not None:
            return found.value, found.solution
    return None


def _below_ceiling(system: System, box: Intervals, ceiling: float, x: Floats) -> Intervals:
    """A box that holds x, and every feasible point that costs no more than the ceiling."""
    better = open_bounds.narrowed(system, box, ceiling)
    if better is None:  # x is feasible only to the tolerance
        return intervals(x, x)
    return intervals(np.minimum(better.real, x), np.maximum(better.imag, x))


def _whole(system: System, box: Intervals) -> Intervals:
    """The box, with the sides of integer variables cut to whole numbers."""
    return np.where(system.integral, intervals(np.ceil(box.real), np.floor(box.imag)), box)


def _open_sides(box: Intervals) -> str:
    names = [f"x[{k}]" for k in np.flatnonzero(np.isinf(box))]
    return ", ".join(names[:3]) + f" and {len(names) - 3} more" * (len(names) > 3)
