"""The quadratic model of a descent: BFGS updates, and its minimum within the walls."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from lipschitz_simplex._arrays import Floats, bfgs_update
from lipschitz_simplex._stored import stored

_FARTHEST = 1e4  # radii: a flatter model would lose the walls in its rounding errors


@stored
class Model(NamedTuple):
    """A move from `point` changes the cost by unit * (gradient @ move + move @ hessian @ move / 2).

    The unit keeps the squares of very large or very small costs within floating point.
    """

    point: Floats
    gradient: Floats
    hessian: Floats
    unit: float
    difference: float
    """The distance over which the gradient was measured."""
    updates: int = 0

    def gain(self, move: Floats) -> float:
        """By how much the move is expected to lower the cost."""
        return -self.unit * float((self.gradient + self.hessian @ move / 2) @ move)

    def bending(self, moves: Floats) -> Floats:
        """What the curvature adds to the cost, for each row of `moves`."""
        added: Floats = self.unit * (moves @ self.hessian * moves).sum(axis=1) / 2
        return added

    def retreat(self, move: Floats, rise: float) -> float:
        """What part to try of a move that raised the cost: up to the least of a parabola."""
        fall = -self.unit * (self.gradient @ move)
        return float(np.fmin(0.5, np.fmax(0.1, fall / (2 * (fall + rise)))))

    def moved(self, move: Floats) -> "Model":
        """The same model, about the end of the move."""
        return self._replace(point=self.point + move, gradient=self.gradient + self.hessian @ move)

    def best_move(self, walls: Floats, slacks: Floats, radius: float) -> Floats:
        """The move with the most gain that has walls @ move <= slacks. Zero if none is found."""
        if not (np.isfinite(self.hessian).all() and np.isfinite(self.gradient).all()):
            return np.zeros_like(self.point)
        curvatures, directions = np.linalg.eigh(self.hessian)
        least = np.linalg.norm(self.gradient) / (_FARTHEST * radius)
        root = directions / np.sqrt(np.maximum(curvatures, least))
        scaled_gradient = self.gradient @ root
        newton: Floats = -root @ scaled_gradient
        excess = walls @ newton - np.maximum(slacks, 0)
        if not excess.max() > 0:
            return newton
        size = np.linalg.norm(scaled_gradient)
        move: Floats = newton + size * root @ shortest(-walls @ root, excess / size)
        return move


def first_model(point: Floats, gradient: Floats, radius: float, difference: float) -> Model:
    """With no curvature known, a model whose least is `radius` away, straight downhill."""
    unit = abs(gradient).max() or 1.0
    curvature = (np.linalg.norm(gradient / unit) or 1.0) / radius
    return Model(point, gradient / unit, curvature * np.eye(len(point)), float(unit), difference)


def updated(
    model: Model, point: Floats, gradient: Floats, difference: float, turn: Floats
) -> Model:
    """The BFGS update, self-scaled, and with Powell's damping to keep the model convex.

    `turn` is the constraints' part of the change, which makes the Hessian the Lagrangian's.
    """
    gradient = gradient / model.unit
    move, hessian = point - model.point, model.hessian
    change = gradient - model.gradient + turn / model.unit
    ratio = (move @ change) / (move @ hessian @ move)  # of the curvature found to that expected
    if ratio > 0:
        hessian = hessian * (np.clip(ratio, 0.5, 1) if model.updates else ratio)
    expected = hessian @ move
    if move @ change < 0.2 * (move @ expected):
        share = 0.8 * (move @ expected) / (move @ (expected - change))
        change = share * change + (1 - share) * expected
    hessian = bfgs_update(hessian, move, change)
    return Model(point, gradient, hessian, model.unit, difference, model.updates + 1)


def shortest(matrix: Floats, least: Floats) -> Floats:
    """The shortest z with matrix @ z >= least: Lawson and Hanson's least distance programming."""
    system = np.vstack([matrix.T, least]) / np.linalg.norm(matrix, axis=1)
    wanted = np.append(np.zeros(matrix.shape[1]), 1)
    try:
        residual: Floats = system @ nnls(system, wanted)[0] - wanted
    except (RuntimeError, ValueError):  # it did not converge, or the model has overflowed
        return np.full(matrix.shape[1], np.nan)
    z: Floats = -residual[:-1] / residual[-1]
    return z
