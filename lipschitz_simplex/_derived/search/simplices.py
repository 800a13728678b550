"""Derived bounds on a domain that is tiled by simplices."""

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.search.problem import DerivedProblem
from lipschitz_simplex._derived.steps.simplex_kernels import (
    COUNT,
    examine_simplices,
    halve_simplices,
)
from lipschitz_simplex._derived.steps.task import (
    POINT,
)


class Simplices(DerivedProblem):
    """The geometry of a task is its vertices, how many of them are in use, and its depth."""

    def corners(self, task: Floats) -> Floats:
        return task[POINT + self._n : COUNT].reshape(-1, self._n)[: int(task[COUNT])]

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        vertices = tasks[:, POINT + self._n : COUNT].reshape(len(tasks), -1, self._n)
        in_use = np.arange(vertices.shape[1]) < tasks[:, COUNT, np.newaxis]
        vertices = np.where(in_use[..., np.newaxis], vertices, vertices[:, :1])
        return vertices.min(axis=1), vertices.max(axis=1)

    def _geometry_of_roots(self) -> Floats:
        simplices = self._domain.simplices
        assert simplices is not None
        count_and_depth = np.tile([simplices.shape[1], 0], (len(simplices), 1))
        return np.hstack([simplices.reshape(len(simplices), -1), count_and_depth])

    def _halve(self, pairs: Floats) -> None:
        halve_simplices(pairs, self._n)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        examine_simplices(self._work, tasks, incumbent, cutoff)
