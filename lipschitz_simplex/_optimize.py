"""`maximize` and `minimize`: global optimisation with a guaranteed bound."""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._domain import Simplex
from lipschitz_simplex._lipschitz import Lipschitz
from lipschitz_simplex._methods import make_plan
from lipschitz_simplex._plan import Plan
from lipschitz_simplex._report import as_callback, report, report_empty
from lipschitz_simplex._request import Request


def maximize(
    func: Callable[..., Any],
    bounds: ArrayLike | Bounds | Simplex,
    args: Any = (),
    *,
    lipschitz: Lipschitz | float | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    rule: str | None = None,
    selection: str | bb.Queue[Any] | Callable[[], bb.Queue[Any]] = "auto",
    optimum: float | None = None,
    remember: bool | int = True,
    constraints: LinearConstraint | Sequence[LinearConstraint] = (),
    x0: ArrayLike | None = None,
    vectorized: bool = False,
    maxfun: int | None = None,
    callback: Callable[..., object] | None = None,
    all_optima: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Find the global maximum of `func`, and a bound that no point of the domain exceeds.

    Args:
        func: Called as `func(x, *args)`. It may be compiled by numba.
        bounds: A (lower, upper) pair for each variable, a `scipy.optimize.Bounds`, or a `Simplex`.
        args: Further arguments for `func`.
        lipschitz: A `Lipschitz`, or a number for the Euclidean constant. With one, `func` may be
            a black box, and the simplicial method is used. Without, bounds are derived from
            `func`, which must be written with NumPy's operations.
        atol: Stop when `bound - fun` is at most this. By default 1e-6, or 1e-2 with `lipschitz`.
        rtol: Or when it is at most this fraction of `abs(fun)`. By default 0.
        rule: The simplicial bound: "mu1", "mu2", "mu2-mixed", "phi1", "aggregate" or, by default,
            "game".
        selection: "auto", "best", "depth", "breadth", "statistical", or a `bbtemplate.Queue`.
        optimum: The optimal value or a bound on it, if known, to guide statistical selection.
        remember: Whether the simplicial method keeps values for reuse, or in how many bytes.
        constraints: One or more `scipy.optimize.LinearConstraint`s; equalities are allowed.
        x0: A point of the domain that is thought to be good.
        vectorized: `func` takes many points, as the columns of x, and returns their values.
        maxfun: Never evaluate more points than this.
        callback: Called as `callback(intermediate_result)` at each better point, and at intervals.
            It stops the search by returning True or raising `StopIteration`.
        all_optima: Also find separate `regions` that together hold every global optimiser.
        **options: For `bbtemplate.solve`: `time_limit`, `workers`, `checkpoint` and so on.

    Returns:
        An `OptimizeResult`. `x` is the best point found and `fun` its value. The optimum is
        between `fun` and `bound` whatever ended the search, and `gap` is their distance. `success`
        is true only if the gap is closed; `status` and `message` say why the search ended.
        `rests_on` is "constant" or "derivation". There are also `nfev` (points evaluated), `nit`
        (tasks branched), `regions`, and the template's `stats`.

    Raises:
        DomainError: The bounds, constraints or `x0` are not valid.
        LipschitzError: The objective's values prove the constant too small.
        ObjectiveError: The objective is not a finite number somewhere.
        TraceError: There is no constant, and bounds cannot be derived.
    """
    return _optimize(Request(sense="max", **locals()))


def minimize(
    func: Callable[..., Any],
    bounds: ArrayLike | Bounds | Simplex,
    args: Any = (),
    *,
    lipschitz: Lipschitz | float | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    rule: str | None = None,
    selection: str | bb.Queue[Any] | Callable[[], bb.Queue[Any]] = "auto",
    optimum: float | None = None,
    remember: bool | int = True,
    constraints: LinearConstraint | Sequence[LinearConstraint] = (),
    x0: ArrayLike | None = None,
    vectorized: bool = False,
    maxfun: int | None = None,
    callback: Callable[..., object] | None = None,
    all_optima: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Find the global minimum of `func`, and a bound that no point of the domain is below.

    The arguments and the result are those of `maximize`, with `bound <= minimum <= fun`.
    """
    return _optimize(Request(sense="min", **locals()))


def prepare(sense: Literal["max", "min"], *args: Any, **keywords: Any) -> Plan:
    """The problem and options that `maximize` or `minimize` would solve, for stepping through."""
    call = inspect.signature(maximize).bind(*args, **keywords)
    call.apply_defaults()
    return make_plan(Request(sense=sense, **call.arguments))


def _optimize(request: Request) -> OptimizeResult:
    plan = make_plan(request)
    if plan.problem is None:
        return report_empty(request)
    callback = None if request.callback is None else as_callback(request.callback, plan)
    options = dict(plan.options)
    if request.deadline < math.inf:
        options["time_limit"] = max(0.0, request.deadline - time.perf_counter())
    return report(bb.solve(plan.problem, callback=callback, **options), request, plan)
