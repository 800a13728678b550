"""What the plans of both searches share."""

import math
from typing import Any, Self

import attrs
import numpy as np
from scipy.optimize import OptimizeResult

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._boxes.rules.base import SearchSettings
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request.plan import Plan
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.points import scattered_points

_LIMITS = "time_limit", "node_limit", "budget_limit", "interrupted"


@attrs.frozen(eq=False, kw_only=True)
class BoxPlan(Plan):
    request: Request
    x0: Floats | None

    @classmethod
    def out_of_time(
        cls, request: Request, x0: Floats | None, options: dict[str, Any], calls: int
    ) -> Self:
        """The plan if the time is up before there is anything to search, save or share."""
        problem = Untraced(request.objective.sense)
        options = {**options, "checkpoint": None, "workers": 1}
        return cls(problem=problem, options=options, setup_calls=calls, request=request, x0=x0)

    def finish(self, outcome: OptimizeResult) -> None:
        """Report the objective's own value at x, which the search only enclosed."""
        objective = self.request.objective
        if isinstance(objective.func, GraphFunction):  # no tracing has shown the size of its values
            objective.unchecked_values(start_of(self.request, None)[np.newaxis])
        if outcome.x is not None and outcome.status != "unbounded":
            with np.errstate(all="ignore"):
                outcome.fun, outcome.nfev = objective.value(outcome.x) + 0.0, outcome.nfev + 1
            self._check(outcome.x, outcome.fun)
        elif outcome.status in _LIMITS and (x := self._any_point(outcome.status)) is not None:
            value, outcome.nfev = objective.value_or_nan(x), outcome.nfev + 1
            if math.isfinite(value):
                outcome.x, outcome.fun = x.copy(), value + 0.0

    def _check(self, x: Floats, value: float) -> None:
        """Raise an error if the search's answer disagrees with the objective's own value."""

    def _any_point(self, status: str) -> Floats | None:
        """A feasible point, for a search that reached a limit before it had one."""
        return start_of(self.request, self.x0)


def start_of(request: Request, x0: Floats | None) -> Floats:
    """x0, or else a point of the box that is near its middle, but on none of its symmetries."""
    feasible = request.feasible
    if x0 is None:
        x0 = scattered_points(Domain(feasible.lower, feasible.upper))[0]
    return np.where(feasible.integral, np.rint(x0), x0)


def settings_of(request: Request, x0: Floats | None, options: dict[str, Any]) -> SearchSettings:
    return SearchSettings(
        objective=request.objective,
        atol=options["abs_gap"],
        ctol=request.ctol,
        x0=x0,
        all_optima=bool(request.all_optima),
        has_checkpoint=options.get("checkpoint") is not None,
        time_limit=options.get("time_limit") or math.inf,
    )


class Untraced(bb.Problem[None, Floats]):
    """One task, of which nothing is known. It is only ever solved with no time left."""

    def __init__(self, sense: str) -> None:
        self.sense = sense

    def roots(self) -> list[None]:
        return [None]

    def bound(self, task: None) -> float:
        return -math.inf if self.sense == "min" else math.inf

    def branch(self, task: None) -> list[None]:
        return [task]

    def candidate(self, task: None) -> None:
        return None
