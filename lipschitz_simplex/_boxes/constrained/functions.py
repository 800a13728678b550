"""The user's own functions, which have the last word on every solution."""

import math

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.newton import Sample
from lipschitz_simplex._domain import FeasibleSet
from lipschitz_simplex._expression.intervals.arithmetic import intervals, negate
from lipschitz_simplex._expression.intervals.smoothness import Regularity
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.checking import Comparison


@attrs.frozen(eq=False)
class Functions:
    objective: Objective
    feasible: FeasibleSet
    system: System

    def cost_if_feasible(self, sample: Sample, tolerance: float) -> float:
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

    def _require_agreement(
        self, name: str, sample: Sample, first: int, values: Floats, sign: float = 1.0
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

        Comparison(self.system.graph, enclose, 0.0, name).require(
            sample.x, (sign * values).tolist()
        )
