"""Contract: the monotonicity test.

Preconditions: the cost is continuous on the box, and `gradient` encloses its gradient there. Every
variable is continuous, and only `domain` restricts it. Under a constraint or for an integer, the
move downhill may be forbidden, and the test would discard the optimum.
"""

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._jit import subkernel


@subkernel
def keep_downhill(box: Intervals, gradient: Intervals, domain: Intervals, lipschitz: bool) -> bool:
    """Where the cost strictly rises along an axis, keep the lowest face.

    If that face is inside the domain, the cost goes on falling beyond it, so it holds no
    minimiser either. That needs the gradient's enclosure to hold just outside the box, which it
    does at a kink, but not where a slope is infinite: hence `lipschitz`.
    """
    for i in range(len(box)):
        if iv.mignitude(gradient[i]) > 0.0:
            rising = iv.lo(gradient[i]) > 0.0
            face = iv.lo(box[i]) if rising else iv.hi(box[i])
            if lipschitz and face != (iv.lo(domain[i]) if rising else iv.hi(domain[i])):
                return False
            box[i] = iv.point(face)
    return True
