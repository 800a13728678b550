"""`minimize` and `maximize`: global optimisation with a guaranteed bound."""

import functools
import inspect
import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, ParamSpec, TypeAlias

import attrs
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._domain import Simplex
from lipschitz_simplex._jit import may_wait
from lipschitz_simplex._methods import make_plan
from lipschitz_simplex._report.result import as_callback, report, report_empty
from lipschitz_simplex._request.lipschitz import Lipschitz
from lipschitz_simplex._request.plan import Plan
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._request.scipy_habits import from_method_call, is_method_call

Pairs: TypeAlias = Sequence[tuple[float | None, float | None]]
Constraint: TypeAlias = LinearConstraint | NonlinearConstraint | Mapping[str, Any]
Parameters = ParamSpec("Parameters")


def _also_as_scipy_method(
    optimizer: Callable[Parameters, OptimizeResult],
) -> Callable[Parameters, OptimizeResult]:
    """Accept the call that `scipy.optimize.minimize(..., method=optimizer)` makes, too."""

    @functools.wraps(optimizer)
    def entry(*args: Parameters.args, **keywords: Parameters.kwargs) -> OptimizeResult:
        if not is_method_call(args, keywords):
            return optimizer(*args, **keywords)
        request = _as_request("min", **from_method_call(args[0], args[1], keywords))
        return _optimize(attrs.evolve(request, is_scipy_method=True))

    return entry


@_also_as_scipy_method
def minimize(
    func: Callable[..., Any],
    bounds: ArrayLike | Pairs | Bounds | Simplex,
    args: Any = (),
    *,
    lipschitz: Lipschitz | float | Literal["estimate"] | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    rule: str | None = None,
    selection: str | bb.Queue[Any] | Callable[[], bb.Queue[Any]] = "auto",
    optimum: float | None = None,
    remember: bool | int = True,
    constraints: Constraint | Sequence[Constraint] = (),
    integrality: ArrayLike | None = None,
    ctol: float = 1e-6,
    x0: ArrayLike | None = None,
    evaluations: tuple[ArrayLike, ArrayLike] | None = None,
    vectorized: bool = False,
    maxfun: int | None = None,
    callback: Callable[..., object] | None = None,
    all_optima: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Find the global minimum of `func`, and a bound that no point of the domain is below.

    It also serves as a method of SciPy: `scipy.optimize.minimize(..., method=ls.minimize)`.

    Args:
        func: Called as `func(x, *args)`. It may be compiled by numba.
        bounds: A (lower, upper) pair for each variable, a `scipy.optimize.Bounds`, or a `Simplex`.
            Equal bounds fix a variable. None or infinity leaves a side open; with `lipschitz`,
            linear constraints must then bound it.
        args: Further arguments for `func`.
        lipschitz: Chooses the method. By default bounds are derived from the operations of
            `func`. With a `Lipschitz`, or a number for the Euclidean constant, `func` may be a
            black box, and the simplicial method is used. "estimate" searches a black box with no
            constant, and proves nothing.
        atol: Stop when `gap` is at most this. By default 1e-6, or 1e-2 with a constant. With
            "estimate" there is no gap, and local searches stop at gains below it.
        rtol: Or when it is at most this fraction of `abs(fun)`. By default 0.
        rule: The simplicial bound: "mu1", "mu2", "mu2-mixed", "phi1", "aggregate" or, by default,
            "game".
        selection: "auto", "best", "depth", "breadth", a `bbtemplate.Queue` or, with a constant,
            "statistical".
        optimum: The optimal value or a bound on it, if known, to guide statistical selection.
        remember: Whether the simplicial method keeps values for reuse, or in how many bytes.
        constraints: One or more of SciPy's `LinearConstraint`, `NonlinearConstraint`, and dicts
            such as `{"type": "ineq", "fun": g}`. With a constant they must be linear. A function
            gets one point, even under `vectorized`, and returns one number or several. Equal limits
            make an equation. Derivatives are ignored.
        integrality: For each variable, whether it must be a whole number. Not with a constant.
        ctol: By how much `x` may miss a constraint that is given as a function. By default 1e-6.
        x0: A point of the domain that is thought to be good.
        evaluations: With `lipschitz`, `(points, values)` that are already known, such as the
            `evaluations` of an earlier result. `func` is not called at these points again.
        vectorized: `func` takes many points, as the columns of x, and returns their values.
        maxfun: Never evaluate more points than this, over all ranks. With "estimate" and no other
            limit, it is 1,000 for each variable.
        callback: Called as `callback(intermediate_result)` at each better point, and at intervals.
            The argument has `x`, `fun`, `bound`, `gap`, `nfev` and `nit`. The callback stops the
            search by returning True or raising `StopIteration`.
        all_optima: Also find separate `regions` that together hold every global optimiser.
        **options: For `bbtemplate.solve`: `time_limit`, `target`, `cutoff`, `workers`,
            `checkpoint`, `resume` and so on; not `keep`, `within`, `compile` or `record_path`.
            `time_limit` counts from this call, so it includes tracing.

    Returns:
        A `scipy.optimize.OptimizeResult` with these fields.

        - `x`, `fun`: The best point found, and the function's own value there; or None.
        - `bound`, `gap`: The optimum is between `fun` and `bound`, whatever ended the search, and
          `gap` is their distance.
        - `success`: Whether the gap is closed, which means within `atol` or `rtol`.
        - `status`, `message`: Why the search ended, as a `bbtemplate.Status` and in words.
          "budget_limit" means that `maxfun` was reached, and "resolution_limit" that floating
          point cannot give the accuracy asked for.
        - `rests_on`: What the bound rests on: "derivation", "constant" or "estimate".
        - `maxcv`: By how much `x` misses the worst of its constraints, as your functions say.
        - `nfev`: The points evaluated. With derived bounds it counts the regions and points at
          which the traced function is evaluated; `func` itself is called far less often.
        - `nit`: The tasks branched.
        - `regions`: With `all_optima`, a `Region` for each group of optimisers; None after an
          early stop.
        - `evaluations`: With `lipschitz`, the `(points, values)` that were kept, a row for each.
        - `resumed`: Whether the search went on from a checkpoint.
        - `stats`: The template's `bbtemplate.Stats`.

    Raises:
        DomainError: The bounds, constraints or `x0` are not valid, or the first simplices would
            not fit.
        LipschitzError: The objective's values prove the constant too small.
        ObjectiveError: The objective is undefined somewhere or, with a constant, infinite; or it
            does not return a number. Its own exceptions pass through.
        TraceError: There is no `lipschitz`, and bounds cannot be derived.
        bbtemplate.OptionError: An option has a value that makes no sense.

    >>> import numpy as np
    >>> import lipschitz_simplex as ls
    >>> result = ls.minimize(lambda x: np.sin(3 * x[0]) + x @ x / 4, [(-4, 4), (-4, 4)])
    >>> round(result.fun, 4), result.bound <= result.fun <= result.bound + 1e-6
    (-0.9351, True)
    """
    return _optimize(Request(sense="min", **locals()))


def maximize(
    func: Callable[..., Any],
    bounds: ArrayLike | Pairs | Bounds | Simplex,
    args: Any = (),
    *,
    lipschitz: Lipschitz | float | Literal["estimate"] | None = None,
    atol: float | None = None,
    rtol: float | None = None,
    rule: str | None = None,
    selection: str | bb.Queue[Any] | Callable[[], bb.Queue[Any]] = "auto",
    optimum: float | None = None,
    remember: bool | int = True,
    constraints: Constraint | Sequence[Constraint] = (),
    integrality: ArrayLike | None = None,
    ctol: float = 1e-6,
    x0: ArrayLike | None = None,
    evaluations: tuple[ArrayLike, ArrayLike] | None = None,
    vectorized: bool = False,
    maxfun: int | None = None,
    callback: Callable[..., object] | None = None,
    all_optima: bool = False,
    **options: Any,
) -> OptimizeResult:
    """Find the global maximum of `func`, and a bound that no point of the domain exceeds.

    >>> import lipschitz_simplex as ls
    >>> result = ls.maximize(lambda x: x[0] * (1 - x[0]), [(0, 1)], lipschitz=1, atol=1e-3)
    >>> result.fun, result.fun <= result.bound <= result.fun + 1e-3
    (0.25, True)
    """
    return _optimize(Request(sense="max", **locals()))


def _with_sections_of(source: str, target: str) -> str:
    """The docstring `target`, with the arguments, result and errors that `source` describes."""
    sections = source[source.index("Args:") : source.index(">>>")]
    return target.replace(">>>", f"{sections}>>>", 1)


if minimize.__doc__ and maximize.__doc__:  # python -OO removes them
    maximize.__doc__ = _with_sections_of(minimize.__doc__, maximize.__doc__)


def prepare(sense: Literal["max", "min"], *args: Any, **keywords: Any) -> Plan:
    """The problem and options that `minimize` or `maximize` would solve, for stepping through."""
    request = _as_request(sense, *args, **keywords)
    if request.lipschitz == "estimate":
        raise bb.OptionError(
            'lipschitz="estimate" has no partition to draw: plot the points of result.evaluations'
        )
    return make_plan(request)


def _as_request(sense: Literal["max", "min"], /, *args: Any, **keywords: Any) -> Request:
    call = inspect.signature(minimize).bind(*args, **keywords)
    call.apply_defaults()
    return Request(sense=sense, **call.arguments)


def _optimize(request: Request) -> OptimizeResult:
    with may_wait(request.deadline == math.inf):
        return _solve(request)


def _solve(request: Request) -> OptimizeResult:
    plan = make_plan(request)
    if plan.problem is None:
        return report_empty(request)
    options = dict(plan.options)
    if request.callback is not None:
        options["callback"] = as_callback(request.callback, plan)
    if request.deadline < math.inf:
        options["time_limit"] = max(0.0, request.deadline - time.perf_counter())
    return report(bb.solve(plan.problem, **options), request, plan)
