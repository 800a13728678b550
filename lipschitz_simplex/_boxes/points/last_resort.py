"""A feasible point for a search whose time was up before it had one.

The user's own constraints are called, and their slopes are taken from differences. So this needs
neither a tracing nor a compiled kernel.
"""

import contextlib
import time

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.points.newton import Iterate, Newton
from lipschitz_simplex._domain import Domain, FeasibleSet, Simplex
from lipschitz_simplex._expression.interval import intervals
from lipschitz_simplex._tracing.points import probing_points

_SECONDS = 0.5  # at most, after the time limit
_OTHER_STARTS = 12
_STEP = 1e-8  # of a difference, for the size of its variable


def feasible_point(feasible: FeasibleSet, start: Floats, ctol: float) -> Floats | None:
    """A point that meets the constraints to rounding, near `start` or near a few other points."""
    deadline = time.perf_counter() + _SECONDS
    simplex = feasible.simplex
    with contextlib.suppress(ArithmeticError, ValueError):
        if simplex is None and _is_acceptable(feasible, start, 0.0):  # no slopes are needed
            return start.copy()
    searched = feasible if simplex is None else _in_shares(feasible, simplex)
    others = _other_starts(searched.lower, searched.upper)
    for x in [start, *others] if simplex is None else others:
        # A constraint may be undefined on the way, as math.sqrt is below zero.
        with contextlib.suppress(ArithmeticError, ValueError, _TimeIsUp), np.errstate(all="ignore"):
            found = _ByDifferences(searched, x, deadline).feasible_near(x)
            if found is not None and simplex is not None:
                found = np.clip(found @ simplex.vertices, feasible.lower, feasible.upper)
            if found is not None and _is_acceptable(feasible, found, ctol):
                return found
    return None


def _other_starts(lower: Floats, upper: Floats) -> list[Floats]:
    """First the point nearest to zero, which meets most limits on resources."""
    return [np.clip(0.0, lower, upper), *probing_points(Domain(lower, upper), _OTHER_STARTS)]


def _is_acceptable(feasible: FeasibleSet, x: Floats, ctol: float) -> bool:
    is_whole = (x == np.rint(x))[feasible.integral].all()
    return bool(is_whole) and feasible.violation(x) <= ctol


def _in_shares(feasible: FeasibleSet, simplex: Simplex) -> FeasibleSet:
    """The same set, with a variable for the share of each vertex in a point."""
    vertices, count = simplex.vertices, len(simplex.vertices)
    functions = [
        attrs.evolve(each, func=lambda shares, c=each: c.values(shares @ vertices), args=())
        for each in feasible.functions
    ]
    return attrs.evolve(
        feasible,
        lower=np.zeros(count),
        upper=np.ones(count),
        simplex=None,
        integral=np.zeros(count, dtype=bool),
        matrix=np.vstack([feasible.matrix @ vertices.T, np.ones(count)]),
        low=np.append(feasible.low, 1.0),
        high=np.append(feasible.high, 1.0),
        functions=tuple(functions),
    )


class _TimeIsUp(Exception):
    pass


class _ByDifferences(Newton):
    """Samples the constraints by calling them. The cost is left at zero."""

    def __init__(self, feasible: FeasibleSet, x: Floats, deadline: float) -> None:
        self._feasible, self._deadline = feasible, deadline
        self._check_time()
        limits = [each.limits(len(each.values(x))) for each in feasible.functions]
        low, high = map(np.concatenate, zip((feasible.low, feasible.high), *limits, strict=True))
        box = intervals(feasible.lower, feasible.upper)
        super().__init__(box, intervals(low, high), feasible.integral)

    def feasible_near(self, x: Floats) -> Floats | None:
        sample = self.repair(self.rounded(x))
        is_feasible = sample.is_defined and (self.misses(sample) <= self.rounding(sample)).all()
        return sample.x if is_feasible else None

    def sample(self, x: Floats) -> Iterate:
        values = self._values(x)
        jacobian = np.zeros((len(values), len(x)))
        for i in np.flatnonzero(self._free):
            moved = self._moved(x, int(i))
            jacobian[:, i] = (self._values(moved) - values) / (moved[i] - x[i])
        is_defined = bool(np.isfinite(values.sum() + jacobian.sum()))
        return Iterate(x, intervals(values, values), values, jacobian, is_defined)

    def _moved(self, x: Floats, i: int) -> Floats:
        """x after a small step in one variable, towards the bound that is farther away."""
        up, down = self._upper[i] - x[i], x[i] - self._lower[i]
        step = min(_STEP * (abs(x[i]) + min(up + down, 1.0)), max(up, down))
        moved = x.copy()
        moved[i] += step if up >= down else -step
        return moved

    def _values(self, x: Floats) -> Floats:
        self._check_time()
        parts = [each.values(x) for each in self._feasible.functions]
        return np.concatenate([self._feasible.matrix @ x, *parts, [0.0]])

    def _check_time(self) -> None:
        if time.perf_counter() > self._deadline:
            raise _TimeIsUp
