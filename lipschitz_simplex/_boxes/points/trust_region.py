"""Find a point: one step of Newton's method in a trust region.

Precondition: every point of the domain is feasible. Smoothness helps, but is not needed.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.workspace.quadratic import (
    make_convex,
    minimise,
)
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.intervals.arithmetic import (
    UNIT,
    greatest,
    hi,
    intersect,
    least,
    lo,
    magnitude,
    midpoint,
    point,
    scale,
    width,
)
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.intervals.sweeps import (
    differentiate,
    enclose,
    enclose_hessian,
    push_tangents,
    result,
)
from lipschitz_simplex._jit import kernel


@kernel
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
