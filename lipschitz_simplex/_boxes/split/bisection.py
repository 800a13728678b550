"""Split: choose a side of a box, and halve it.

Preconditions: the variables are continuous, and `gradient` encloses the gradient over the box.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.task import BOUND, INDIVISIBLE, POINT, SPLIT, UPPER_BOUND
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel, subkernel


@subkernel
def choose_side(
    task: Floats,
    box: Intervals,
    domain: Intervals,
    costs: Interval,
    gradient: Intervals,
    on_section: Intervals,
    regularity: int,
    rounding: float,
    cutoff: float,
) -> None:
    """Note the side with the largest influence times width, unless only rounding error is left.

    `on_section` is the gradient over `cross_section`, and is needed only at a jump or a pole.
    """
    if task[UPPER_BOUND] - task[BOUND] <= 3.0 * rounding < inf:
        task[SPLIT] = INDIVISIBLE
    elif regularity >= Regularity.JUMP:
        task[SPLIT] = _side_at_a_jump(box, gradient, on_section, domain, cutoff - task[BOUND])
    else:
        task[SPLIT] = _best_side(box, gradient, domain, iv.width(costs), 0.0)


@subkernel
def cross_section(box: Intervals, gradient: Intervals, section: Intervals) -> None:
    """The box with each steep side, whose slope is unbounded, reduced to its middle."""
    for i in range(len(box)):
        section[i] = box[i] if iv.width(gradient[i]) < inf else iv.point(iv.midpoint(box[i]))


@subkernel
def _side_at_a_jump(
    box: Intervals, gradient: Intervals, on_section: Intervals, domain: Intervals, gap: float
) -> int:
    """No split narrows the enclosure across a jump or a pole, so the measure is the gap left.

    `gradient` mixes the slopes on both sides of the jump. That over the cross section, which is
    overwritten, shows better what the other variables do. But once the steep side is next to a
    point, their slopes count in full: no other step takes them away.
    """
    for i in range(len(box)):
        on_section[i] = on_section[i] if iv.width(gradient[i]) < inf else gradient[i]
    side = _best_side(box, on_section, domain, 2.0 * gap / len(box), 0.0)
    if side != INDIVISIBLE and iv.width(box[side]) > 1e-9 * iv.width(domain[side]):
        return side
    return _best_side(box, gradient, domain, 0.2 * gap / len(box), 1.0)


@subkernel
def _best_side(
    box: Intervals, gradient: Intervals, domain: Intervals, doubt: float, weight: float
) -> int:
    """Of the steep sides the relatively widest, unless another changes the cost by over `doubt`."""
    best, best_change, steep, steep_share = INDIVISIBLE, 0.0, INDIVISIBLE, 0.0
    for i in range(len(box)):
        side = box[i]
        rate = iv.greatest(weight * iv.magnitude(gradient[i]), influence(gradient[i]))
        change = rate * iv.width(side) if iv.width(side) > 0.0 else 0.0
        share = iv.width(side) / iv.width(domain[i]) if can_halve(side) else 0.0
        if best_change < change < inf:
            best, best_change = i, change
        elif change == inf and share >= steep_share:
            steep, steep_share = i, share
    if steep != INDIVISIBLE and best_change <= doubt:
        best = steep
    return best if best != INDIVISIBLE and can_halve(box[best]) else INDIVISIBLE


@subkernel
def influence(derivative: Interval) -> float:
    """How much a unit of width in one variable loosens the bounds; the guide for splitting."""
    return iv.width(derivative) + 1e-3 * iv.magnitude(derivative)


@subkernel
def can_halve(side: Interval) -> bool:
    return iv.lo(side) < iv.midpoint(side) < iv.hi(side)


@kernel
def halve_boxes(tasks: Floats, dimension: int) -> None:
    """Tasks come in equal pairs: make the first the lower half and the second the upper."""
    for k in range(0, len(tasks), 2):
        lower = POINT + dimension + 2 * int(tasks[k, SPLIT])
        middle = iv.midpoint(complex(tasks[k, lower], tasks[k, lower + 1]))
        tasks[k, lower + 1] = tasks[k + 1, lower] = middle
