"""Find a point: the centre of the region.

Precondition of `note_point`: the point is feasible. Without constraints and integers all are.
"""

from math import inf, nan

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.intervals.arithmetic import (
    Interval,
    Intervals,
    hi,
    lo,
    midpoint,
    point,
)
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.intervals.sweeps import (
    enclose,
)
from lipschitz_simplex._derived.steps.task import (
    COST,
    POINT,
)
from lipschitz_simplex._derived.steps.workspace import Workspace
from lipschitz_simplex._jit import kernel, subkernel


@kernel(inline="always")
def enclose_centre(work: Workspace) -> Regularity:
    """Put the middle of the box in `centre`, and enclose the cost there."""
    for i in range(len(work.box)):
        work.centre[i] = point(midpoint(work.box[i]))
    return enclose(work.centre_tape, work.centre)


@subkernel
def note_point(
    task: Floats, x: Intervals, cost: Interval, regularity: Regularity, incumbent: float
) -> None:
    """Make x the task's point if it is the best so far, or if the cost may be undefined there.

    An overflow counts as undefined if it leaves open whether x beats the incumbent, for then no
    amount of splitting would settle the regions around x.
    """
    overflows = lo(cost) == -inf or (hi(cost) == inf and lo(cost) < incumbent < inf)
    defined = regularity < Regularity.SINGULAR and not overflows
    if hi(cost) < task[COST] or not defined:
        task[COST] = hi(cost) if defined else nan
        for i in range(len(x)):
            task[POINT + i] = midpoint(x[i])
