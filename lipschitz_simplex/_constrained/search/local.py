"""Local methods that look for good feasible points. Nothing that they return is trusted."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.optimize

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._constrained.model.lifting import FORGIVEN
from lipschitz_simplex._constrained.model.system import System
from lipschitz_simplex._constrained.steps.opaque import enclose_slopes
from lipschitz_simplex._derived.intervals.arithmetic import Intervals
from lipschitz_simplex._derived.intervals.smoothness import Regularity
from lipschitz_simplex._derived.steps.workspace import Workspace

_NEWTON_STEPS = 40
_ITERATIONS = 40
_STEEPEST = 1e12  # stands in for an infinite slope


class Sample(NamedTuple):
    """The constraints, and last the cost, at one point."""

    x: Floats
    enclosures: Intervals
    values: Floats
    jacobian: Floats
    is_defined: bool


class LocalSearch:
    """Moves the continuous variables of a point within a box; integers stay as they are."""

    def __init__(
        self, system: System, box: Intervals, work: Workspace, on_sample: Callable[[], None]
    ) -> None:
        self._system, self._work, self._on_sample = system, work, on_sample
        self._lower, self._upper = box.real.copy(), box.imag.copy()
        self._low, self._high = system.limits.real.copy(), system.limits.imag.copy()
        self._free: Flags = ~system.integral & (self._lower < self._upper)
        self._least_size = 1e-2 * np.minimum(self._upper - self._lower, 1.0) * self._free

    @property
    def can_move(self) -> bool:
        return bool(self._free.any())

    def rounded(self, x: Floats) -> Floats:
        whole = np.where(self._system.integral, np.rint(x), x)
        return np.minimum(np.maximum(whole, self._lower), self._upper) + 0.0

    def sample(self, x: Floats) -> Sample:
        self._on_sample()
        work, outputs = self._work, self._system.outputs
        work.box.real = work.box.imag = x
        regularity = enclose_slopes(work)
        enclosures, slopes = work.tape["value"][outputs], work.tangents[outputs]
        values = 0.5 * enclosures.real + 0.5 * enclosures.imag
        ends = slopes.view(np.float64).clip(-_STEEPEST, _STEEPEST)
        jacobian = ends[:, ::2] + ends[:, 1::2]
        is_defined = regularity < Regularity.SINGULAR and math.isfinite(values.sum() + ends.sum())
        return Sample(x, enclosures, values, 0.5 * jacobian, is_defined)

    def rounding(self, sample: Sample) -> Floats:
        """For each constraint, the violation that rounding errors can explain."""
        values, enclosures = sample.values[:-1], sample.enclosures[:-1]
        slopes = abs(sample.jacobian[:-1])
        sizes = abs(values) + (slopes * (slopes < 0.1 * _STEEPEST)) @ (
            abs(sample.x) + self._least_size
        )
        rounding: Floats = 3 * FORGIVEN * sizes
        return rounding + np.minimum(4 * (enclosures.imag - enclosures.real), 1e3 * rounding)

    def misses(self, sample: Sample) -> Floats:
        """For each constraint, by how much it is violated; negative if it has room."""
        values = sample.values[:-1]
        return np.maximum(self._low - values, values - self._high)

    def repair(self, x: Floats, inward: float = 0.0) -> Sample:
        """Newton's method for a nearby point that is feasible to rounding; the best one met.

        It aims so many times the rounding error inside each bound and inequality.
        """
        if inward:
            x = x + inward * FORGIVEN * (0.5 * self._lower + 0.5 * self._upper - x) * self._free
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

    def tidied(self, sample: Sample) -> Sample:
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
        self, sample: Sample, x: Floats, targets: Floats, held: Flags, free: Flags
    ) -> Floats:
        """The shortest step to the targets. A variable that reaches a bound stops being free."""
        units = self._units(x)
        while free.any():
            matrix = sample.jacobian[:-1][held] * (units * free)
            sizes = abs(matrix).max(axis=1) + 1e-300
            change = (
                targets[held]
                - sample.values[:-1][held]
                - sample.jacobian[:-1][held] @ (x - sample.x)
            )
            scaled = np.clip(change / sizes, -1e6, 1e6) * (sizes > 1e-299)
            moved = x + units * free * np.linalg.lstsq(matrix / sizes[:, None], scaled, 1e-11)[0]
            kept = self.rounded(moved)
            if (kept == moved).all():
                return kept
            x = np.where(kept == moved, x, kept)
            free &= kept == moved
        return x

    def _units(self, x: Floats) -> Floats:
        return np.minimum(self._upper - self._lower, 10 * (1 + abs(x)))

    def descend(self, x: Floats) -> Floats:
        """Where SLSQP ends, from x. The variables and the functions are scaled for it."""
        first, free = self.sample(x), self._free
        if not first.is_defined:
            return x
        units = self._units(x)[free]
        slopes = np.minimum(
            abs(first.jacobian[:, free]) * units, 1e3 * (1 + abs(first.values[:, None]))
        )
        sizes = np.maximum(slopes.max(axis=1), 1e-3 * abs(first.values)) + 1e-12
        latest = {np.zeros(len(units)).tobytes(): first}

        def at(u: Floats) -> Sample:
            if (key := u.tobytes()) not in latest:
                moved = x.copy()
                moved[free] += units * np.nan_to_num(u)
                latest[key] = self.sample(self.rounded(moved))
            return latest[key]

        def function(rows: Integers, signs: Floats, limits: Floats) -> dict[str, object]:
            factors = signs / sizes[rows]
            return {
                "fun": lambda u: factors * (at(u).values[rows] - limits),
                "jac": lambda u: at(u).jacobian[rows][:, free] * units * factors[:, None],
            }

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = scipy.optimize.minimize(
                lambda u: at(u).values[-1] / sizes[-1] if at(u).is_defined else 1e100,
                np.zeros(len(units)),
                jac=lambda u: at(u).jacobian[-1, free] * units / sizes[-1],
                method="SLSQP",
                bounds=scipy.optimize.Bounds(
                    (self._lower - x)[free] / units, (self._upper - x)[free] / units
                ),
                constraints=[
                    {"type": kind, **function(*rows)}
                    for kind, rows in self._constraints(
                        first.jacobian[:, free] * units / sizes[:, None]
                    )
                    if len(rows[0])
                ],
                options={"maxiter": _ITERATIONS, "ftol": 1e-12},
            )
        return at(found.x).x

    def _constraints(self, jacobian: Floats) -> list[tuple[str, tuple[Integers, Floats, Floats]]]:
        """The rows, signs and limits of each kind. Dependent equations would defeat SLSQP."""
        movable = self._system.involves[:, self._free].any(axis=1)
        is_equation = self._low == self._high
        equations = np.flatnonzero(movable & is_equation)
        if len(equations) > 1:
            triangle, order = scipy.linalg.qr(jacobian[equations].T, mode="r", pivoting=True)
            equations = equations[order[: np.count_nonzero(abs(triangle.diagonal()) > 1e-9)]]
        above = np.flatnonzero(movable & ~is_equation & (self._low > -math.inf))
        below = np.flatnonzero(movable & ~is_equation & (self._high < math.inf))
        signs = np.repeat([1.0, -1.0], [len(above), len(below)])
        limits = np.append(self._low[above], self._high[below])
        return [
            ("eq", (equations, np.ones(len(equations)), self._low[equations])),
            ("ineq", (np.append(above, below), signs, limits)),
        ]
