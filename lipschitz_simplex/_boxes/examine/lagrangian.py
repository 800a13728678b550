"""Two steps of the search without constraints, as far as they hold under constraints.

Each needs the tape of a `System`, and is given the box in `work.box`.
"""

from math import inf

from lipschitz_simplex._boxes.bound.centre import enclose_centre
from lipschitz_simplex._boxes.bound.taylor import second_order_form, taylor_model
from lipschitz_simplex._boxes.contract.monotonicity import keep_downhill
from lipschitz_simplex._boxes.workspace.constrained import Constraints
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    ZERO,
    add,
    hi,
    lo,
    point,
    scale,
)
from lipschitz_simplex._expression.intervals.smoothness import Regularity
from lipschitz_simplex._expression.intervals.sweeps import differentiate, enclose, result
from lipschitz_simplex._jit import kernel, subkernel


@subkernel
def keep_downhill_where_free(work: Workspace, constraints: Constraints) -> None:
    """The monotonicity test, for each variable that is only in constraints that hold throughout.

    It keeps the lowest face of the box, which is whole for an integer, and never discards it. The
    tape must hold enclosures over the box, of functions that are continuous there.
    """
    differentiate(work.tape, work.gradient)
    for c in range(len(constraints.limits)):
        values, limits = work.tape[constraints.outputs[c]].value, constraints.limits[c]
        if lo(values) < lo(limits) or hi(values) > hi(limits):
            for i in range(len(work.box)):
                if constraints.involves[c, i]:
                    work.gradient[i] = ENTIRE
    keep_downhill(work.box, work.gradient, work.domain, False)


@kernel
def lagrangian_bound(work: Workspace, constraints: Constraints) -> float:
    """Bound the cost f = (f - y'g) + y'g: the first part by Taylor's model, the second by limits.

    That holds for any multipliers y. With those of a minimiser, the error near it is of third
    order in the width of the box, where that of a linear relaxation is of second order.
    """
    total = ZERO
    for c in range(len(constraints.limits)):
        multiplier, place = constraints.multipliers[c], constraints.places[c]
        if abs(multiplier) < inf and lo(scale(multiplier, constraints.limits[c])) > -inf:
            total = add(total, scale(multiplier, constraints.limits[c]))
            work.tape[place].value = work.centre_tape[place].value = point(-multiplier)
    bound = -inf
    if enclose(work.tape, work.box) == Regularity.SMOOTH:
        differentiate(work.tape, work.gradient)
        enclose_centre(work)
        taylor_model(work)
        bound = lo(
            add(total, second_order_form(work.model, result(work.centre_tape), len(work.box)))
        )
    for place in constraints.places:
        work.tape[place].value = work.centre_tape[place].value = ZERO
    return bound
