"""Bound: the minimum of Taylor's model of second order.

Preconditions: the cost is smooth around the box, `differentiate` has run on the box's tape, and
`enclose` on the centre's. The bound holds at every point of the box, feasible or not.
"""

from math import inf

from lipschitz_simplex._boxes.solvers import quadratic
from lipschitz_simplex._boxes.solvers.quadratic import Quadratic
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import UNIT, Interval
from lipschitz_simplex._jit import kernel, subkernel


@kernel(inline="always")
def taylor_model(work: Workspace) -> None:
    """Taylor's model of the cost in u, where x = centre + radius * u and u is in [-1, 1]."""
    box, model = work.box, work.model
    sweeps.differentiate(work.centre_tape, work.centre_gradient)
    for i in range(len(box)):
        radius = iv.magnitude(iv.subtract(box[i], work.centre[i]))
        work.tangents[i, i] = iv.point(radius)
        model.slopes[i] = iv.scale(radius, work.centre_gradient[i])
        model.limits[i] = UNIT
    sweeps.push_tangents(work.tape, work.tangents, len(box))
    sweeps.enclose_hessian(work.tape, work.tangents, model.curvature, len(box))


@subkernel
def second_order_form(model: Quadratic, at_centre: Interval, count: int) -> Interval:
    """Bound Taylor's model from below. The error is of third order in the width of the box."""
    size = 0.0
    for j in range(count):
        model.limits[j], doubt = UNIT, 0.0
        for k in range(count):
            model.matrix[j, k] = iv.midpoint(model.curvature[j, k])
            doubt += 0.5 * iv.width(model.curvature[j, k])
        size = iv.greatest(abs(model.matrix[j, j]) + doubt, size)
        model.matrix[j, j] -= doubt
    total = at_centre
    if quadratic.make_convex(model, count, size):
        quadratic.minimise(model, count)
        total = iv.add(total, quadratic.linearise_convex_part(model, count))
    for j in range(count):
        total = iv.add(total, _least_along(model, j, count))
    return complex(iv.lo(total), inf)


@subkernel
def _least_along(model: Quadratic, j: int, count: int) -> Interval:
    """Row j's share of the model's minimum, by |u_j u_k| <= (u_j^2 + u_k^2) / 2."""
    bend = model.curvature[j, j]
    for k in range(count):
        if k != j:
            bend = sweeps.add_product(bend, UNIT, model.curvature[j, k])
    return sweeps.add_product(iv.multiply(UNIT, model.slopes[j]), complex(0.0, 0.5), bend)
