"""The constraints near a point, as planes: what a descent needs to follow them."""

import contextlib
import math
from typing import Self

import attrs
import numpy as np
from scipy.optimize import nnls

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._estimate import quadratic
from lipschitz_simplex._estimate.space import Space

_STIFFNESS = 1e3  # how much more a miss of a plane counts than the length of a move
_SHARE_FOR_REPAIR = 0.8  # of the trust region; the rest is left for lowering the cost
_TOUCHING = 1e-7


@attrs.define(eq=False)
class Linearisation:
    """A move changes the excess by `jacobian @ move`. Divided by `scales`, that is a distance."""

    jacobian: Floats
    scales: Floats
    active: Flags
    """The planes on which the last `best_move` ended."""

    @classmethod
    def of(cls, jacobian: Floats) -> Self:
        scales = np.linalg.norm(jacobian, axis=1)
        return cls(jacobian, np.where(scales > 0, scales, math.inf), np.zeros(len(scales), bool))

    @property
    def normals(self) -> Floats:
        return self.jacobian / self.scales[:, np.newaxis]

    def distance(self, excess: Floats) -> float:
        """About how far a point with this excess is from meeting the constraints."""
        return math.hypot(*np.maximum(excess / self.scales, 0).tolist()) if len(excess) else 0.0

    def best_move(
        self,
        model: quadratic.Model,
        excess: Floats,
        margin: float,
        walls: Floats,
        slacks: Floats,
        radius: float,
    ) -> Floats:
        """Byrd and Omojokun's step: come as near to the planes as is trusted, then lower the cost.

        The trust region is a cube. The move aims to end `margin` inside each plane.
        """
        n, gaps = len(model.point), -excess / self.scales - margin
        is_near = (gaps < radius * math.sqrt(n)) & (self.scales < math.inf)
        normals, gaps = self.normals[is_near], gaps[is_near]
        walls = np.vstack([walls, np.eye(n), -np.eye(n)])
        slacks, cube = np.maximum(slacks, 0), np.full(2 * n, radius)
        repair = _repair(normals, gaps, walls, np.append(slacks, _SHARE_FOR_REPAIR * cube))
        planes = np.vstack([normals, walls])
        left = np.maximum(np.concatenate([gaps, slacks, cube]) - planes @ repair, 0)
        onward = model.moved(repair).best_move(planes, left, radius)
        if not (planes @ onward - left).max() <= 1e-3 * np.linalg.norm(onward):
            onward = np.zeros(n)  # rounding has defeated the solver
        move: Floats = repair + onward
        self.active[:] = False
        self.active[is_near] = normals @ move - gaps >= -1e-3 * np.linalg.norm(move)
        return move

    def multipliers(self, gradient: Floats, space: Space, point: Floats) -> Floats:
        """Lagrange's, for the `normals`: those with which the active planes best hold the cost."""
        found, size = np.zeros(len(self.active)), abs(gradient).max()
        if self.active.any() and 0 < size < math.inf:
            walls = space.walls[space.walls @ point > 1 - _TOUCHING]
            with contextlib.suppress(RuntimeError, ValueError):  # it did not converge
                planes = np.vstack([self.normals[self.active], walls])
                damped = np.vstack([planes.T, np.eye(len(planes)) / _STIFFNESS**2])
                wanted = np.append(-gradient / size, np.zeros(len(planes)))
                found[self.active] = size * nnls(damped, wanted)[0][: self.active.sum()]
        return found

    def turn_since(self, last: Self, gradient: Floats, space: Space, point: Floats) -> Floats:
        """What the constraints add to the change in the gradient of the Lagrangian."""
        self.active[:] = last.active
        weights = self.multipliers(gradient, space, point) / self.scales
        turn: Floats = weights @ (self.jacobian - last.jacobian)
        return turn


def _repair(normals: Floats, gaps: Floats, walls: Floats, slacks: Floats) -> Floats:
    """A short move within the walls that misses normals @ move <= gaps by the least squares."""
    size, n = -gaps.min(initial=0), walls.shape[1]
    if not size > 0:
        return np.zeros(n)
    misses = np.eye(len(normals) + len(walls), len(normals)) / _STIFFNESS
    matrix = np.hstack([-np.vstack([normals, walls]), misses])
    move: Floats = size * quadratic.shortest(matrix, -np.append(gaps, slacks) / size)[:n]
    return move
