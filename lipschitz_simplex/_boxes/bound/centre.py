"""Find a point: the centre of the region.

Precondition of `note_point`: the point is feasible. Without constraints and integers all are.
"""

from math import inf, nan

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.task import (
    COST,
    INFINITELY_BAD,
    POINT,
)
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.intervals.arithmetic import (
    Interval,
    Intervals,
    hi,
    least,
    lo,
    midpoint,
    point,
)
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.intervals.sweeps import (
    enclose,
)
from lipschitz_simplex._jit import kernel, subkernel


@kernel(inline="always")
def enclose_centre(work: Workspace) -> Regularity:
    """Put the middle of the box in `centre`, and enclose the cost there."""
    for i in range(len(work.box)):
        work.centre[i] = point(midpoint(work.box[i]))
    return enclose(work.centre_tape, work.centre)


@subkernel
def note_point(
    task: Floats, x: Intervals, cost: Interval, regularity: int, incumbent: float
) -> None:
    """Make x the task's point if it is the best so far, or if its cost is in doubt.

    It is in doubt if it is undefined, or if a pole or an overflow leaves open whether x beats the
    incumbent. The cost is then NaN, and the search asks the objective itself.
    """
    is_finite = regularity < Regularity.SINGULAR and lo(cost) > -inf and hi(cost) < inf
    may_be_good = lo(cost) < least(incumbent, INFINITELY_BAD)
    in_doubt = regularity == Regularity.UNDEFINED or (may_be_good and not is_finite)
    if in_doubt or (is_finite and hi(cost) < task[COST]):
        task[COST] = nan if in_doubt else hi(cost)
        for i in range(len(x)):
            task[POINT + i] = midpoint(x[i])
