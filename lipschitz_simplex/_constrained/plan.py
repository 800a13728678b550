"""From a request with constraints, integers or open bounds to the rules that solve it."""

import math
from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._constrained.model.system import System
from lipschitz_simplex._constrained.model.tracing import trace_system
from lipschitz_simplex._constrained.search import open_bounds
from lipschitz_simplex._constrained.search.definedness import require_defined
from lipschitz_simplex._constrained.search.functions import Functions
from lipschitz_simplex._constrained.search.problem import ConstrainedProblem
from lipschitz_simplex._constrained.search.side_search import SideSearch
from lipschitz_simplex._derived.intervals.arithmetic import Intervals, intervals
from lipschitz_simplex._derived.search.untraced import Untraced
from lipschitz_simplex._derived.tracing.refusal import OutOfTime
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._objective import Objective
from lipschitz_simplex._plan import Plan, with_budget
from lipschitz_simplex._request import Request


@attrs.frozen(eq=False)
class _ConstrainedPlan(Plan):
    objective: Objective = attrs.field(kw_only=True)

    def finish(self, outcome: OptimizeResult) -> None:
        """Report the objective's own value at x."""
        if outcome.x is not None:
            outcome.fun, outcome.nfev = self.objective.value(outcome.x) + 0.0, outcome.nfev + 1
        elif outcome.status not in ("infeasible", "cutoff"):
            outcome.note = "No feasible point was found; a feasible x0 would be used."


def plan(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    """Trace the functions, find a finite box around the solutions, and set up its search."""
    objective, side = request.objective, SideSearch(request.deadline)
    with_budget(options, request.maxfun, 2)  # refuses a `maxfun` that cannot pay for any call
    try:
        system, calls = trace_system(objective, feasible, request.maxfun, request.deadline)
    except OutOfTime as stop:
        options = {**options, "checkpoint": None, "workers": 1}  # nothing to save or to share
        return _ConstrainedPlan(Untraced(objective.sense), options, stop.calls, objective=objective)
    options = with_budget(options, request.maxfun, calls + 1)  # 1 for `fun`
    box: Intervals | None = open_bounds.whole(system, intervals(feasible.lower, feasible.upper))
    if not _are_possible(system.limits) or not _are_possible(box):
        return Plan(None, options)
    if not feasible.is_bounded:
        box, x0 = _finite_box(system, box, x0, request.ctol, side)
    if box is None:
        return Plan(None, options)
    require_defined(system, box, side)
    problem = ConstrainedProblem(
        system,
        box,
        Functions(objective, feasible, system),
        ctol=request.ctol,
        atol=options["abs_gap"],
        x0=x0,
        all_optima=bool(request.all_optima),
    )
    return _ConstrainedPlan(problem, options, calls, objective=objective)


def _are_possible(ranges: Any) -> bool:
    low, high = ranges.real, ranges.imag
    return bool(np.all((low <= high) & (low < math.inf) & (high > -math.inf)))


def _finite_box(
    system: System, given: Any, x0: Floats | None, ctol: float, side: SideSearch
) -> tuple[Intervals | None, Floats | None]:
    """A box that holds every optimiser, or None if no point is feasible; and where to start."""
    box = open_bounds.narrowed(system, given, math.inf)
    if box is None or open_bounds.is_closed(box):
        return box, x0
    found = open_bounds.first_solution(system, box, x0, ctol, side)
    if found is None:
        raise open_bounds.still_open(box, has_solution=False)
    cost, x = found
    better = open_bounds.narrowed(system, box, cost + 1e-3 * (1 + abs(cost)))
    if (
        better is None
    ):  # x is feasible only to the tolerance, and nothing that is feasible is near it
        return intervals(x, x), x
    if not open_bounds.is_closed(better):
        raise open_bounds.still_open(better, has_solution=True)
    return intervals(np.minimum(better.real, x), np.maximum(better.imag, x)), x
