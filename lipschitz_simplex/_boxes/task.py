"""The row of floats that is a task. Checkpoints hold such rows, so the layout must not change.

A row has the columns named below, then a point of the box, and then the lower and the upper end of
each side in turn.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.intervals.arithmetic import (
    Interval,
    Intervals,
    greatest,
    hi,
    least,
    lo,
    width,
)
from lipschitz_simplex._jit import subkernel

BOUND = 0  # no global minimiser in the box costs less; infinite if there is none in it
UPPER_BOUND = 1  # no point of the box costs more
COST = 2  # the point costs at most this; NaN if that is in doubt
SPLIT = 3  # the side to halve, or INDIVISIBLE
POINT = 4

INDIVISIBLE = -1
INFINITELY_BAD = 1e308  # the lower end of a cost that is infinite, or overflows, is above this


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
        factor = least(width(box[i]) / (task[first + 2 * i + 1] - task[first + 2 * i]), factor)
        task[first + 2 * i], task[first + 2 * i + 1] = lo(box[i]), hi(box[i])
    return factor


@subkernel
def note_range(task: Floats, costs: Interval) -> float:
    """Tighten the task by one more enclosure of its costs, and return its bound."""
    task[BOUND] = inf if lo(costs) > INFINITELY_BAD else greatest(lo(costs), task[BOUND])
    task[UPPER_BOUND] = least(hi(costs), task[UPPER_BOUND])
    return greatest(lo(costs), task[BOUND])
