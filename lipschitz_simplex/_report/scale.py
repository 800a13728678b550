"""The warning for an objective whose values are all smaller than `atol`."""

import inspect
import warnings

import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._request.request import Request


def check_scale(outcome: OptimizeResult, request: Request, atol: float) -> None:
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
    if bb.is_main_rank():
        warnings.warn(
            f'all the values seen of the objective {cause}, so "optimal" says little about x. '
            f"{remedy}; for a product, add logarithms instead.",
            stacklevel=_frames_to_caller(),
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


def _frames_to_caller() -> int:
    """The `stacklevel` of the first line outside this package."""
    frame, count = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("lipschitz_simplex._"):
        frame, count = frame.f_back, count + 1
    return count
