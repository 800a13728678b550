"""A task: an array of floats. Checkpoints hold such arrays, so the layout must not change.

It has the entries named below, then a point of the box, and then the lower and the upper end of
each side in turn. Under constraints, the sides of the variables may be followed by further ones.
"""

from math import inf, nan

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import subkernel

BOUND = 0  # no global minimiser in the box costs less; infinite if there is none in it
UPPER_BOUND = 1  # no point of the box costs more
COST = 2  # the point costs at most this; NaN if that is in doubt
SPLIT = 3  # the side to halve, or INDIVISIBLE
POINT = 4

INDIVISIBLE = -1
INFINITELY_BAD = 1e308  # the lower end of a cost that is infinite, or overflows, is above this


def new_tasks(boxes: Intervals) -> Floats:
    """A task for each box, of which nothing is known yet."""
    tasks = np.hstack([np.zeros((len(boxes), POINT + boxes.shape[1])), boxes.view(np.float64)])
    tasks[:, BOUND], tasks[:, UPPER_BOUND], tasks[:, COST] = -inf, inf, inf
    return tasks


def corners(tasks: Floats, dimension: int) -> tuple[Floats, Floats]:
    """The lower and the upper ends of the variables, for each task."""
    sides = (tasks.shape[1] - POINT) // 3
    ends = tasks[:, POINT + sides :][:, : 2 * dimension]
    return ends[:, ::2], ends[:, 1::2]


@subkernel
def load_box(box: Intervals, task: Floats) -> None:
    first = POINT + len(box)
    for i in range(len(box)):
        box[i] = complex(task[first + 2 * i], task[first + 2 * i + 1])


@subkernel
def store_box(box: Intervals, task: Floats) -> float:
    """Write the box back, and return the factor by which its most changed side shrank."""
    first, factor = POINT + len(box), 1.0
    for i in range(len(box)):
        factor = iv.least(
            iv.width(box[i]) / (task[first + 2 * i + 1] - task[first + 2 * i]), factor
        )
        task[first + 2 * i], task[first + 2 * i + 1] = iv.lo(box[i]), iv.hi(box[i])
    return factor


@subkernel
def note_range(task: Floats, costs: Interval) -> float:
    """Tighten the task by one more enclosure of its costs, and return its bound."""
    task[BOUND] = inf if iv.lo(costs) > INFINITELY_BAD else iv.greatest(iv.lo(costs), task[BOUND])
    task[UPPER_BOUND] = iv.least(iv.hi(costs), task[UPPER_BOUND])
    return iv.greatest(iv.lo(costs), task[BOUND])


@subkernel
def note_point(
    task: Floats, x: Intervals, cost: Interval, regularity: int, incumbent: float
) -> None:
    """Make a feasible x the task's point if it is the best so far, or if its cost is in doubt.

    It is in doubt if it is undefined, or if a pole or an overflow leaves open whether x beats the
    incumbent. The cost is then NaN, and the search asks the objective itself.
    """
    is_finite = regularity < Regularity.SINGULAR and iv.lo(cost) > -inf and iv.hi(cost) < inf
    may_be_good = iv.lo(cost) < iv.least(incumbent, INFINITELY_BAD)
    in_doubt = regularity == Regularity.UNDEFINED or (may_be_good and not is_finite)
    if in_doubt or (is_finite and iv.hi(cost) < task[COST]):
        task[COST] = nan if in_doubt else iv.hi(cost)
        for i in range(len(x)):
            task[POINT + i] = iv.midpoint(x[i])
