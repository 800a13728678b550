"""Examine a box: shrink it, bound the cost in it, and choose where to split it.

The cheap forms come first, and the examination stops as soon as one settles the matter.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.intervals.arithmetic import (
    UNIT,
    ZERO,
    Interval,
    Intervals,
    add,
    greatest,
    hi,
    intersect,
    least,
    lo,
    magnitude,
    midpoint,
    multiply,
    point,
    scale,
    subtract,
    width,
)
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.intervals.sweeps import (
    add_product,
    differentiate,
    enclose,
    enclose_hessian,
    push_tangents,
    result,
)
from lipschitz_simplex._derived.steps.contraction import keep_below, keep_downhill, keep_stationary
from lipschitz_simplex._derived.steps.quadratic import (
    Quadratic,
    linearise_convex_part,
    make_convex,
    minimise,
)
from lipschitz_simplex._derived.steps.tables import enclose_with_tables, keep_matching_cells
from lipschitz_simplex._derived.steps.workspace import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    Workspace,
    influence,
    is_resolved,
    note_point,
    note_range,
)
from lipschitz_simplex._jit import kernel, subkernel

_PASSES = 4
_WORTH_ANOTHER_PASS = 0.5  # the factor by which a side must have shrunk


@kernel(_nrt=False)
def examine_boxes(work: Workspace, tasks: Floats, incumbent: float, cutoff: float) -> None:
    """Fill in each task."""
    box = work.box
    for row in range(len(tasks)):
        task = tasks[row]
        task[COST], passes = inf, 0
        load_box(box, task)
        while True:
            if not _examine(work, task, incumbent, cutoff):
                task[BOUND] = inf
            shrank, passes = store_box(box, task) <= _WORTH_ANOTHER_PASS, passes + 1
            task[SPLIT] = (
                INDIVISIBLE if is_resolved(task, work.centre_tape) else _side_to_split(work)
            )
            if task[BOUND] > cutoff or not shrank or (passes >= _PASSES and task[SPLIT] >= 0):
                break


@kernel(inline="always")
def _examine(work: Workspace, task: Floats, incumbent: float, cutoff: float) -> bool:
    """One pass over `work.box`. False if it holds no global minimiser."""
    tape, box = work.tape, work.box
    regularity = enclose_with_tables(tape, box, work.tables)
    if note_range(task, result(tape)) > cutoff:
        return True
    if regularity < Regularity.SINGULAR and incumbent < hi(result(tape)):
        if not (keep_below(tape, box, incumbent) and keep_matching_cells(tape, box, work.tables)):
            return False
        regularity = enclose_with_tables(tape, box, work.tables)
        if note_range(task, result(tape)) > cutoff:
            return True
    differentiate(tape, work.gradient)
    lipschitz = regularity <= Regularity.KINKED
    if regularity < Regularity.SINGULAR and not keep_downhill(
        box, work.gradient, work.domain, lipschitz
    ):
        return False
    for i in range(len(box)):
        work.centre[i] = point(midpoint(box[i]))
    note_point(task, work.centre_tape, work.centre, incumbent)
    if regularity >= Regularity.SINGULAR:
        return True
    costs, steep = _mean_value_form(work)
    if note_range(task, costs) > cutoff or steep or regularity > Regularity.SMOOTH:
        return True
    _expand(work)
    for i in range(len(box)):
        if not keep_stationary(box, work.centre, work.tangents, work.model, work.domain, i):
            return False
    note_range(task, _second_order_form(work.model, result(work.centre_tape), len(box)))
    return True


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


@kernel(inline="always")
def _mean_value_form(work: Workspace) -> tuple[Interval, bool]:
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


@kernel(inline="always")
def _expand(work: Workspace) -> None:
    """Taylor's model of the cost in u, where x = centre + radius * u and u is in [-1, 1]."""
    box, model = work.box, work.model
    differentiate(work.centre_tape, work.centre_gradient)
    for i in range(len(box)):
        radius = magnitude(subtract(box[i], work.centre[i]))
        work.tangents[i, i] = point(radius)
        model.slopes[i] = scale(radius, work.centre_gradient[i])
        model.limits[i] = UNIT
    push_tangents(work.tape, work.tangents, len(box))
    enclose_hessian(work.tape, work.tangents, model.curvature, len(box))


@subkernel
def _second_order_form(model: Quadratic, at_centre: Interval, count: int) -> Interval:
    """Bound Taylor's model from below. The error is of third order in the width of the box."""
    size = 0.0
    for j in range(count):
        model.limits[j], doubt = UNIT, 0.0
        for k in range(count):
            model.matrix[j, k] = midpoint(model.curvature[j, k])
            doubt += 0.5 * width(model.curvature[j, k])
        size = greatest(abs(model.matrix[j, j]) + doubt, size)
        model.matrix[j, j] -= doubt
    total = at_centre
    if make_convex(model, count, size):
        minimise(model, count)
        total = add(total, linearise_convex_part(model, count))
    for j in range(count):
        total = add(total, _least_along(model, j, count))
    return complex(lo(total), inf)


@subkernel
def _least_along(model: Quadratic, j: int, count: int) -> Interval:
    """Row j's share of the model's minimum, by |u_j u_k| <= (u_j^2 + u_k^2) / 2."""
    bend = model.curvature[j, j]
    for k in range(count):
        if k != j:
            bend = add_product(bend, UNIT, model.curvature[j, k])
    return add_product(multiply(UNIT, model.slopes[j]), complex(0.0, 0.5), bend)


@subkernel
def _side_to_split(work: Workspace) -> int:
    """The side with the largest derivative times width; of steep ones, the relatively widest."""
    best, best_change, steep, steep_share = INDIVISIBLE, 0.0, INDIVISIBLE, 0.0
    for i in range(len(work.box)):
        side = work.box[i]
        change = influence(work.gradient[i]) * width(side) if width(side) > 0.0 else 0.0
        share = width(side) / width(work.domain[i]) if can_halve(side) else 0.0
        if best_change < change < inf:
            best, best_change = i, change
        elif change == inf and share >= steep_share:
            steep, steep_share = i, share
    if steep != INDIVISIBLE and best_change <= width(result(work.tape)):
        best = steep
    return best if best != INDIVISIBLE and can_halve(work.box[best]) else INDIVISIBLE


@subkernel
def can_halve(side: Interval) -> bool:
    return lo(side) < midpoint(side) < hi(side)


@kernel(_nrt=False)
def halve_boxes(tasks: Floats, dimension: int) -> None:
    """Rows come in equal pairs: make the first the lower half and the second the upper."""
    for row in range(0, len(tasks), 2):
        lower = POINT + dimension + 2 * int(tasks[row, SPLIT])
        middle = midpoint(complex(tasks[row, lower], tasks[row, lower + 1]))
        tasks[row, lower + 1] = tasks[row + 1, lower] = middle


@kernel(_nrt=False)
def newton_step(work: Workspace, x: Floats, reach: float, target: Floats) -> tuple[float, float]:
    """Put in `target` the next point of a descent from x, within `reach` of each side's length.

    Return the most that x may cost, and the gain that the slope promises for the step.
    """
    model, count, size = work.model, len(x), 0.0
    for i in range(count):
        work.centre[i] = point(x[i])
    regularity = enclose(work.centre_tape, work.centre)
    differentiate(work.centre_tape, work.centre_gradient)
    for i in range(count):
        radius = reach * width(work.domain[i])
        work.tangents[i, i] = point(radius)
        model.slopes[i] = scale(radius, work.centre_gradient[i])
        room = complex((lo(work.domain[i]) - x[i]) / radius, (hi(work.domain[i]) - x[i]) / radius)
        model.limits[i] = intersect(room, UNIT)
    push_tangents(work.centre_tape, work.tangents, count)
    enclose_hessian(work.centre_tape, work.tangents, model.curvature, count)
    for j in range(count):
        for k in range(count):
            model.matrix[j, k] = midpoint(model.curvature[j, k])
        size = greatest(abs(model.matrix[j, j]) + 1e-3 * magnitude(model.slopes[j]), size)
    convex = make_convex(model, count, size)
    if convex:
        minimise(model, count)
    promised = 0.0
    for i in range(count):
        promised -= midpoint(model.slopes[i]) * model.step[i] if convex else 0.0
        moved = x[i] + lo(work.tangents[i, i]) * model.step[i] if convex else x[i]
        target[i] = least(greatest(moved, lo(work.domain[i])), hi(work.domain[i]))
    return hi(result(work.centre_tape)) if regularity < Regularity.SINGULAR else inf, promised
