"""`keep_feasible`: staying so far inside the inequalities that rounding cannot cross them.

A vertex on a plane is rounded to either side of it, and the user's own arithmetic rounds again.
So points that are too near a plane are moved a little towards the centre of the domain. A midpoint
of two such points is inside as well. An equality has no inside: it holds only to rounding.
"""

import sys
from typing import Self

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain.feasible_set import FeasibleSet
from lipschitz_simplex._domain.shapes import Domain

_ROUNDINGS = 64  # for each variable: more than a line of bisections makes


@attrs.frozen(eq=False)
class Margin:
    """The inequalities normals @ x <= limits, already tightened, and a point well inside them."""

    normals: Floats
    limits: Floats
    centre: Floats

    @classmethod
    def of(cls, feasible: FeasibleSet, domain: Domain) -> Self:
        """Without `keep_feasible` there are no inequalities to keep away from."""
        if not feasible.keep_feasible:
            return cls(feasible.matrix[:0], feasible.low[:0], domain.lower)
        normals = np.vstack([feasible.matrix, -feasible.matrix])
        limits = np.concatenate([feasible.high, -feasible.low])
        normals, limits = normals[np.isfinite(limits)], limits[np.isfinite(limits)]
        sizes = abs(normals) @ np.maximum(abs(domain.lower), abs(domain.upper)) + abs(limits)
        widths = _ROUNDINGS * (len(domain.lower) + 1) * sys.float_info.epsilon * sizes
        centre = np.clip(domain.corners().mean(axis=0), domain.lower, domain.upper)
        has_inside = limits - normals @ centre > 2 * widths
        return cls(normals[has_inside], (limits - widths)[has_inside], centre)

    def pull_in(self, points: Floats) -> Floats:
        """The points, each moved towards the centre just as far as it needs."""
        if not len(self.limits):
            return points
        excess = np.maximum(points @ self.normals.T - self.limits, 0)
        slack = self.limits - self.normals @ self.centre
        shares = (excess / (excess + slack)).max(axis=1, keepdims=True)
        moved: Floats = points + shares * (self.centre - points)
        return moved
