"""One call of `minimize` or `maximize`, as each method reads it."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, as_feasible_set, as_floats
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._request.lipschitz import Lipschitz
from lipschitz_simplex._request.objective import Objective, as_args

Evaluations: TypeAlias = tuple[Floats, Floats]
"""Points as rows, and the objective's own value at each."""


@attrs.frozen(kw_only=True, eq=False, slots=False)
class Request:
    """The arguments of `minimize`, which describes them, as the user gave them."""

    sense: Literal["max", "min"]
    func: Callable[..., Any]
    bounds: Any
    args: Any
    lipschitz: Lipschitz | float | Any
    atol: float | None
    rtol: float | None
    rule: str | None
    selection: Any
    optimum: float | None
    remember: bool | int
    constraints: Any
    integrality: Any
    ctol: float
    x0: Any
    evaluations: Any
    vectorized: bool
    maxfun: int | None
    callback: Callable[..., object] | None
    all_optima: bool
    options: dict[str, Any]

    is_scipy_method: bool = False
    """Whether `scipy.optimize.minimize` calls. It insists on an `x0`, which may be infeasible."""
    started: float = attrs.field(factory=time.perf_counter)

    @property
    def rests_on(self) -> Literal["derivation", "constant", "estimate"]:
        if self.lipschitz is None:
            return "derivation"
        return "estimate" if isinstance(self.lipschitz, str) else "constant"

    @property
    def deadline(self) -> float:
        """When `time_limit` runs out, by `time.perf_counter`. Setting up must heed it too."""
        limit = self.options.get("time_limit")
        return math.inf if limit is None else self.started + float(limit)

    @functools.cached_property
    def objective(self) -> Objective:
        args = as_args(self.func, self.args)
        return Objective(self.func, args, self.sense, bool(self.vectorized))

    @functools.cached_property
    def feasible(self) -> FeasibleSet:
        return as_feasible_set(self.bounds, self.constraints, self.integrality, self.x0)


KEYWORDS = {*attrs.fields_dict(Request), *bb.Options.__annotations__}
"""Those that `minimize` knows."""
KEYWORDS -= {"options", "sense", "started", "is_scipy_method"}


def as_evaluations(given: Any, n: int) -> Evaluations:
    """Check `evaluations=`. The points may be outside the domain, and the values not finite."""
    if given is None:
        return np.empty((0, n)), np.empty(0)
    expected = f"(points, values), with a row of {n} finite numbers for each value"
    try:
        points, values = (as_floats(part, "evaluations", expected) for part in given)
    except (DomainError, TypeError, ValueError):
        raise bb.OptionError(f"evaluations must be {expected}, as in result.evaluations") from None
    if points.ndim == 1 and (n == 1 or not points.size):
        points = points.reshape(-1, n)
    if values.ndim != 1 or points.shape != (len(values), n) or not np.isfinite(points).all():
        raise bb.OptionError(
            f"evaluations must be {expected}; these have the shapes {points.shape} and "
            f"{values.shape}"
        )
    return points, values
