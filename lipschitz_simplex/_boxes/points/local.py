"""Local methods that look for good feasible points. Nothing that they return is trusted."""

import math
import warnings
from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.optimize

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.bound.opaque import enclose_slopes
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.newton import STEEPEST, Iterate, Newton
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.interval import Intervals

_ITERATIONS = 40
_LONGEST_STEP = 0.3  # seconds: a step of SLSQP cannot be interrupted
_FIXED = 1e-11  # a side that is narrower, for its size


class LocalSolver(Newton):
    """Takes its samples from the traced functions, and can also lower the cost."""

    def __init__(
        self,
        system: System,
        box: Intervals,
        work: Workspace,
        worst: int,
        spend: Callable[[int], None],
    ) -> None:
        super().__init__(box, system.limits, system.integral)
        self._system, self._work, self._worst, self._spend = system, work, worst, spend
        self.seconds = 0.0
        """An estimate of the time taken so far, which is the same on every machine."""

    def _check_time(self) -> None:
        self._spend(0)

    def sample(self, x: Floats) -> Iterate:
        self._spend(1)
        self.seconds += 1e-4 + 1e-8 * self._work.tangents.size
        work, outputs = self._work, self._system.outputs
        work.box.real = work.box.imag = x
        regularity = enclose_slopes(work)
        enclosures, slopes = work.tape["value"][outputs], work.tangents[outputs]
        values = 0.5 * enclosures.real + 0.5 * enclosures.imag
        ends = slopes.view(np.float64).clip(-STEEPEST, STEEPEST)
        jacobian = ends[:, ::2] + ends[:, 1::2]
        is_defined = regularity <= self._worst and math.isfinite(values.sum() + ends.sum())
        return Iterate(x, enclosures, values, 0.5 * jacobian, is_defined)

    def descend(self, x: Floats, box: Intervals) -> Floats:
        """Where SLSQP ends, from x in a box. The variables and the functions are scaled for it."""
        x = np.clip(x, box.real, box.imag)
        free = self._free & (box.imag - box.real > _FIXED * (abs(x) + self._least_size))
        matters, count = self._may_be_active(box, free), int(free.sum())
        step_seconds = 4e-9 * count**2 * (int(matters.sum()) + 3 * count)
        if not count or step_seconds > _LONGEST_STEP or not (first := self.sample(x)).is_defined:
            return x
        units = self._units(x)[free]
        slopes = np.minimum(
            abs(first.jacobian[:, free]) * units, 1e3 * (1 + abs(first.values[:, None]))
        )
        sizes = np.maximum(slopes.max(axis=1), 1e-3 * abs(first.values)) + 1e-12
        latest = {np.zeros(len(units)).tobytes(): first}

        def at(u: Floats) -> Iterate:
            if (key := u.tobytes()) not in latest:
                moved = x.copy()
                moved[free] += units * np.nan_to_num(u)
                latest[key] = self.sample(self.rounded(moved))
            return latest[key]

        def function(chosen: Integers, signs: Floats, limits: Floats) -> dict[str, object]:
            factors = signs / sizes[chosen]
            return {
                "fun": lambda u: factors * (at(u).values[chosen] - limits),
                "jac": lambda u: at(u).jacobian[chosen][:, free] * units * factors[:, None],
            }

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = scipy.optimize.minimize(
                lambda u: at(u).values[-1] / sizes[-1] if at(u).is_defined else 1e100,
                np.zeros(len(units)),
                jac=lambda u: at(u).jacobian[-1, free] * units / sizes[-1],
                method="SLSQP",
                bounds=scipy.optimize.Bounds(
                    (box.real - x)[free] / units, (box.imag - x)[free] / units
                ),
                constraints=[
                    {"type": kind, **function(*chosen)}
                    for kind, chosen in self._constraints(
                        first.jacobian[:, free] * units / sizes[:, None], matters
                    )
                    if len(chosen[0])
                ],
                options={"maxiter": _ITERATIONS, "ftol": 1e-12},
            )
        self.seconds += step_seconds * found.get("nit", 0)
        return at(found.x).x

    def _may_be_active(self, box: Intervals, free: Flags) -> Flags:
        """The constraints that depend on a free variable, and do not hold throughout the box."""
        values = self._system.enclose(box)[0][self._system.outputs[:-1]]
        may_fail: Flags = (values.real < self._low) | (values.imag > self._high)
        return may_fail & self._system.involves[:, free].any(axis=1)

    def _constraints(
        self, jacobian: Floats, matters: Flags
    ) -> list[tuple[str, tuple[Integers, Floats, Floats]]]:
        """The indices, signs and limits of each kind. Dependent equations would defeat SLSQP."""
        is_equation = self._low == self._high
        equations = np.flatnonzero(matters & is_equation)
        if len(equations) > 1:
            triangle, order = scipy.linalg.qr(jacobian[equations].T, mode="r", pivoting=True)
            equations = equations[order[: np.count_nonzero(abs(triangle.diagonal()) > 1e-9)]]
        above = np.flatnonzero(matters & ~is_equation & (self._low > -math.inf))
        below = np.flatnonzero(matters & ~is_equation & (self._high < math.inf))
        signs = np.repeat([1.0, -1.0], [len(above), len(below)])
        limits = np.append(self._low[above], self._high[below])
        return [
            ("eq", (equations, np.ones(len(equations)), self._low[equations])),
            ("ineq", (np.append(above, below), signs, limits)),
        ]
