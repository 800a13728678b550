"""Bound: the mean-value form, whose error is of second order in the width of the box.

Preconditions: the cost has no pole in the box, and the workspace holds its gradient over the box
and its value at the centre. The bound holds at every point of the box, feasible or not.
"""

from math import inf

from lipschitz_simplex._derived.intervals.arithmetic import (
    ZERO,
    Interval,
    add,
    multiply,
    subtract,
    width,
)
from lipschitz_simplex._derived.intervals.sweeps import (
    enclose,
    result,
)
from lipschitz_simplex._derived.steps.workspace import Workspace
from lipschitz_simplex._jit import kernel


@kernel(inline="always")
def mean_value_form(work: Workspace) -> tuple[Interval, bool]:
    """f(c) + G (X - c), in which G holds the local Lipschitz constant of each variable.

    A variable of infinite slope is left out of the sum, and enclosed naturally with f(c). The
    flag says whether there was one; if so, the tape now holds that enclosure.
    """
    box, centre, change = work.box, work.centre, ZERO
    anchor, steep = work.centre_gradient, False
    for i in range(len(box)):
        term = multiply(work.gradient[i], subtract(box[i], centre[i]))
        if width(term) < inf:
            anchor[i], change = centre[i], add(change, term)
        else:
            anchor[i], steep = box[i], True
    if not steep:
        return add(result(work.centre_tape), change), False
    enclose(work.tape, anchor)
    return add(result(work.tape), change), True
