"""From a request with `lipschitz="estimate"` to its problem."""

from typing import Any

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, contains
from lipschitz_simplex._errors import format_point
from lipschitz_simplex._estimate.black_box import EXCESSES, VALUES, from_memo
from lipschitz_simplex._estimate.fitting import as_box_of_integers, fit_space
from lipschitz_simplex._estimate.problem import EstimateProblem
from lipschitz_simplex._estimate.selection import Selection
from lipschitz_simplex._estimate.simulation import Simulation
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._request.plan import Plan, with_budget
from lipschitz_simplex._request.request import Request, as_evaluations

CALLS_FOR_EACH_VARIABLE = 1000


@attrs.frozen(eq=False, kw_only=True)
class _EstimatePlan(Plan):
    default_budget: int | None

    def finish(self, outcome: OptimizeResult) -> None:
        """Export the values, and say how the search ended and how many simulations failed."""
        known = {x.tobytes(): value for x, value in zip(*self.problem.earlier, strict=True)}
        known |= outcome.memos.get(VALUES, {})
        _, values = outcome.evaluations = from_memo(known, len(self.problem.feasible.lower))
        if outcome.status == "budget_limit" and self.default_budget is not None:
            calls = f"{self.default_budget:,} evaluations"
            outcome.ending = f"The default limit of {calls} was reached; maxfun changes it."
        if outcome.status == "resolution_limit":
            outcome.ending = (
                "Every point of the domain has been evaluated."
                if self.problem.space.is_integral.all()
                else "The domain has no more points that floating point can tell apart."
            )
        if failures := np.count_nonzero(np.isnan(values)):
            outcome.note = f"The objective was NaN at {failures:,} of {len(values):,} points."
        if self.problem.simulation.constraints:
            self._report_violation(outcome)

    def _report_violation(self, outcome: OptimizeResult) -> None:
        """From what the search saw, since the constraints may be as costly as the objective."""
        excesses = outcome.memos.get(EXCESSES, {})
        worst = {key: np.frombuffer(excess).max(initial=0.0) for key, excess in excesses.items()}
        if outcome.x is not None:
            linear = attrs.evolve(self.problem.feasible, functions=())
            outcome.maxcv = max(float(worst[outcome.x.tobytes()]), linear.violation(outcome.x))
            return
        miss, key = min(((miss, key) for key, miss in worst.items() if miss >= 0), default=(0, b""))
        if miss > self.problem.simulation.ctol:
            outcome.note = (
                f"{outcome.get('note', '')} No feasible point was found. The least "
                f"violation was {miss:.3g}, at x = {format_point(np.frombuffer(key))}."
            ).strip()


def plan(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    """One search, whose calls are shared among all processes."""
    _refuse_other_methods_options(request)
    earlier = as_evaluations(request.evaluations, len(feasible.lower))
    domain = as_box_of_integers(feasible) if feasible.integral.any() else feasible
    if domain is None or (space := fit_space(domain)) is None:
        return Plan(None, options)
    if x0 is not None and (domain.integral.any() or not contains(domain, x0)):
        x0 = _brought_inside(x0, domain, space)
    problem = EstimateProblem(
        simulation=Simulation(request.objective, domain.functions, float(request.ctol)),
        feasible=domain,
        space=space,
        selection=Selection(space.dimension),
        x0=x0,
        earlier=earlier,
        atol=options["abs_gap"],
        rtol=options["rel_gap"],
    )
    has_limit = request.maxfun is not None or request.deadline < np.inf
    has_limit |= options.get("node_limit") is not None or bool(options.get("budgets"))
    default = None if has_limit else CALLS_FOR_EACH_VARIABLE * max(1, space.dimension)
    own = {"selection": problem.selection, "balancing": "calls", "abs_gap": 0.0, "rel_gap": 0.0}
    options = with_budget(options | own, default or request.maxfun, 0)
    return _EstimatePlan(problem=problem, options=options, default_budget=default)


def _brought_inside(x0: Floats, domain: FeasibleSet, space: Space) -> Floats:
    x = np.where(domain.integral, x0.round(), x0).clip(domain.lower, domain.upper)
    return x if contains(domain, x) else space.to_x(space.from_x(x[np.newaxis]))[0]


def _refuse_other_methods_options(request: Request) -> None:
    reasons = {
        "all_optima=": (request.all_optima, "it needs a bound"),
        "selection=": (request.selection != "auto", "the method has its own"),
        "optimum=": (request.optimum is not None, "to stop at a known value, give target="),
        "remember=": (request.remember is not True, "every value is kept"),
        "balancing=": (
            request.options.get("balancing", "auto") not in ("auto", "calls"),
            "one search shares its calls among the processes",
        ),
    }
    for option, (is_given, reason) in reasons.items():
        if is_given:
            raise bb.OptionError(f'{option} does not go with lipschitz="estimate": {reason}')
