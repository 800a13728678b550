"""What is known of the evaluated points, and how one compares with its neighbours."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._stored import stored

Rank: TypeAlias = tuple[float, float]
"""A violation and a cost. Lower is better, so every feasible point beats every infeasible one."""

FAILED: Rank = math.inf, math.inf
NO_EXCESS: Floats = np.empty(0)


@stored
class Observation(NamedTuple):
    """An evaluated point. Checkpoints hold it."""

    point: Floats
    cost: float
    """Infinite if the objective has no value here."""
    violation: float = 0.0
    """Zero if the point is feasible, and infinite if the simulation failed."""
    excess: Floats = NO_EXCESS
    """How far it is beyond each limit of the constraints; negative for one that it is within."""

    @property
    def rank(self) -> Rank:
        return self.violation, self.cost


class Samples:
    """The points of the domain at which the simulation did not fail."""

    def __init__(self, dimension: int) -> None:
        self.best: Observation | None = None
        self._columns = np.empty((2 + dimension, 64))  # a rank and a point; fast to search
        self._count = 0

    def add(self, sample: Observation) -> None:
        if sample.rank == FAILED:
            return
        if self.best is None or sample.rank < self.best.rank:
            self.best = sample
        if self._count == self._columns.shape[1]:
            self._columns = np.hstack([self._columns, self._columns])
        self._columns[:2, self._count], self._columns[2:, self._count] = sample.rank, sample.point
        self._count += 1

    def has_better(self, point: Floats, rank: Rank, within: float, beyond: float = 0.0) -> bool:
        """Whether some point has a lower rank, at a distance from `beyond` to `within`."""
        violations, costs = self._columns[:2, : self._count]
        may_count = (violations < rank[0]) | ((violations == rank[0]) & (costs < rank[1]))
        for known, coordinate in zip(self._columns[2:4, : self._count], point, strict=False):
            may_count &= abs(known - coordinate) <= within  # two axes rule out most points
        offsets = self._columns[2:].take(may_count.nonzero()[0], axis=1) - point[:, np.newaxis]
        squares = np.einsum("ij,ij->j", offsets, offsets)
        return bool(((beyond**2 <= squares) & (squares <= within**2)).any())
