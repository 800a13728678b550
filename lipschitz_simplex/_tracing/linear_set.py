"""The methods that take `lipschitz=` search a polytope. This makes one of a feasible set."""

import math

import attrs
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Constraint, FeasibleSet
from lipschitz_simplex._errors import DomainError

_SOLVED, _INFEASIBLE = 0, 2  # the statuses of `milp`
_WAY_OUT = "Leave out lipschitz=, so that bounds are derived from the function. For a black box, "


def as_polytope(feasible: FeasibleSet) -> FeasibleSet | None:
    """The same set with finite bounds and only linear rows; None if it is found to be empty."""
    for k in np.flatnonzero(feasible.integral):
        raise DomainError(
            f"x[{k}] is an integer variable, but lipschitz= takes only continuous ones. {_WAY_OUT}"
            'use lipschitz="estimate" without integrality=, and round in the objective.'
        )
    for constraint in feasible.functions:
        feasible = _with_rows_of(constraint, feasible)
    if feasible.is_bounded:
        return feasible
    return None if is_empty(feasible) else _with_finite_bounds(feasible)


def is_empty(feasible: FeasibleSet) -> bool:
    """Whether the bounds and the linear constraints contradict each other."""
    return bool(_least(np.zeros(len(feasible.lower)), feasible).status == _INFEASIBLE)


def _with_rows_of(constraint: Constraint, feasible: FeasibleSet) -> FeasibleSet:
    from lipschitz_simplex._tracing.linear import linear_rows

    linear = linear_rows(constraint, feasible.lower, feasible.upper)
    if linear is None:
        raise DomainError(
            f"{constraint.name} is not seen to be linear, and lipschitz= takes only linear "
            f"constraints. If it is linear, give it as a LinearConstraint. Otherwise: {_WAY_OUT}"
            'use lipschitz="estimate" without this constraint, and return NaN where it fails.'
        )
    rows, offsets = linear
    low, high = constraint.limits(len(rows))
    return attrs.evolve(
        feasible,
        matrix=np.vstack([feasible.matrix, rows]),
        low=np.append(feasible.low, low - offsets),
        high=np.append(feasible.high, high - offsets),
        functions=tuple(other for other in feasible.functions if other is not constraint),
    )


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


def _with_finite_bounds(feasible: FeasibleSet) -> FeasibleSet:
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
    rows = LinearConstraint(
        feasible.matrix / sizes[:, np.newaxis], feasible.low / sizes, feasible.high / sizes
    )
    return milp(costs, constraints=rows, bounds=Bounds(feasible.lower, feasible.upper))
