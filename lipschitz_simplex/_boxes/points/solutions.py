"""Turning the points that relaxations suggest into solutions."""

import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.local import LocalSolver
from lipschitz_simplex._boxes.points.newton import Iterate
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._expression.graph.tape import Kind
from lipschitz_simplex._expression.interval import Intervals, intervals, negate
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.checking import PointCheck

Confirm = Callable[[Iterate, Floats], float]
"""Given a point and the violations that rounding explains: its cost, or infinity to refuse it."""

_INWARD = 0.0, 2.0, 1e2, 1e4  # how many rounding errors to move inside the constraints


class Solution(NamedTuple):
    cost: float
    x: Floats
    rounding: float  # of the cost


@attrs.frozen(eq=False)
class UserFunctions:
    """They have the last word on every solution."""

    objective: Objective
    feasible: FeasibleSet
    system: System

    def cost_if_feasible(self, sample: Iterate, tolerance: float) -> float:
        """The cost at a point that the tape finds feasible; infinite if the functions disagree.

        Only a difference that rounding cannot explain is an error.
        """
        try:
            with np.errstate(all="ignore"):
                parts = [constraint.values(sample.x) for constraint in self.feasible.functions]
                violation = self.feasible.violation(sample.x)
        except (ArithmeticError, ValueError):  # as math.sqrt raises just outside its domain
            return math.inf
        first = len(sample.values) - 1 - sum(map(len, parts))
        for constraint, values in zip(self.feasible.functions, parts, strict=True):
            self._require_agreement(constraint.name, sample, first, values)
            first += len(values)
        if not violation <= tolerance:
            return math.inf
        sign = 1.0 if self.objective.sense == "min" else -1.0
        cost = sign * self.objective.value_or_nan(sample.x)
        self._require_agreement(
            "the objective", sample, len(sample.values) - 1, np.array([cost]), sign
        )
        return cost if math.isfinite(cost) else math.inf

    def have_values_at(self, x: Floats) -> bool:
        """Whether all of them are finite there, and the constraints hold."""
        try:
            with np.errstate(all="ignore"):
                parts = [constraint.values(x) for constraint in self.feasible.functions]
                is_feasible = (
                    all(np.isfinite(part).all() for part in parts)
                    and self.feasible.violation(x) <= 1e-9
                )
        except (ArithmeticError, ValueError):
            return False
        return is_feasible and math.isfinite(self.objective.value_or_nan(x))

    def _require_agreement(
        self, name: str, sample: Iterate, first: int, values: Floats, sign: float = 1.0
    ) -> None:
        """Raise a TraceError unless the outputs of the tape, from `first` on, have these values."""
        traced = sample.enclosures[first : first + len(values)]
        if not ((values < traced.real) | (values > traced.imag)).any():
            return
        slots = self.system.outputs[first : first + len(values)]

        def enclose(lower: Floats, upper: Floats) -> tuple[list[complex], Regularity]:
            ranges, regularity = self.system.enclose(intervals(lower, upper))
            found: list[complex] = ranges[slots].tolist()
            return [each if sign > 0 else negate(each) for each in found], regularity

        PointCheck(self.system.graph, enclose, 0.0, name).require(
            sample.x, (sign * values).tolist()
        )


class PointFinder:
    """A solution is feasible to `ctol`, and to rounding wherever Newton's method can make it so.

    Linear constraints must always hold to rounding. For a function that is smaller than 1 in all of
    the box, the tolerance shrinks with it, or else every point might pass.
    """

    def __init__(
        self,
        system: System,
        box: Intervals,
        local: LocalSolver,
        ctol: float,
        atol: float,
        confirm: Confirm,
    ) -> None:
        self._local, self._atol, self._confirm = local, atol, confirm
        results = system.outputs[:-1]
        ranges = system.enclose(box)[0][results]
        sizes = np.clip(np.maximum(-ranges.real, ranges.imag), 0.0, 1.0)
        self._tolerances = np.where(system.tape["kind"][results] == Kind.AFFINE, 0, ctol * sizes)

    def near(self, x: Floats, to_beat: float) -> Solution | None:
        """A solution next to x that costs less than `to_beat`, if there seems to be one.

        The user's functions may be undefined just outside a constraint, so it moves inward if they
        refuse a point.
        """
        local = self._local
        with np.errstate(all="ignore"):
            for inward in _INWARD:
                sample = local.repair(local.rounded(x), inward)
                if not (sample.is_defined and sample.values[-1] < to_beat):
                    return None
                tidy = sample if inward else local.tidied(sample)
                if tidy.values[-1] - sample.values[-1] <= 0.1 * self._atol:
                    sample = tidy
                rounding = local.rounding(sample)
                doubt = 0.5 * (sample.enclosures.imag - sample.enclosures.real)[:-1]
                allowed = np.maximum(self._tolerances, rounding + doubt)
                if not (local.misses(sample) <= allowed).all():
                    return None
                cost, x = self._confirm(sample, rounding), sample.x
                if cost < math.inf:
                    enclosure = complex(sample.enclosures[-1])
                    solution = Solution(cost, x, enclosure.imag - enclosure.real)
                    return solution if cost < to_beat else None
        return None

    def below(self, x: Floats, box: Intervals, to_beat: float) -> Solution | None:
        """As `near`, for the end of a descent from x within a box."""
        with np.errstate(all="ignore"):
            return self.near(self._local.descend(self._local.rounded(x), box), to_beat)
