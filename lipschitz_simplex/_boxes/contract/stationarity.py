"""Contract: the stationarity test, by one sweep of the interval Newton method (Gauss-Seidel).

Preconditions: the cost is smooth around the box, and `model` is Taylor's. Every variable is
continuous, and only `domain` restricts it. Under a constraint or for an integer, the gradient need
not vanish at the optimum, and the test would discard it.
"""

from lipschitz_simplex._boxes.solvers.quadratic import Quadratic
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import UNIT, Intervals
from lipschitz_simplex._jit import subkernel


@subkernel
def keep_stationary(
    box: Intervals, centre: Intervals, radii: Intervals, model: Quadratic, domain: Intervals
) -> bool:
    """Narrow the box in place. False if nothing is left of it."""
    for i in range(len(box)):  # noqa: SIM110, as numba compiles no generators
        if not _narrow_side(box, centre, radii, model, domain, i):
            return False
    return True


@subkernel
def _narrow_side(
    box: Intervals, centre: Intervals, radii: Intervals, model: Quadratic, domain: Intervals, i: int
) -> bool:
    """One row of an interval Newton step on the model, where x = centre + radius * u.

    Where the cost is convex along axis i, a minimiser is at the zero of that derivative, or at
    the end of the domain nearest to it. Where it is concave, only an end of the domain will do.
    """
    along = model.curvature[i, i]
    if iv.hi(along) < 0.0:
        at_lower, at_upper = iv.lo(box[i]) == iv.lo(domain[i]), iv.hi(box[i]) == iv.hi(domain[i])
        box[i] = complex(
            iv.lo(box[i]) if at_lower else iv.hi(box[i]),
            iv.hi(box[i]) if at_upper else iv.lo(box[i]),
        )
        return at_lower or at_upper
    if iv.lo(along) > 0.0:
        rest = model.slopes[i]
        for j in range(len(box)):
            if j != i:
                rest = sweeps.add_product(rest, model.curvature[i, j], model.limits[j])
        zero = iv.negate(iv.divide(rest, along))
        box[i] = iv.intersect(
            box[i], iv.clamp(sweeps.add_product(centre[i], radii[i, i], zero), domain[i])
        )
        model.limits[i] = iv.intersect(iv.divide(iv.subtract(box[i], centre[i]), radii[i, i]), UNIT)
    return not iv.is_empty(box[i])
