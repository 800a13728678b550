"""From the arguments of `maximize` or `minimize` to a problem and options for the template."""

import difflib
import math
import numbers
from collections.abc import Callable
from typing import Any, Literal

import attrs

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain, as_domain, as_start
from lipschitz_simplex._lipschitz import DEFAULT_RULE, SELECTIONS, Lipschitz, as_lipschitz
from lipschitz_simplex._objective import CALLS, Objective

POOL_BUDGET = 96 * 2**20  # a larger pool of simplices is slower, and seldom saves bisections
_DEFAULT_MEMORY = 128 * 2**20
_DEFAULT_ATOL = {"constant": 1e-2, "derivation": 1e-6}


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of `maximize`, which describes them, as the user gave them."""

    sense: Literal["max", "min"]
    func: Callable[..., Any]
    bounds: Any
    args: Any
    lipschitz: Lipschitz | float | None
    atol: float | None
    rtol: float | None
    rule: str | None
    selection: Any
    optimum: float | None
    remember: bool | int
    constraints: Any
    x0: Any
    vectorized: bool
    maxfun: int | None
    callback: Callable[..., object] | None
    all_optima: bool
    options: dict[str, Any]

    @property
    def rests_on(self) -> str:
        return "derivation" if self.lipschitz is None else "constant"

    @property
    def objective(self) -> Objective:
        args = self.args if isinstance(self.args, tuple) else (self.args,)  # as SciPy does
        return Objective(self.func, args, self.sense, bool(self.vectorized))


@attrs.frozen
class Plan:
    """What to give `bb.solve`. The problem is None if the domain is empty."""

    problem: Any
    options: dict[str, Any]
    setup_calls: int = 0
    """Calls of the objective made before the search. They count towards `nfev` and `maxfun`."""


def make_plan(request: Request) -> Plan:
    """Check the request, and choose between the simplicial method and derived bounds."""
    _check(request)
    _check_keywords(request.options)
    options = _template_options(request)
    domain = as_domain(request.bounds, request.constraints)
    if domain is None:
        return Plan(None, options)
    x0 = None
    if request.x0 is not None:
        x0 = as_start(request.x0, domain, request.bounds, request.constraints)
    build = _plan_derived if request.lipschitz is None else _plan_simplicial
    return build(request, domain, x0, options)


def _with_budget(options: dict[str, Any], maxfun: int | None, other_calls: int) -> dict[str, Any]:
    """Give the search what is left of `maxfun` after the calls made outside it."""
    if maxfun is None:
        return options
    if maxfun < other_calls:
        raise bb.OptionError(f"maxfun={maxfun} is too low: setting up takes {other_calls} calls")
    budgets = {**(options.get("budgets") or {}), CALLS: int(maxfun) - other_calls}
    return {**options, "budgets": budgets}


def _plan_simplicial(
    request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    from lipschitz_simplex._simplicial.identity import PROBES
    from lipschitz_simplex._simplicial.problem import SimplicialProblem

    assert request.lipschitz is not None
    problem = SimplicialProblem(
        objective=request.objective,
        domain=domain,
        lipschitz=as_lipschitz(request.lipschitz),
        rule=DEFAULT_RULE if request.rule is None else request.rule,
        atol=options["abs_gap"],
        rtol=options["rel_gap"],
        memory=_DEFAULT_MEMORY if request.remember == 1 else int(request.remember),
        x0=x0,
        optimum=request.optimum,
        all_optima=bool(request.all_optima),
        climbs=request.selection == "auto" and bool(request.remember),
    )
    probes = 0 if options.get("checkpoint") is None else PROBES
    options = {"memory_budget": POOL_BUDGET, **options}
    _require_number("memory_budget", options["memory_budget"], 1, math.inf)
    problem.batch_size = problem.batch_within(options["memory_budget"] or POOL_BUDGET)
    return Plan(problem, _with_budget(options, request.maxfun, probes), probes)


def _plan_derived(
    request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    from lipschitz_simplex._derived import DerivedProblem, derived_problem

    options = _with_budget(options, request.maxfun, DerivedProblem.setup_calls + 1)  # 1 for `fun`
    problem = derived_problem(
        request.objective,
        domain,
        atol=options["abs_gap"],
        x0=x0,
        all_optima=bool(request.all_optima),
    )
    return Plan(problem, options, problem.setup_calls)


def _template_options(request: Request) -> dict[str, Any]:
    options = dict(request.options)
    defaults = _DEFAULT_ATOL[request.rests_on], 0.0
    for ours, theirs, default in zip(
        ("atol", "rtol"), ("abs_gap", "rel_gap"), defaults, strict=True
    ):
        given = getattr(request, ours)
        if given is not None and theirs in options:
            raise bb.OptionError(f"{ours} and {theirs} are the same option: give only {ours}")
        given = options.get(theirs) if given is None else given
        _require_number(ours, given, 0, 1 if ours == "rtol" else math.inf)
        options[theirs] = default if given is None else float(given)
    options["selection"] = "priority" if request.selection == "statistical" else request.selection
    if request.all_optima:
        options["within"] = 0.0
    return options


def _check(request: Request) -> None:
    for name in ("func", "callback"):
        function = getattr(request, name)
        if not callable(function) and (name == "func" or function is not None):
            raise TypeError(f"{name} must be a function, not {function!r}")
    _require_number("maxfun", request.maxfun, 0, math.inf)
    _require_number("optimum", request.optimum, -math.inf, math.inf)
    if not isinstance(request.remember, numbers.Integral) or request.remember < 0:
        raise bb.OptionError(
            f"remember must be True, False or a number of bytes, not {request.remember!r}"
        )
    selection = request.selection
    if isinstance(selection, str) and selection not in (*SELECTIONS, "priority"):
        raise bb.OptionError(f"selection must be one of {', '.join(SELECTIONS)}, not {selection!r}")
    if request.lipschitz is None and (request.rule is not None or selection == "statistical"):
        option = "rule=" if request.rule is not None else 'selection="statistical"'
        raise bb.OptionError(f"{option} is part of the simplicial method: give lipschitz= too")


def _check_keywords(options: dict[str, Any]) -> None:
    for name in options:
        if name in ("keep", "within"):
            raise bb.OptionError(f"{name}= would list neighbouring points: use all_optima=True")
        if name not in bb.Options.__annotations__:
            known = {*attrs.fields_dict(Request), *bb.Options.__annotations__}
            known -= {"options", "sense"}
            hints = [f" (did you mean {word}=?)" for word in difflib.get_close_matches(name, known)]
            raise TypeError(f"there is no option {name}={''.join(hints[:1])}")


def _require_number(name: str, value: Any, least: float, most: float) -> None:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if value is not None and not (is_number and least <= value <= most and math.isfinite(value)):
        span = f"from {least} to {most}" if most < math.inf else f"of at least {least}"
        expected = "a finite number" if least == -math.inf else f"a finite number {span}"
        raise bb.OptionError(f"{name} must be {expected}, not {value!r}")
