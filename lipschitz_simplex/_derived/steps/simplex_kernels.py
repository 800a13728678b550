"""Examine a simplex: reduce it to a face, bound the cost in it, and choose the edge to split.

A point is x = sum_j w_j v_j, with weights w >= 0 that sum to 1. Every form here is written in
those weights, so a simplex of lower dimension than the space needs no special care.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.graph.tape import Kind
from lipschitz_simplex._derived.intervals.arithmetic import (
    ULP,
    ZERO,
    Interval,
    add,
    divide,
    greatest,
    hi,
    hull,
    intersect,
    least,
    lo,
    magnitude,
    outward,
    point,
    scale,
    subtract,
    width,
)
from lipschitz_simplex._derived.intervals.operations import ZERO_TO_ONE, Regularity
from lipschitz_simplex._derived.intervals.sweeps import (
    add_product,
    differentiate,
    enclose,
    enclose_hessian,
    enclose_operations,
    push_tangents,
    result,
)
from lipschitz_simplex._derived.steps.bisection import (
    influence,
    is_resolved,
)
from lipschitz_simplex._derived.steps.centre import note_point
from lipschitz_simplex._derived.steps.quadratic import (
    Quadratic,
    linearise_convex_part,
    make_convex,
    minimise,
)
from lipschitz_simplex._derived.steps.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    note_range,
)
from lipschitz_simplex._derived.steps.workspace import Workspace
from lipschitz_simplex._jit import kernel, subkernel

# The geometry of a task is its vertices, one after another, and then these two columns.
COUNT = -2  # how many vertices are in use, since a simplex may have been reduced to a face
DEPTH = -1  # how many bisections led to it

_PENALTY = 1e3  # on weights that do not sum to 1, relative to the size of the model
_NOTHING = complex(inf, -inf)  # the hull of no intervals


@kernel(_nrt=False)
def examine_simplices(work: Workspace, tasks: Floats, incumbent: float, cutoff: float) -> None:
    """Fill in each task."""
    for row in range(len(tasks)):
        task = tasks[row]
        task[COST] = inf
        while _examine(work, task, incumbent, cutoff):
            pass
        settled = task[BOUND] > cutoff or is_resolved(task, result(work.centre_tape))
        task[SPLIT] = INDIVISIBLE if settled else _edge_to_split(work, task)


@kernel(inline="always")
def _examine(work: Workspace, task: Floats, incumbent: float, cutoff: float) -> bool:
    """One pass over the simplex. True if it was reduced to a face, which needs another."""
    tape, model, count = work.tape, work.model, int(task[COUNT])
    _load(work, task)
    regularity = _enclose(work, count)
    if note_range(task, result(tape)) > cutoff:
        return False
    differentiate(tape, work.gradient)
    if regularity < Regularity.SINGULAR and _keep_downhill(work, task):
        return True
    for j in range(count):
        model.step[j] = 1.0
    _try_point(work, task, incumbent)
    if regularity >= Regularity.SINGULAR:
        return False
    for i in range(len(work.centre)):
        for j in range(count):
            work.tangents[i, j] = subtract(work.vertices[j, i], work.centre[i])
    push_tangents(tape, work.tangents, count)
    if note_range(task, _mean_value_form(work, count)) > cutoff or regularity > Regularity.SMOOTH:
        return False
    differentiate(work.centre_tape, work.centre_gradient)
    enclose_hessian(tape, work.tangents, model.curvature, count)
    if note_range(task, _second_order_form(work, count)) < incumbent:
        _try_point(work, task, incumbent)  # the model's minimiser: a Newton step from the centre
    return False


@subkernel
def _load(work: Workspace, task: Floats) -> None:
    """Enclose the exact vertices, from which those stored drift by a rounding per bisection."""
    n, drift = len(work.domain), (task[DEPTH] + 1.0) * ULP
    for i in range(n):
        side = work.domain[i]
        cancelling = drift * magnitude(side) if lo(side) < 0.0 < hi(side) else 0.0
        for j in range(int(task[COUNT])):
            stored = task[POINT + n + j * n + i]
            work.vertices[j, i] = intersect(outward(stored, stored, drift, cancelling), side)


@kernel(inline="always")
def _enclose(work: Workspace, count: int) -> Regularity:
    """The natural enclosure, but exact for the affine nodes, whose extremes are at vertices."""
    tape, affine = work.tape, 0
    while affine < len(tape) and tape[affine].kind == Kind.AFFINE:
        tape[affine].value = _NOTHING
        affine += 1
    for j in range(count):
        enclose(work.centre_tape[:affine], work.vertices[j])
        for i in range(affine):
            tape[i].value = hull(tape[i].value, work.centre_tape[i].value)
    return enclose_operations(tape, affine)


@subkernel
def _keep_downhill(work: Workspace, task: Floats) -> bool:
    """The monotonicity test. True if it removed a vertex.

    If the cost strictly rises along the edge towards vertex j, everywhere in the simplex, then
    moving weight away from j always pays: minimisers lie on the opposite face.
    """
    n, count = len(work.domain), int(task[COUNT])
    for j in range(count):
        for k in range(j):
            slope = ZERO
            for i in range(n):
                along = subtract(work.vertices[j, i], work.vertices[k, i])
                slope = add_product(slope, work.gradient[i], along)
            if lo(slope) > 0.0 or hi(slope) < 0.0:
                uphill = j if lo(slope) > 0.0 else k
                for i in range(POINT + n, POINT + 2 * n):
                    task[i + uphill * n] = task[i + (count - 1) * n]
                task[COUNT] = count - 1
                return True
    return False


@subkernel
def _try_point(work: Workspace, task: Floats, incumbent: float) -> None:
    _combine_vertices(work, int(task[COUNT]))
    regularity = enclose(work.centre_tape, work.centre)
    note_point(task, work.centre, result(work.centre_tape), regularity, incumbent)


@subkernel
def _combine_vertices(work: Workspace, count: int) -> None:
    """Enclose in `centre` the point whose weights are in proportion to the model's `step`."""
    weights, total = work.model.step, ZERO
    for j in range(count):
        total = add(total, point(weights[j]))
    if not lo(total) > 0.0:
        return
    for i in range(len(work.centre)):
        weighted, extent = ZERO, _NOTHING
        for j in range(count):
            weighted = add(weighted, scale(weights[j], work.vertices[j, i]))
            extent = hull(extent, work.vertices[j, i])
        work.centre[i] = intersect(divide(weighted, total), extent)


@subkernel
def _mean_value_form(work: Workspace, count: int) -> Interval:
    """f(c) + sum_j w_j G (v_j - c): linear in the weights, and so extreme at a vertex."""
    change = _NOTHING
    for j in range(count):
        change = hull(change, work.tangents[len(work.tape) - 1, j])
    return add(result(work.centre_tape), change)


@subkernel
def _second_order_form(work: Workspace, count: int) -> Interval:
    """Bound Taylor's model f(c) + p'w + w'Qw / 2 from below, and leave its minimiser in `step`."""
    model, size = work.model, 0.0
    for j in range(count):
        model.slopes[j], model.limits[j] = ZERO, ZERO_TO_ONE
        for i in range(len(work.centre)):
            model.slopes[j] = add_product(
                model.slopes[j], work.centre_gradient[i], work.tangents[i, j]
            )
        size = greatest(magnitude(model.slopes[j]) + magnitude(model.curvature[j, j]), size)
    plain, penalty = _least_coefficient(model, count), _PENALTY * size
    for j in range(count):  # add penalty * ((sum w)^2 - 1) / 2, which is 0
        for k in range(count):
            model.curvature[j, k] = add(model.curvature[j, k], point(penalty))
            model.matrix[j, k] = lo(model.curvature[j, k])
    if not make_convex(model, count, size):
        return complex(lo(add(result(work.centre_tape), plain)), inf)
    constant = add(scale(-0.5, point(penalty)), _minimise_on_simplex(model, count, penalty))
    convex = add(constant, linearise_convex_part(model, count))
    best = greatest(lo(add(convex, _least_coefficient(model, count))), lo(plain))
    return complex(lo(add(result(work.centre_tape), complex(best, inf))), inf)


@subkernel
def _minimise_on_simplex(model: Quadratic, count: int, penalty: float) -> Interval:
    """The method of multipliers for sum w = 1. Return what it took out of the slopes."""
    taken, excess = ZERO, -1.0
    for _ in range(3):
        shift = point(penalty * excess)
        taken, excess = subtract(taken, shift), -1.0
        for j in range(count):
            model.slopes[j] = add(model.slopes[j], shift)
        minimise(model, count)
        for j in range(count):
            excess += model.step[j]
    return taken


@subkernel
def _least_coefficient(model: Quadratic, count: int) -> Interval:
    """The model is sum_jk w_j w_k (p_j + p_k + Q_jk) / 2, an average of those coefficients."""
    lowest = inf
    for j in range(count):
        for k in range(j + 1):
            twice = add(add(model.slopes[j], model.slopes[k]), model.curvature[j, k])
            lowest = least(lo(twice), lowest)
    return scale(0.5, complex(lowest, inf))


@subkernel
def _edge_to_split(work: Workspace, task: Floats) -> int:
    """The longest edge, each coordinate weighed by its influence or, if one is steep, its range."""
    n, count, steep = len(work.domain), int(task[COUNT]), False
    for i in range(n):
        steep |= influence(work.gradient[i]) == inf and width(work.tape[i].value) > 0.0
    best, best_length = INDIVISIBLE, 0.0
    for j in range(count):
        for k in range(j):
            length = 0.0
            for i in range(n):
                a, b = work.vertices[j, i], work.vertices[k, i]
                apart = greatest(lo(a) - hi(b), lo(b) - hi(a))
                if apart > 0.0:
                    weight = 1.0 / width(work.domain[i]) if steep else influence(work.gradient[i])
                    length += (weight * apart) ** 2
            if length > best_length:
                best, best_length = j * count + k, length
    return best


@kernel(_nrt=False)
def halve_simplices(tasks: Floats, n: int) -> None:
    """Rows come in equal pairs: in each, move another end of the edge to its midpoint."""
    for row in range(0, len(tasks), 2):
        j, k = divmod(int(tasks[row, SPLIT]), int(tasks[row, COUNT]))
        for i in range(POINT + n, POINT + 2 * n):
            middle = 0.5 * tasks[row, i + j * n] + 0.5 * tasks[row, i + k * n]
            tasks[row, i + j * n] = tasks[row + 1, i + k * n] = middle
        tasks[row, DEPTH] = tasks[row + 1, DEPTH] = tasks[row, DEPTH] + 1
