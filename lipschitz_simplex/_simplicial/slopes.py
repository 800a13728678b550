"""Catching a Lipschitz constant that the objective's own values prove too small."""

import math

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import LipschitzError, format_point
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._lipschitz import Constants, Lipschitz
from lipschitz_simplex._simplicial.rounding import EPSILON

_MOST_WITNESSES = 1024
_STEP_NORMS = {"l1": (math.inf, "max-norm"), "l2": (2, "2-norm"), "linf": (1, "1-norm")}


@subkernel
def excess_change(value: float, other: float, allowed: float) -> float:
    """By how much two values differ more than allowed, ignoring their last few bits."""
    return abs(value - other) - allowed - 8 * EPSILON * (abs(value) + abs(other))


@kernel(_nrt=False)
def _worst_pair(samples: Floats, others: Floats, constants: Constants) -> tuple[float, int, int]:
    """The largest excess over equation (7), and its two rows. A row is a point, then its value."""
    n = samples.shape[1] - 1
    worst = (0.0, 0, 0)
    for i in range(len(samples)):
        for j in range(len(others)):
            largest = squares = total = 0.0
            for k in range(n):
                side = abs(samples[i, k] - others[j, k])
                largest, squares, total = max(largest, side), squares + side * side, total + side
            euclidean = max(math.sqrt(squares), largest)  # the squares may have underflowed
            allowed = min(constants[0] * largest, constants[1] * euclidean, constants[2] * total)
            excess = excess_change(samples[i, n], others[j, n], allowed)
            if excess > worst[0]:
                worst = (excess, i, j)
    return worst


@attrs.define
class SlopeCheck:
    """Compares evaluated points. A sample is a row: a point, then its value times `sign`.

    Comparing all pairs would take quadratic time. So the first thousand points are compared
    with each other and every point with the best one. The bound kernel compares along all edges.
    """

    given: Lipschitz
    constants: Constants
    sign: float
    noise: float
    """The excess to put down to rounding inside the objective, so that a tight constant passes."""
    best: Floats | None = None
    _witnesses: Floats | None = None

    def admit(self, samples: Floats) -> None:
        """Check new samples against the earlier ones."""
        leader = samples[samples[:, -1].argmax()]
        witnesses = samples[:0] if self._witnesses is None else self._witnesses
        if len(witnesses) < _MOST_WITNESSES:
            joining = samples[: _MOST_WITNESSES - len(witnesses)]
            witnesses = self._witnesses = np.vstack([witnesses, joining])
            self.compare(joining, witnesses)
        if self.best is None or leader[-1] > self.best[-1]:
            self.best = leader.copy()
            self.compare(self.best[np.newaxis], witnesses)
        self.compare(samples, self.best[np.newaxis])

    def compare(self, samples: Floats, others: Floats) -> None:
        """Raise if any of `samples` and any of `others` contradict the constants."""
        excess, i, j = _worst_pair(samples, others, self.constants)
        if excess > self.noise:
            raise LipschitzError(self._explain(samples[i], others[j]))

    def _explain(self, first: Floats, second: Floats) -> str:
        step, change = first[:-1] - second[:-1], abs(first[-1] - second[-1])
        evidence = " and ".join(
            f"f({format_point(sample[:-1])}) = {self.sign * sample[-1] + 0.0}"
            for sample in (first, second)
        )
        if not step.any():
            return f"the objective has no Lipschitz constant, as it is not repeatable: {evidence}"
        given = {name: at for name, at in attrs.asdict(self.given).items() if at is not None}
        lengths = {name: np.linalg.norm(step, _STEP_NORMS[name][0]) for name in given}
        name = min(given, key=lambda name: given[name] * lengths[name])
        return (
            f"the Lipschitz constant {name} = {given[name]} is too small: {evidence}, a slope of "
            f"{change / lengths[name]:.15g} with the step in the {_STEP_NORMS[name][1]}. Give a "
            "larger constant, or none at all to have bounds derived from the function"
        )
