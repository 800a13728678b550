"""From the template's progress and result to SciPy's `OptimizeResult`."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import ScaleWarning
from lipschitz_simplex._report.regions import Region, cluster
from lipschitz_simplex._request.keywords import warn
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._request.plan import Plan
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._request.scipy_habits import asking_to_stop

_CONCLUSIONS = {
    "optimal": "The global optimum was found to the accuracy asked for.",
    "infeasible": "The problem is infeasible: no point satisfies the bounds and constraints.",
    "unbounded": "The problem is unbounded: the objective is infinitely good at or near x.",
    "cutoff": "No point is better than the cutoff.",
    "resolution_limit": "The accuracy asked for is below floating-point resolution.",
}
_STOPS = {
    "time_limit": "The time limit was reached",
    "node_limit": "The node limit was reached",
    "budget_limit": "The limit on evaluations (maxfun) was reached",
    "target": "The target value was reached",
    "callback": "The callback stopped the search",
    "interrupted": "The search was interrupted",
}
_GUARANTEES = {
    "constant": "The bound holds if the given Lipschitz constant does.",
    "derivation": "The bound was derived from the function by interval arithmetic.",
    "estimate": "Nothing is proved: x is the best point seen, and a better one may exist.",
}
_COARSE_DEFAULT = "The global optimum was found to within {:g}, the default atol with a constant."
_OWN_VALUE_IS_WORSE = (
    "The objective's own value at x leaves the gap open. Either its rounding errors exceed the "
    "accuracy asked for, or it does not always return the same value."
)


def as_callback(user: Callable[..., object], plan: Plan) -> Callable[[bb.Progress[Floats]], bool]:
    """SciPy's kind of callback as the template's kind."""
    asks_to_stop = asking_to_stop(user)

    def callback(progress: bb.Progress[Floats]) -> bool:
        return progress.value is not None and asks_to_stop(_state(progress, progress, plan))

    return callback


def report(result: bb.Result[Floats], request: Request, plan: Plan) -> OptimizeResult:
    """The result of a search."""
    outcome = _new_outcome(result.status, request)
    outcome.update(
        _state(result, result.stats, plan),
        regions=_regions(result, plan) if request.all_optima else None,
        resumed=result.resumed,
        stats=result.stats,
        memos=result.memos,
    )
    plan.finish(outcome)
    if outcome.fun is not None:
        _measure_gap(outcome, request)
    if outcome.status == "optimal" and not _is_gap_closed(outcome, plan):
        outcome.update(status=bb.Status.RESOLUTION_LIMIT, ending=_OWN_VALUE_IS_WORSE)
    if outcome.status == "optimal":
        _check_scale(outcome, request, plan.options["abs_gap"])
        asked = request.atol, request.options.get("abs_gap"), plan.options["rel_gap"]
        if request.rests_on == "constant" and asked == (None, None, 0):
            outcome.ending = _COARSE_DEFAULT.format(plan.options["abs_gap"])
    if outcome.x is not None and outcome.maxcv is None:
        outcome.maxcv = request.feasible.violation(outcome.x)
    return _concluded(outcome)


def report_empty(request: Request) -> OptimizeResult:
    """The result for a domain with no points, which needs no search."""
    outcome = _new_outcome(bb.Status.INFEASIBLE, request)
    outcome.bound = -math.inf if request.sense == "max" else math.inf
    outcome.regions = () if request.all_optima else None
    return _concluded(outcome)


def _new_outcome(status: bb.Status, request: Request) -> OptimizeResult:
    """Every field of a result, as it is before anything is found."""
    return OptimizeResult(
        **{"message": "", "success": False, "status": status, "rests_on": request.rests_on},
        **{"x": None, "fun": None, "bound": None, "gap": math.inf, "maxcv": None},
        **{"nfev": 0, "nit": 0, "regions": None, "evaluations": None, "resumed": False},
        stats=bb.Stats(),
    )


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


def _measure_gap(outcome: OptimizeResult, request: Request) -> None:
    outcome.bound = (max if request.sense == "max" else min)(outcome.bound, outcome.fun)
    outcome.gap = 0.0 if outcome.bound == outcome.fun else abs(outcome.bound - outcome.fun)


def _is_gap_closed(outcome: OptimizeResult, plan: Plan) -> bool:
    """Whether what the search proved still holds for the value that is reported."""
    if outcome.fun is None or not math.isfinite(outcome.fun):
        return False
    atol, rtol = plan.options["abs_gap"], plan.options["rel_gap"]
    return bool(outcome.gap <= max(atol, rtol * abs(outcome.fun)))


def _concluded(outcome: OptimizeResult) -> OptimizeResult:
    """Put the status in words, and remove the fields that served only for that."""
    sentences = [outcome.pop("ending", None) or _ending(outcome)]
    if outcome.status not in ("infeasible", "unbounded"):
        sentences.append(_GUARANTEES[outcome.rests_on])
    sentences.append(outcome.pop("note", None))
    outcome.pop("memos", None)
    outcome.message = " ".join(filter(None, sentences))
    outcome.success = outcome.status == "optimal"
    return outcome


def _ending(outcome: OptimizeResult) -> str:
    if outcome.status not in _STOPS:
        return _CONCLUSIONS[outcome.status]
    has_gap = outcome.rests_on != "estimate"
    return _STOPS[outcome.status] + (" before the gap closed." if has_gap else ".")


def _regions(result: bb.Result[Floats], plan: Plan) -> tuple[Region, ...] | None:
    """None after an early stop, when tasks that were still open may hold optimisers too."""
    if result.status not in ("optimal", "resolution_limit"):
        return None
    if not result.leftovers:
        return ()
    bounds, tasks = map(np.array, zip(*result.leftovers, strict=True))
    lower, upper = plan.extents(tasks)
    return cluster(lower, upper, bounds)


def _check_scale(outcome: OptimizeResult, request: Request, atol: float) -> None:
    """Warn if any point would have been "optimal", as with a product of many densities."""
    largest = _largest_size(outcome, request)
    if largest is None or largest >= atol or outcome.x is None:
        return
    if largest > 0:
        cause = f"are smaller than atol={atol:g} in size (the largest is {largest:.3g})"
        remedy = "Give atol=0 with an rtol, or rescale the objective"
    elif _underflows(outcome, request):
        cause, remedy = "underflow to zero", "Rescale the objective"
    else:
        return  # it is honestly zero
    warn(
        f'all the values seen of the objective {cause}, so "optimal" says little about x. '
        f"{remedy}; for a product, add logarithms instead.",
        ScaleWarning,
    )


def _largest_size(outcome: OptimizeResult, request: Request) -> float | None:
    """Of all the values that this process knows. None if it knows only the best."""
    largest = request.objective.sizes.largest
    if outcome.evaluations is not None and len(outcome.evaluations[1]):
        largest = max(largest or 0.0, float(abs(outcome.evaluations[1]).max()))
    return None if largest is None else max(largest, abs(float(outcome.fun)))


def _underflows(outcome: OptimizeResult, request: Request) -> bool:
    """Call the objective once more, with NumPy reporting. A black box may be too costly."""
    has_a_call_left = request.maxfun is None or outcome.nfev < request.maxfun
    if request.rests_on != "derivation" or not has_a_call_left:
        return False
    reports: list[object] = []
    with np.errstate(all="ignore", under="call", call=lambda *report: reports.append(report)):
        request.objective.unchecked_values(outcome.x[np.newaxis])
    outcome.nfev += 1
    return bool(reports)
