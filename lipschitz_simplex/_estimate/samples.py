"""The evaluated points by their place in the space, for comparing one with its neighbours."""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats


class Samples:
    """The points of the domain at which the simulation did not fail, and their costs."""

    def __init__(self, dimension: int) -> None:
        self._points = np.empty((dimension, 64))  # as columns, which is faster to search
        self._costs = np.empty(64)
        self._count = 0

    def add(self, point: Floats, cost: float) -> None:
        if cost == math.inf:
            return
        if self._count == len(self._costs):
            self._points = np.hstack([self._points, self._points])
            self._costs = np.hstack([self._costs, self._costs])
        self._points[:, self._count], self._costs[self._count] = point, cost
        self._count += 1

    def best(self) -> tuple[Floats, float] | None:
        """The point with the least cost, and that cost."""
        if not self._count:
            return None
        index = int(self._costs[: self._count].argmin())
        return self._points[:, index].copy(), float(self._costs[index])

    def has_better(self, point: Floats, cost: float, within: float, beyond: float = 0.0) -> bool:
        """Whether some point costs less, at a distance from `beyond` to `within`."""
        may_count = self._costs[: self._count] < cost
        for known, coordinate in zip(self._points[:2, : self._count], point, strict=False):
            may_count &= abs(known - coordinate) <= within  # two axes rule out most points
        offsets = self._points.take(may_count.nonzero()[0], axis=1) - point[:, np.newaxis]
        squares = np.einsum("ij,ij->j", offsets, offsets)
        return bool(((beyond**2 <= squares) & (squares <= within**2)).any())
