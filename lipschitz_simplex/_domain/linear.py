"""What linear programs tell of a feasible set: whether it is empty, and how far it reaches."""

import math

import attrs
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain.feasible_set import FeasibleSet
from lipschitz_simplex._errors import DomainError

_SOLVED, _INFEASIBLE = 0, 2  # the statuses of `milp`


def is_empty(feasible: FeasibleSet) -> bool:
    """Whether the bounds and the linear constraints contradict each other."""
    return bool(_least(np.zeros(len(feasible.lower)), feasible).status == _INFEASIBLE)


def narrowed(feasible: FeasibleSet, variables: Flags) -> FeasibleSet:
    """Move these variables' bounds in, to a little beyond what the constraints allow.

    The room that is left makes sure that an inexact linear program cuts off nothing.
    """
    lower, upper = feasible.lower.copy(), feasible.upper.copy()
    for k in np.flatnonzero(variables).tolist():
        least, most = max(lower[k], _end(k, 1, feasible)), min(upper[k], _end(k, -1, feasible))
        if math.isfinite(most - least):
            room = 0.01 * abs(most - least) + 1e-6 * max(1.0, abs(least), abs(most))
            least, most = least - room, most + room
        lower[k], upper[k] = max(lower[k], least), min(upper[k], most)
    return attrs.evolve(feasible, lower=lower, upper=upper)


def bounded(feasible: FeasibleSet) -> FeasibleSet | None:
    """The same set with finite bounds; None if it is found to be empty."""
    if feasible.is_bounded:
        return feasible
    if is_empty(feasible):
        return None
    feasible = narrowed(feasible, np.isinf(feasible.lower) | np.isinf(feasible.upper))
    for side, ends in ("lower", feasible.lower), ("upper", feasible.upper):
        for k in np.flatnonzero(np.isinf(ends)):
            raise DomainError(
                f"x[{k}] needs a finite {side} bound: with lipschitz=, only linear constraints "
                "can supply one, and here they do not"
            )
    return feasible


def _end(k: int, sign: int, feasible: FeasibleSet) -> float:
    """The least value of x[k], or with a negative sign the greatest; infinite if there is none."""
    solution = _least(sign * np.eye(len(feasible.lower))[k], feasible)
    return float(solution.x[k]) if solution.status == _SOLVED else -sign * math.inf


def _least(costs: Floats, feasible: FeasibleSet) -> OptimizeResult:
    sizes = abs(feasible.matrix).max(axis=1, initial=0)
    sizes[sizes == 0] = 1  # the solver's tolerances are meant for rows of size 1
    scaled = LinearConstraint(
        feasible.matrix / sizes[:, np.newaxis], feasible.low / sizes, feasible.high / sizes
    )
    return milp(costs, constraints=scaled, bounds=Bounds(feasible.lower, feasible.upper))
