"""Newton's method for a point that meets the constraints, from their values and slopes."""

import abc
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import lsmr

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._boxes.model.lifting import FORGIVEN
from lipschitz_simplex._expression.interval import Intervals, intervals

LARGEST = 1e90  # a bound beyond this is as good as none
STEEPEST = 1e12  # stands in for an infinite slope
_NEWTON_STEPS = 40
_MOST_DENSE_WORK = 1e8


def window(box: Intervals, centre: Floats, radius: float) -> tuple[Floats, Floats]:
    """The corners of a box, with each open end moved in to some distance from a point."""
    centre = np.clip(centre, box.real, box.imag)
    reach = radius * (1 + abs(centre))
    lower = np.where(abs(box.real) < LARGEST, box.real, centre - reach)
    return lower, np.where(abs(box.imag) < LARGEST, box.imag, centre + reach)


class Iterate(NamedTuple):
    """The constraints, and last the cost, at one point."""

    x: Floats
    enclosures: Intervals
    values: Floats
    jacobian: Floats
    is_defined: bool


class Newton(abc.ABC):
    """Moves the continuous variables of a point within a box; integers stay as they are."""

    def __init__(self, box: Intervals, limits: Intervals, integral: Flags) -> None:
        self._lower, self._upper = box.real.copy(), box.imag.copy()
        self._low, self._high = limits.real.copy(), limits.imag.copy()
        self._integral = integral
        self._free: Flags = ~integral & (self._lower < self._upper)
        self._least_size = 1e-2 * np.minimum(self._upper - self._lower, 1.0) * self._free

    @abc.abstractmethod
    def sample(self, x: Floats) -> Iterate:
        """The functions and their slopes at x."""

    @abc.abstractmethod
    def _check_time(self) -> None:
        """Raise whatever ends the work, if it must end."""

    def rounded(self, x: Floats) -> Floats:
        whole = np.where(self._integral, np.rint(x), x)
        return np.minimum(np.maximum(whole, self._lower), self._upper) + 0.0

    def rounding(self, sample: Iterate) -> Floats:
        """For each constraint, the violation that rounding errors can explain."""
        values, enclosures = sample.values[:-1], sample.enclosures[:-1]
        slopes = abs(sample.jacobian[:-1])
        sizes = abs(values) + (slopes * (slopes < 0.1 * STEEPEST)) @ (
            abs(sample.x) + self._least_size
        )
        rounding: Floats = 3 * FORGIVEN * sizes
        return rounding + np.minimum(4 * (enclosures.imag - enclosures.real), 1e3 * rounding)

    def misses(self, sample: Iterate) -> Floats:
        """For each constraint, by how much it is violated; negative if it has room."""
        values = sample.values[:-1]
        return np.maximum(self._low - values, values - self._high)

    def repair(self, x: Floats, inward: float = 0.0) -> Iterate:
        """Newton's method for a nearby point that is feasible to rounding; the best one met.

        It aims so many times the rounding error inside each bound and inequality.
        """
        if inward:
            middle = 0.5 * np.add(*window(intervals(self._lower, self._upper), x, 1.0))
            x = x + inward * FORGIVEN * (middle - x) * self._free
        sample = best = self.sample(x)
        held, free = self._low == self._high, self._free.copy()
        room, least, stalls = 0.5 * (self._high - self._low), math.inf, 0
        for _ in range(_NEWTON_STEPS):
            if not sample.is_defined:
                break
            rounding = self.rounding(sample)
            margin = np.minimum(inward * rounding, room)
            excess = self.misses(sample) + margin - rounding
            worst = excess.max(initial=0.0)
            stalls = 0 if worst < 0.7 * least else stalls + 1
            if worst < least:
                best, least = sample, worst
            if worst <= 0 or stalls == 3 or not free.any():
                break
            held = held | (excess > 0)
            targets = np.clip(sample.values[:-1], self._low + margin, self._high - margin)
            sample = self.sample(self._newton_step(sample, sample.x, targets, held, free))
        return best

    def tidied(self, sample: Iterate) -> Iterate:
        """One more step, to the very limits of the constraints that are met only to rounding."""
        misses, x = self.misses(sample), sample.x
        for end in self._lower, self._upper:
            x = np.where(
                self._free & (abs(x - end) <= 1e3 * FORGIVEN * (abs(x) + self._least_size)), end, x
            )
        free = self._free & (self._lower < x) & (x < self._upper)
        if (held := misses > -self.rounding(sample)).any():
            targets = np.clip(sample.values[:-1], self._low, self._high)
            x = self._newton_step(sample, x, targets, held, free)
        if (x == sample.x).all():
            return sample
        tidy = self.sample(x)
        is_better = tidy.is_defined and self.misses(tidy).max(initial=0.0) <= misses.max(
            initial=0.0
        )
        return tidy if is_better else sample

    def _newton_step(
        self, sample: Iterate, x: Floats, targets: Floats, held: Flags, free: Flags
    ) -> Floats:
        """The shortest step to the targets. A variable that reaches a bound stops being free."""
        units = self._units(x)
        while free.any():
            self._check_time()
            matrix = sample.jacobian[:-1][held] * (units * free)
            sizes = abs(matrix).max(axis=1) + 1e-300
            change = (
                targets[held]
                - sample.values[:-1][held]
                - sample.jacobian[:-1][held] @ (x - sample.x)
            )
            scaled = np.clip(change / sizes, -1e6, 1e6) * (sizes > 1e-299)
            moved = x + units * free * _shortest_solution(matrix / sizes[:, None], scaled)
            kept = self.rounded(moved)
            if (kept == moved).all():
                return kept
            x = np.where(kept == moved, x, kept)
            free &= kept == moved
        return x

    def _units(self, x: Floats) -> Floats:
        return np.minimum(self._upper - self._lower, 10 * (1 + abs(x)))


def _shortest_solution(matrix: Floats, sides: Floats) -> Floats:
    """Of least squares. For a large matrix it is only approximate, so that it ends in time."""
    if matrix.size * min(matrix.shape) < _MOST_DENSE_WORK:
        return np.asarray(np.linalg.lstsq(matrix, sides, 1e-11)[0])
    return np.asarray(lsmr(csr_matrix(matrix), sides, atol=1e-12, btol=1e-12, maxiter=500)[0])
