"""Getting the objective's values with as few calls as possible, and never past a limit."""

import time

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._objective import CALLS, Objective
from lipschitz_simplex._simplicial.memory import ValueTable, representatives
from lipschitz_simplex._simplicial.slopes import SlopeCheck

_SECONDS_BETWEEN_PAUSES = 0.005

Account = bb.BatchProblem[Floats]
"""The problem to which the calls are charged."""


class Sampler:
    """The objective as the search sees it: always to be maximised, remembered and checked."""

    def __init__(self, objective: Objective, slopes: SlopeCheck, table: ValueTable | None) -> None:
        self.slopes = slopes
        self._objective = objective
        self._table = table
        self._calls_at_once = 1
        self.calls = 0

    @property
    def best(self) -> Floats | None:
        """The best point evaluated here, followed by its value."""
        return self.slopes.best

    def values(self, points: Floats, account: Account) -> Floats:
        """The value at each row of `points`."""
        if self._table is None:
            return self._evaluate(points, account)
        values = self._table.recall(points)
        missing = np.isnan(values).nonzero()[0]
        if len(missing):
            first_equal = missing[representatives(points.take(missing, axis=0))]
            distinct = missing[first_equal == missing]
            values[distinct] = self._evaluate(points.take(distinct, axis=0), account)
            values[missing] = values[first_equal]
        return values

    def check_best(self) -> None:
        """Compare the best point with every remembered one, as it may be in a pruned simplex."""
        if self.best is not None and self._table is not None:
            self.slopes.compare(self._table.slots, self.best[np.newaxis])

    def _evaluate(self, points: Floats, account: Account) -> Floats:
        """Call the objective in stretches. If a limit comes between two, no value is lost."""
        values = np.empty(len(points))
        done = 0
        while done < len(points):
            size = len(points) if self._objective.vectorized else self._calls_at_once
            stretch = points[done : done + max(1, int(min(size, account.remaining(CALLS))))]
            account.spend(CALLS, len(stretch))
            found = self.slopes.sign * self._timed_values(stretch)
            self._record(np.column_stack([stretch, found]))
            values[done : done + len(stretch)] = found
            done += len(stretch)
        return values

    def _timed_values(self, points: Floats) -> Floats:
        """Size the next stretch by this one's speed: a slow objective gets one call at a time."""
        start = time.perf_counter()
        values = self._objective.values(points)
        seconds = max(time.perf_counter() - start, 1e-9)
        affordable = int(_SECONDS_BETWEEN_PAUSES * len(points) / seconds)
        self._calls_at_once = max(1, min(affordable, max(2 * len(points), self._calls_at_once)))
        return values

    def _record(self, samples: Floats) -> None:
        self.calls += len(samples)
        self.slopes.admit(samples)
        if self._table is not None:
            self._table.store(samples)
