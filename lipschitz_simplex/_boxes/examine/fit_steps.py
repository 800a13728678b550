"""The steps of a search, as kernels that take their enclosures from jets."""

import math

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound.mean_value import linear_change
from lipschitz_simplex._boxes.bound.taylor import second_order_form
from lipschitz_simplex._boxes.contract.monotonicity import keep_downhill
from lipschitz_simplex._boxes.contract.stationarity import keep_stationary
from lipschitz_simplex._boxes.solvers.quadratic import Quadratic
from lipschitz_simplex._boxes.split import bisection
from lipschitz_simplex._boxes.task import note_point, note_range, store_box
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import UNIT, Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._expression.sums.jets import Jets
from lipschitz_simplex._jit import kernel


@kernel
def tighten(task: Floats, costs: Interval) -> None:
    note_range(task, costs)


@kernel
def gradient_spread(box: Intervals, gradient: Intervals) -> float:
    """By how much the uncertainty of a gradient may change the cost between centre and corner."""
    total = 0.0
    for i in range(len(box)):
        total += 0.5 * iv.width(box[i]) * iv.width(gradient[i]) if iv.width(box[i]) > 0.0 else 0.0
    return total


@kernel
def hessian_spread(box: Intervals, hessian: Intervals) -> float:
    """The same for the uncertainty of a Hessian."""
    total = 0.0
    for i in range(len(box)):
        for j in range(i + 1):
            size = iv.width(box[i]) * iv.width(box[j])
            total += size * iv.width(hessian[i, j]) / (16 if i == j else 8) if size > 0.0 else 0.0
    return total


@kernel
def find_centre(
    box: Intervals, gradient: Intervals, domain: Intervals, regularity: int, centre: Intervals
) -> bool:
    """Apply the monotonicity test, and find the centre of what is left. False if nothing is."""
    is_left = regularity > Regularity.CLIPPED or keep_downhill(
        box, gradient, domain, regularity < Regularity.STEEP
    )
    for i in range(len(box)):
        centre[i] = iv.point(iv.midpoint(box[i]))
    return is_left


@kernel
def change_from_centre(
    box: Intervals, centre: Intervals, gradient: Intervals, anchor: Intervals
) -> tuple[Interval, bool]:
    return linear_change(box, centre, gradient, anchor)


@kernel
def mean_value_bound(task: Floats, start: Interval, change: Interval) -> float:
    note_range(task, iv.add(start, change))
    return iv.lo(iv.add(start, change))


@kernel
def second_order_bound(
    box: Intervals,
    centre: Intervals,
    domain: Intervals,
    over_box: Jets,
    at_centre: Jets,
    radii: Intervals,
    model: Quadratic,
) -> float:
    """Make Taylor's model, apply the stationarity test, and bound the model from below."""
    for i in range(len(box)):
        radii[i, i] = iv.point(iv.magnitude(iv.subtract(box[i], centre[i])))
        model.slopes[i], model.limits[i] = (
            iv.multiply(radii[i, i], at_centre.gradients[-1, i]),
            UNIT,
        )
        for j in range(i + 1):
            scaled = iv.multiply(iv.multiply(radii[i, i], radii[j, j]), over_box.hessians[-1, i, j])
            model.curvature[i, j] = model.curvature[j, i] = scaled
    if not keep_stationary(box, centre, radii, model, domain):
        return math.inf
    return iv.lo(second_order_form(model, at_centre.values[-1], len(box)))


@kernel
def find_section(box: Intervals, gradient: Intervals, section: Intervals) -> None:
    bisection.cross_section(box, gradient, section)


@kernel
def conclude(
    task: Floats,
    box: Intervals,
    centre: Intervals,
    domain: Intervals,
    over_box: Jets,
    at_centre: Jets,
    on_section: Intervals,
    regularity: int,
    centre_regularity: int,
    is_exact: bool,
    incumbent: float,
    cutoff: float,
) -> float:
    """Note the centre and the side to split. Return the factor by which the box shrank."""
    cost = at_centre.values[-1]
    note_point(task, centre, cost, centre_regularity, incumbent)
    is_rounding = is_exact and centre_regularity < Regularity.JUMP
    rounding = iv.width(cost) if is_rounding else 0.0
    costs, gradient = over_box.values[-1], over_box.gradients[-1]
    bisection.choose_side(
        task, box, domain, costs, gradient, on_section, regularity, rounding, cutoff
    )
    return store_box(box, task)
