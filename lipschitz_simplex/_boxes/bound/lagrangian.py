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


@kernel
def lagrangian_bound(work: Workspace, constraints: Constraints) -> float:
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
