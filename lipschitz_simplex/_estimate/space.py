"""The coordinates in which the search works.

The user's x is an affine function of a *point*, which has a coordinate for each dimension of the
domain. In these coordinates the domain is `walls @ point <= 1`, and is about as wide as it is long.
Boxes divide the cube [-1, 1]^d, which is stretched along each ray from the origin onto the domain.

With integer variables the domain is the cube, and each whole number has an equal part of its axis.
"""

import functools

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Floats

_EPSILON = float(np.finfo(float).eps)
_ON_A_SIDE = 1e-11


@attrs.frozen(eq=False, slots=False)
class Space:
    """x = centre + point @ axes, for the points with walls @ point <= 1."""

    centre: Floats
    axes: Floats
    walls: Floats
    lower: Floats
    upper: Floats
    """The bounds on x, which rounding must not cross."""
    is_cube: bool
    units: Floats
    """For each axis, the step that changes an integer variable by 1; zero if it is continuous."""

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @functools.cached_property
    def is_integral(self) -> Flags:
        return self.units > 0

    @functools.cached_property
    def resolution(self) -> float:
        """The shortest step that is sure to change x."""
        spacing = _EPSILON * np.maximum(abs(self.lower), abs(self.upper))
        if self.dimension and self.is_integral.all():
            return float(self.units.min())
        reach = abs(self.axes) / np.maximum(spacing, np.finfo(float).tiny)
        return 4 / float(reach.max(initial=_EPSILON))

    def to_x(self, points: Floats) -> Floats:
        """The user's coordinates. What is within rounding of a bound is put on it."""
        x = self.centre + points @ self.axes
        if self._integers.any():
            x = np.where(self._integers, x.round(), x)
        near_lower, near_upper = self._near_bounds
        return np.where(x <= near_lower, self.lower, np.where(x >= near_upper, self.upper, x)) + 0.0

    def from_x(self, x: Floats) -> Floats:
        """The points for the rows of x, which are in the domain to within rounding."""
        scales = abs(self.axes).max(axis=0, initial=np.finfo(float).tiny)
        offsets = np.where(self.axes.any(axis=0), x - self.centre, 0) / scales
        return self.pulled_inside(offsets @ np.linalg.pinv(self.axes / scales))

    def rounded(self, points: Floats) -> Floats:
        """The nearest points at which the integer variables are whole, and within their bounds."""
        if not self._integers.any():
            return points
        units = np.where(self.is_integral, self.units, 1)
        cells = np.floor((points + 1) / units).clip(0, (2 / units).round() - 1)
        return np.where(self.is_integral, (cells + 0.5) * units - 1, points)

    def from_cube(self, positions: Floats) -> Floats:
        """Points as far on their way to a wall as the positions are to a side of the cube."""
        if self.is_cube:
            return self.rounded(positions)
        in_cube, in_domain = abs(positions).max(axis=1, initial=0), self.gauge(positions)
        points: Floats = positions * (in_cube / np.where(in_cube, in_domain, 1))[:, np.newaxis]
        return points

    def gauge(self, points: Floats) -> Floats:
        """For each point, 0 at the origin, 1 on the boundary of the domain, and more outside."""
        gauges: Floats = (points @ self.walls.T).max(axis=1, initial=0)
        return gauges

    def pulled_inside(self, points: Floats) -> Floats:
        """Move the points that are outside onto the boundary."""
        if self.is_cube:
            return self.rounded(np.where(abs(points) > 1 - _ON_A_SIDE, np.sign(points), points))
        inside: Floats = points / np.maximum(1, self.gauge(points))[:, np.newaxis]
        return inside

    @functools.cached_property
    def _integers(self) -> Flags:
        """`is_integral`, for the user's variables."""
        marks: Flags = np.count_nonzero(self.axes[self.is_integral], axis=0) > 0
        return marks

    @functools.cached_property
    def _near_bounds(self) -> tuple[Floats, Floats]:
        rounding = 4 * _EPSILON * np.maximum(abs(self.lower), abs(self.upper))
        return self.lower + rounding, self.upper - rounding
