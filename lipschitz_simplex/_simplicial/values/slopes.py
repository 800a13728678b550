"""Catching a Lipschitz constant that the objective's own values prove too small.

A sample is a row: a point, then its value as for a maximum.
"""

import math

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import LipschitzError, format_point
from lipschitz_simplex._jit import kernel
from lipschitz_simplex._request.lipschitz import Constants
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.layout import USUAL_SIZES, flip
from lipschitz_simplex._simplicial.storage.rounding import excess_change

_MOST_WITNESSES = 1024
_PAIRS_AT_ONCE = 8192
_STEP_NORMS = {"l1": (math.inf, "max-norm"), "l2": (2, "2-norm"), "linf": (1, "1-norm")}


class SlopeCheck:
    """Compares the samples of a search as they come.

    Comparing all pairs would take quadratic time. So the first thousand samples are compared
    with each other and every sample with the best one. The bound kernel compares along all edges.
    """

    def __init__(self, instance: Instance) -> None:
        self.best: Floats | None = None
        self._instance = instance
        self._witnesses = np.empty((0, instance.n + 1))

    def admit(self, samples: Floats) -> None:
        """Check new samples against the earlier ones."""
        if not len(samples):
            return
        if len(self._witnesses) < _MOST_WITNESSES:
            joining = samples[: _MOST_WITNESSES - len(self._witnesses)]
            self._witnesses = np.concatenate([self._witnesses, joining])
            compare(joining, self._witnesses, self._instance)
        leader = samples[samples[:, -1].argmax()]
        if self.best is None or leader[-1] > self.best[-1]:
            self.best = leader.copy()
            compare(self.best[np.newaxis], self._witnesses, self._instance)
        compare(samples, self.best[np.newaxis], self._instance)


def compare(samples: Floats, others: Floats, instance: Instance) -> None:
    """Raise if any of `samples` and any of `others` contradict the constants."""
    excess, i, j = _worst_pair(samples, others, instance.n, instance.constants)
    if excess > instance.noise:
        raise LipschitzError(_explain(samples[i], others[j], instance))


def compare_vertices(tasks: Floats, instance: Instance) -> None:
    """Raise if two vertices of any task contradict the constants."""
    n = instance.n
    for samples in np.dstack([layout.vertices_of(tasks, n), layout.values_of(tasks, n)]):
        compare(samples, samples, instance)


def _worst_pair_by_numpy(
    samples: Floats, others: Floats, n: int, constants: Constants
) -> tuple[float, int, int]:
    """As `_worst_pair`, whose loop over a million pairs would take Python seconds."""
    worst, step = (0.0, 0, 0), 1 + _PAIRS_AT_ONCE // (1 + len(others))
    for first in range(0, len(samples), step):
        *coordinates, values = samples[first : first + step].T[:, :, np.newaxis]
        largest = squares = total = np.zeros(1)
        for k, coordinate in enumerate(coordinates):
            side = abs(coordinate - others[:, k])
            largest, squares, total = np.maximum(largest, side), squares + side * side, total + side
        euclidean = np.maximum(np.sqrt(squares), largest)
        allowed = np.minimum(constants[0] * largest, constants[1] * euclidean)
        excess = excess_change(values, others[:, -1], np.minimum(allowed, constants[2] * total))
        if np.any(excess > worst[0]):
            i, j = divmod(int(np.nanargmax(excess)), len(others))
            worst = (excess[i, j], first + i, j)
    return worst


@kernel(plain=_worst_pair_by_numpy, unrolled=USUAL_SIZES)
def _worst_pair(
    samples: Floats, others: Floats, n: int, constants: Constants
) -> tuple[float, int, int]:
    """The largest excess over equation (7), and its two rows. A row is a point, then its value."""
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


def _explain(first: Floats, second: Floats, instance: Instance) -> str:
    step, change = first[:-1] - second[:-1], abs(first[-1] - second[-1])
    evidence = " and ".join(
        f"f({format_point(sample[:-1])}) = {flip(instance.objective.sense, sample[-1]) + 0.0}"
        for sample in (first, second)
    )
    if not step.any():
        return f"the objective has no Lipschitz constant, as it is not repeatable: {evidence}"
    given = {name: at for name, at in attrs.asdict(instance.given).items() if at is not None}
    lengths = {name: np.linalg.norm(step, _STEP_NORMS[name][0]) for name in given}
    name = min(given, key=lambda name: given[name] * lengths[name])
    return (
        f"the Lipschitz constant {name} = {given[name]} is too small: {evidence}, a slope of "
        f"{change / lengths[name]:.15g} with the step in the {_STEP_NORMS[name][1]}. Give a "
        'larger constant; or none, to have bounds derived from the function; or "estimate", to '
        "search a black box without proof"
    )
