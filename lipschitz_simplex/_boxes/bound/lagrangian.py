"""Bound: Taylor's model of the Lagrangian.

Precondition: the workspace has the tape of a `System`, and the box in `work.box`.
"""

from math import inf

from lipschitz_simplex._boxes.bound.taylor import second_order_form, taylor_model
from lipschitz_simplex._boxes.workspace.constrained import Constraints
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace, enclose_centre
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ZERO
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel

_WORTH_IT = 0.02  # the share of the gap that it must close


@kernel(inline="always")
def raise_bound(work: Workspace, constraints: Constraints, bound: float, cutoff: float) -> float:
    """Raise a bound, if possible. It is costly, so each failure doubles the pause that follows."""
    pause, dimension = constraints.pause, len(work.box)
    if pause[0] > 0:
        pause[0] -= 1
        return bound
    for side in work.box:
        if iv.width(side) == inf:
            return bound
    found = _lagrangian_bound(work, constraints)
    pays = found - bound > _WORTH_IT * iv.least(cutoff - bound, 0.01 * (1.0 + abs(found)))
    pause[0] = pause[1] = 0 if pays else min(2 * pause[1] + 1, dimension * dimension // 50)
    return iv.greatest(found, bound)


@kernel
def _lagrangian_bound(work: Workspace, constraints: Constraints) -> float:
    """Bound the cost f = (f - y'g) + y'g: the first part by Taylor's model, the second by limits.

    That holds for any multipliers y. With those of a minimiser, the error near it is of third
    order in the width of the box, where that of a linear relaxation is of second order.
    """
    total = ZERO
    for c in range(len(constraints.limits)):
        multiplier, place = constraints.multipliers[c], constraints.places[c]
        if abs(multiplier) < inf and iv.lo(iv.scale(multiplier, constraints.limits[c])) > -inf:
            total = iv.add(total, iv.scale(multiplier, constraints.limits[c]))
            work.tape[place].value = work.centre_tape[place].value = iv.point(-multiplier)
    bound = -inf
    if sweeps.enclose(work.tape, work.box) == Regularity.SMOOTH:
        sweeps.differentiate(work.tape, work.gradient)
        enclose_centre(work)
        taylor_model(work)
        bound = iv.lo(
            iv.add(
                total, second_order_form(work.model, sweeps.result(work.centre_tape), len(work.box))
            )
        )
    for place in constraints.places:
        work.tape[place].value = work.centre_tape[place].value = ZERO
    return bound
