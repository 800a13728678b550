"""Local search in a box, from many starts at once.

Each round estimates derivatives by forward differences, tries three steps, and keeps the best. The
steps are Levenberg and Marquardt's for a sum of squares, and those of BFGS for any other cost.
They are measured in units of the box's sides.
"""

from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Flags, Floats, Integers, bfgs_update
from lipschitz_simplex._boxes.points.evaluation import GraphEvaluator
from lipschitz_simplex._domain import Domain

_TRIALS = 3
_MOST_FAILURES = 2  # rounds in a row that gain next to nothing


class StoppingRule(NamedTuple):
    """When to stop descending from a start."""

    goal: float  # it is given up if, at its present rate, it would not catch up with this cost
    precision: float  # or if a round gains only this share of what all its rounds have gained
    atol: float  # or far less than this
    rounds: int


class Descents:
    """`points` and `costs` improve with each `step`, for as long as some are `active`."""

    def __init__(
        self,
        evaluator: GraphEvaluator,
        domain: Domain,
        points: Floats,
        costs: Floats,
        limits: StoppingRule,
    ) -> None:
        self._evaluator, self._domain, self._limits = evaluator, domain, limits
        self._rounds, self._first_costs = 0, costs
        self._widths = np.where(domain.upper > domain.lower, domain.upper - domain.lower, 1.0)
        self.points, self.costs = points.copy(), costs.copy()
        self.active: Integers = np.flatnonzero(np.isfinite(costs))
        self._failures = np.zeros(len(points), dtype=np.int64)
        model = _GaussNewton if evaluator.is_sum_of_squares else _QuasiNewton
        self._model = model(*points.shape)

    @property
    def next_evaluations(self) -> int:
        return len(self.active) * (int(self.points.shape[1]) + 1 + _TRIALS)

    @np.errstate(all="ignore")
    def step(self) -> None:
        active, lower, upper = self.active, self._domain.lower, self._domain.upper
        x, costs = self.points[active], self.costs[active]
        gradients = self._model.update(active, x / self._widths, *self._differences(x))
        is_held = ((x <= lower) & (gradients > 0)) | ((x >= upper) & (gradients < 0))
        steps = _solve(self._model.matrices(active), gradients, ~is_held & (lower < upper))
        trials = np.clip(x[:, np.newaxis] - steps * self._widths, lower, upper)
        found = self._evaluator.costs(trials.reshape(-1, len(lower))).reshape(len(x), _TRIALS)
        found[np.isnan(found)] = np.inf
        each, best = np.arange(len(x)), found.argmin(axis=1)
        gains = costs - found[each, best]
        better = gains > 0
        self.points[active[better]] = trials[each, best][better]
        self.costs[active[better]] = found[each, best][better]
        self._model.adapt(active, np.where(better, best, _TRIALS))
        self._rounds += 1
        limits, costs = self._limits, self.costs[active]
        gained, behind = (
            self._first_costs[active] - costs,
            costs - min(limits.goal, self.costs.min()),
        )
        is_slow = gains <= np.maximum(limits.precision * gained + 1e-4 * limits.atol, behind / 15)
        self._failures[active] = (self._failures[active] + 1) * is_slow
        goes_on = (self._failures[active] < _MOST_FAILURES) & np.isfinite(self.costs[active])
        self.active = active[goes_on & (self._rounds < limits.rounds)]

    def _differences(self, x: Floats) -> tuple[Floats, Floats]:
        """The residuals, or else the cost, at each point; and their slopes along each side."""
        moves = 2e-8 * (abs(x) + 1e-3 * self._widths)
        moves = np.where(x + moves > self._domain.upper, -moves, moves)
        values = self._evaluator.outputs_nearby(x, moves)
        slopes = values[:, 1:] - values[:, :1]
        slopes *= (self._widths / moves)[..., np.newaxis]
        return values[:, 0], slopes


def _solve(matrices: Floats, gradients: Floats, is_free: Flags) -> Floats:
    """For each start and each of its matrices, the Newton step in the free variables."""
    n = gradients.shape[1]
    is_free = is_free & np.isfinite(gradients)
    both_free = (is_free[:, :, np.newaxis] & is_free[:, np.newaxis])[:, np.newaxis]
    matrices = np.where(both_free & np.isfinite(matrices), matrices, np.eye(n))
    sides = np.where(is_free, gradients, 0.0)[:, np.newaxis, :, np.newaxis]
    try:
        steps = np.linalg.solve(matrices, sides)[..., 0]
    except np.linalg.LinAlgError:
        steps = sides[..., 0] / np.einsum("...ii->...i", matrices)
    return np.where(np.isfinite(steps), steps, 0.0)


class _GaussNewton:
    """J'J stands in for the Hessian, with three amounts of damping on its diagonal."""

    _DAMPING = np.array([0.02, 0.3, 5.0, 400.0])  # relative to the last; the fourth after a failure

    def __init__(self, count: int, n: int) -> None:
        self._damping, self._scales = np.full(count, 0.1), np.full((count, n), 1e-300)
        self._normal = np.zeros((0, n, n))

    def update(self, active: Integers, x: Floats, residuals: Floats, slopes: Floats) -> Floats:
        self._normal = slopes @ slopes.transpose(0, 2, 1)
        self._scales[active] = np.fmax(self._scales[active] / 4, np.einsum("kii->ki", self._normal))
        gradients: Floats = (slopes @ residuals[..., np.newaxis])[..., 0]
        return gradients

    def matrices(self, active: Integers) -> Floats:
        damping = np.outer(self._damping[active], self._DAMPING[:_TRIALS])
        diagonals = damping[..., np.newaxis] * self._scales[active, np.newaxis]
        identity = np.eye(diagonals.shape[-1])
        damped: Floats = self._normal[:, np.newaxis] + diagonals[..., np.newaxis] * identity
        return damped

    def adapt(self, active: Integers, chosen: Integers) -> None:
        self._damping[active] = np.maximum(self._damping[active] * self._DAMPING[chosen], 1e-11)


class _QuasiNewton:
    """The BFGS estimate of the Hessian, with three lengths of step."""

    _SHORTENING = np.array([0.3, 1.0, 5.0, 50.0])  # the fourth after a failure
    _FIRST_STEP = 0.01

    def __init__(self, count: int, n: int) -> None:
        self._hessians = np.zeros((count, n, n))
        self._x, self._gradients = np.zeros((count, n)), np.zeros((count, n))
        self._shortening, self._is_new = np.ones(count), True

    def update(self, active: Integers, x: Floats, costs: Floats, slopes: Floats) -> Floats:
        gradients, hessians = slopes[..., 0], self._hessians[active]
        if self._is_new:
            sizes = np.linalg.norm(gradients, axis=1) / self._FIRST_STEP + 1e-300
            hessians, self._is_new = np.multiply.outer(sizes, np.eye(x.shape[1])), False
        else:
            move, change = x - self._x[active], gradients - self._gradients[active]
            curvature = (move * change).sum(axis=1)
            updated = bfgs_update(hessians, move, change)
            is_convex = (curvature > 0) & np.isfinite(updated).all(axis=(1, 2))
            hessians[is_convex] = updated[is_convex]
        self._hessians[active], self._x[active], self._gradients[active] = hessians, x, gradients
        return gradients

    def matrices(self, active: Integers) -> Floats:
        factors = np.outer(self._shortening[active], self._SHORTENING[:_TRIALS])
        return factors[..., np.newaxis, np.newaxis] * self._hessians[active, np.newaxis]

    def adapt(self, active: Integers, chosen: Integers) -> None:
        kept = np.where(chosen == 1, np.sqrt(self._shortening[active]), self._shortening[active])
        self._shortening[active] = kept * self._SHORTENING[chosen]
