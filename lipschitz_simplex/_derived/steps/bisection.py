"""Split: choose a side of a box, and halve it.

Preconditions: the variables are continuous, and `gradient` encloses the gradient over the box.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.intervals.arithmetic import (
    Interval,
    Intervals,
    hi,
    lo,
    magnitude,
    midpoint,
    width,
)
from lipschitz_simplex._derived.steps.task import (
    BOUND,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
)
from lipschitz_simplex._jit import kernel, subkernel


@subkernel
def side_to_split(box: Intervals, gradient: Intervals, domain: Intervals, costs: Interval) -> int:
    """The side with the largest derivative times width; of steep ones, the relatively widest."""
    best, best_change, steep, steep_share = INDIVISIBLE, 0.0, INDIVISIBLE, 0.0
    for i in range(len(box)):
        side = box[i]
        change = influence(gradient[i]) * width(side) if width(side) > 0.0 else 0.0
        share = width(side) / width(domain[i]) if can_halve(side) else 0.0
        if best_change < change < inf:
            best, best_change = i, change
        elif change == inf and share >= steep_share:
            steep, steep_share = i, share
    if steep != INDIVISIBLE and best_change <= width(costs):
        best = steep
    return best if best != INDIVISIBLE and can_halve(box[best]) else INDIVISIBLE


@subkernel
def influence(derivative: Interval) -> float:
    """How much a unit of width in one variable loosens the bounds; the guide for splitting."""
    return width(derivative) + 1e-3 * magnitude(derivative)


@subkernel
def can_halve(side: Interval) -> bool:
    return lo(side) < midpoint(side) < hi(side)


@subkernel
def is_resolved(task: Floats, at_centre: Interval) -> bool:
    """Whether only rounding error separates the bound from every cost in the region."""
    return bool(task[UPPER_BOUND] - task[BOUND] <= 3.0 * width(at_centre) < inf)


@kernel(_nrt=False)
def halve_boxes(tasks: Floats, dimension: int) -> None:
    """Rows come in equal pairs: make the first the lower half and the second the upper."""
    for row in range(0, len(tasks), 2):
        lower = POINT + dimension + 2 * int(tasks[row, SPLIT])
        middle = midpoint(complex(tasks[row, lower], tasks[row, lower + 1]))
        tasks[row, lower + 1] = tasks[row + 1, lower] = middle
