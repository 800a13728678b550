"""From the template's progress and result to SciPy's `OptimizeResult`."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._objective import CALLS
from lipschitz_simplex._plan import Plan
from lipschitz_simplex._regions import Region, cluster
from lipschitz_simplex._request import Request

_ENDINGS = {
    "optimal": "The global optimum was found to the accuracy asked for.",
    "infeasible": "The problem is infeasible: no point satisfies the bounds and constraints.",
    "time_limit": "The time limit was reached before the gap closed.",
    "node_limit": "The node limit was reached before the gap closed.",
    "budget_limit": "The limit on evaluations (maxfun) was reached before the gap closed.",
    "resolution_limit": "The accuracy asked for is below floating-point resolution.",
    "target": "The target value was reached before the gap closed.",
    "callback": "The callback stopped the search before the gap closed.",
    "interrupted": "The search was interrupted before the gap closed.",
}
_GUARANTEES = {
    "constant": "The bound holds if the given Lipschitz constant does.",
    "derivation": "The bound was derived from the function by interval arithmetic.",
}


def as_callback(user: Callable[..., object], plan: Plan) -> Callable[[bb.Progress[Floats]], bool]:
    """SciPy's kind of callback as the template's kind."""
    by_keyword = _is_keyword_only(user, "intermediate_result")

    def callback(progress: bb.Progress[Floats]) -> bool:
        if progress.value is None:
            return False
        state = _state(progress, progress, plan)
        try:
            return bool(user(intermediate_result=state) if by_keyword else user(state))
        except StopIteration:
            return True

    return callback


def report(result: bb.Result[Floats], request: Request, plan: Plan) -> OptimizeResult:
    """The result of a search."""
    outcome = OptimizeResult(
        **_verdict(result.status, request),
        **_state(result, result.stats, plan),
        regions=_regions(result, plan) if request.all_optima else None,
        evaluations=None,
        stats=result.stats,
    )
    plan.finish(outcome)
    _correct(outcome, request, plan)
    outcome.update(_verdict(outcome.status, request))
    if note := outcome.pop("note", None):
        outcome.message += f" {note}"
    return outcome


def report_empty(request: Request) -> OptimizeResult:
    """The result for a domain with no points, which needs no search."""
    bound = -math.inf if request.sense == "max" else math.inf
    return OptimizeResult(
        **_verdict(bb.Status.INFEASIBLE, request),
        **{"x": None, "fun": None, "bound": bound, "gap": math.inf, "nfev": 0, "nit": 0},
        regions=() if request.all_optima else None,
        stats=bb.Stats(),
    )


def _verdict(status: bb.Status, request: Request) -> dict[str, Any]:
    message = _ENDINGS[status]
    if status != "infeasible":
        message += f" {_GUARANTEES[request.rests_on]}"
    return {
        "message": message,
        "success": status == "optimal",
        "status": status,
        "rests_on": request.rests_on,
    }


def _state(
    found: bb.Result[Floats] | bb.Progress[Floats],
    effort: bb.Stats | bb.Progress[Floats],
    plan: Plan,
) -> OptimizeResult:
    return OptimizeResult(
        x=None if found.solution is None else np.array(found.solution),
        fun=None if found.value is None else float(found.value) + 0.0,
        bound=float(found.bound) + 0.0,
        gap=float(found.gap),
        nfev=effort.counts.get(CALLS, 0) + plan.setup_calls,
        nit=effort.branched,
    )


def _correct(outcome: OptimizeResult, request: Request, plan: Plan) -> None:
    """Report the objective's own value at x, and no worse a point than it was called with."""
    sign = 1 if request.sense == "max" else -1
    if type(plan) is not Plan:
        pass
    elif request.lipschitz is None and outcome.x is not None:  # the search only enclosed the value
        outcome.fun, outcome.nfev = request.objective.value(outcome.x) + 0.0, outcome.nfev + 1
        plan.problem.verify(outcome.x, outcome.fun)
    elif request.lipschitz is not None and len(outcome.stats.ranks) == 1:  # or ranks would differ
        best = plan.problem.best_evaluated()
        if best is not None and (outcome.fun is None or sign * best[0] > sign * outcome.fun):
            outcome.fun, outcome.x = best
    if outcome.fun is not None:
        outcome.bound = sign * max(sign * outcome.bound, sign * outcome.fun)
        outcome.gap = abs(outcome.bound - outcome.fun)


def _regions(result: bb.Result[Floats], plan: Plan) -> tuple[Region, ...] | None:
    """None after an early stop, when tasks that were still open may hold optimisers too."""
    if result.status not in ("optimal", "resolution_limit"):
        return None
    if not result.leftovers:
        return ()
    bounds, tasks = map(np.array, zip(*result.leftovers, strict=True))
    lower, upper = plan.extents(tasks)
    return cluster(lower, upper, bounds)


def _is_keyword_only(function: Callable[..., object], name: str) -> bool:
    try:
        return inspect.signature(function).parameters[name].kind is inspect.Parameter.KEYWORD_ONLY
    except (KeyError, TypeError, ValueError):
        return False
