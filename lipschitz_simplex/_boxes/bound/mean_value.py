"""Bound: the mean-value form, whose error is of second order in the width of the box.

Preconditions: the cost has no pole in the box, and the workspace holds its gradient over the box
and its value at the centre. The bound holds at every point of the box, feasible or not.
"""

from math import inf

from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.enclosures.cases import tighten_by_cases
from lipschitz_simplex._expression.interval import ZERO, Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel, subkernel


@kernel(inline="always")
def mean_value_form(work: Workspace) -> tuple[Interval, bool]:
    """f(c) + G (X - c), in which G holds the local Lipschitz constant of each variable.

    The flag says whether a slope was infinite. If so, the tape has been overwritten.
    """
    anchor = work.centre_gradient
    change, is_steep = linear_change(work.box, work.centre, work.gradient, anchor)
    if not is_steep:
        return iv.add(sweeps.result(work.centre_tape), change), False
    if sweeps.enclose(work.tape, anchor) >= Regularity.JUMP:
        tighten_by_cases(work.tape, work.cases[0], work.cases[1])
    return iv.add(sweeps.result(work.tape), change), True


@subkernel
def linear_change(
    box: Intervals, centre: Intervals, gradient: Intervals, anchor: Intervals
) -> tuple[Interval, bool]:
    """G (X - c), and whether a variable of infinite slope, as at a jump, had to be left out.

    The change is from `anchor`: the centre, but with the whole side of each such variable.
    """
    change, is_steep = ZERO, False
    for i in range(len(box)):
        term = iv.multiply(gradient[i], iv.subtract(box[i], centre[i]))
        if iv.width(term) < inf:
            anchor[i], change = centre[i], iv.add(change, term)
        else:
            anchor[i], is_steep = box[i], True
    return change, is_steep
