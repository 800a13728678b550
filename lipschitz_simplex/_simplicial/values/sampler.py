"""The objective as the search sees it: as for a maximum, remembered and checked."""

import math

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import are_inside
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.layout import flip
from lipschitz_simplex._simplicial.values.calls import CallScheduler, RemoteObjective
from lipschitz_simplex._simplicial.values.journal import Journal
from lipschitz_simplex._simplicial.values.slopes import SlopeCheck
from lipschitz_simplex._simplicial.values.table import ValueTable


class Sampler:
    """Gets values for one search in one process, with as few calls as possible."""

    def __init__(self, instance: Instance, remote: RemoteObjective, journal: Journal) -> None:
        self.table = ValueTable(instance.n, instance.memory)
        self.calls = 0
        self._instance = instance
        self._calls = CallScheduler(remote)
        self._slopes = SlopeCheck(instance)
        self._journal = journal

    @property
    def best(self) -> Floats | None:
        """The best point known here, followed by its value."""
        return self._slopes.best

    def values(self, points: Floats, problem: bb.BatchProblem[Floats]) -> Floats:
        """The value at each row of `points`. If a limit comes first, no value is lost."""
        if self._journal.has_news():
            self._take_in(self._journal.news())
        if not self._instance.memory:
            samples = np.column_stack([points, np.full(len(points), math.nan)])
            self._evaluate(samples, problem)
            return samples[:, -1].copy()
        numbers, new = self.table.enter(points)
        try:
            self._evaluate(new, problem)
        except BaseException:
            self.table.withdraw(new)
            raise
        values: Floats = self.table.samples[:, -1][numbers]
        return values

    def learn(self, evaluations: Floats) -> None:
        """Take rows of a point and the objective's own value, which were found elsewhere."""
        if len(evaluations):
            self._journal.write(evaluations, is_costly=True)
            self._take_in(evaluations)

    def _take_in(self, evaluations: Floats) -> None:
        samples = as_samples(evaluations, self._instance)
        self._slopes.admit(samples)
        self.table.store(samples)

    def _evaluate(self, samples: Floats, problem: bb.BatchProblem[Floats]) -> None:
        """Fill in the last column."""
        sense = self._instance.objective.sense

        def keep(part: slice, values: Floats) -> None:
            samples[part, -1] = values
            self._journal.write(samples[part], self._calls.are_costly)
            samples[part, -1] = flip(sense, values)
            self.calls += len(values)

        try:
            self._calls.make(samples[:, :-1], problem, keep)
        except BaseException:
            self._slopes.admit(samples[~np.isnan(samples[:, -1])])
            raise
        self._slopes.admit(samples)


def as_samples(evaluations: Floats, instance: Instance) -> Floats:
    """The rows that a search can use, with their values as for a maximum."""
    is_usable = np.isfinite(evaluations[:, -1]) & are_inside(instance.feasible, evaluations[:, :-1])
    samples: Floats = evaluations[is_usable]
    samples[:, -1] = flip(instance.objective.sense, samples[:, -1])
    return samples
