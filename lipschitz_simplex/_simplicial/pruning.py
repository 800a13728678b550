"""Pruning: the best vertex, against which the template prunes, and where refining must end."""

import math

import numpy as np

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.layout import DRIFT, USUAL_SIZES
from lipschitz_simplex._simplicial.storage.rounding import EPSILON, TINY

_PATIENCE = 100_000  # bisections still made once the accuracy is known to be out of reach


def best_vertex(tasks: Floats, n: int) -> tuple[Floats, Floats]:
    """The highest value at any vertex of the tasks, and that vertex, each as a batch of one."""
    m = layout.vertex_count(tasks, n)
    row, vertex = _find_highest(tasks, m, n)
    task, value = tasks[row : row + 1], m * n + vertex
    return task[:, value].copy(), task[:, vertex * n : (vertex + 1) * n].copy()


def _highest_by_numpy(tasks: Floats, m: int, n: int) -> tuple[int, int]:
    return divmod(int(layout.values_of(tasks, n).argmax()), m) if len(tasks) else (0, 0)


@kernel(plain=_highest_by_numpy, unrolled=USUAL_SIZES)
def _find_highest(tasks: Floats, m: int, n: int) -> tuple[int, int]:
    highest, place = -math.inf, (0, 0)
    for row in range(len(tasks)):
        for vertex in range(m):
            if tasks[row, m * n + vertex] > highest:
                highest, place = tasks[row, m * n + vertex], (row, vertex)
    return place


class Resolution:
    """Ends a search that asks for more accuracy than floating point has."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._futile_bisections = 0

    def is_reached(self, tasks: Floats, incumbent: float, accuracy: float) -> Flags:
        """Which tasks not to split. Near a smooth peak, halving to the last bit would never end."""
        n, marks = self._instance.n, np.empty(len(tasks), dtype=bool)
        if accuracy < self._instance.resolution + 2 * EPSILON * abs(incumbent) < math.inf:
            if self._futile_bisections >= _PATIENCE:
                return np.ones_like(marks)
            self._futile_bisections += len(tasks)
        _mark_too_small(tasks, layout.vertex_count(tasks, n), n, self._instance.linf, marks)
        return marks


def _mark_by_numpy(tasks: Floats, m: int, n: int, linf: float, marks: Flags) -> None:
    vertices = layout.vertices_of(tasks, n)
    blur = 2 * (tasks[:, DRIFT] + EPSILON * abs(tasks[:, m * n]))
    farthest = abs(vertices - vertices[:, :1]).max(axis=(1, 2))
    marks[:] = ~(farthest > np.maximum(blur / (linf + TINY), 1e-150))


@kernel(plain=_mark_by_numpy, unrolled=USUAL_SIZES)
def _mark_too_small(tasks: Floats, m: int, n: int, linf: float, marks: Flags) -> None:
    """Mark the simplices across which f changes by no more than rounding already blurs it."""
    for row in range(len(tasks)):
        blur = 2 * (tasks[row, DRIFT] + EPSILON * abs(tasks[row, m * n]))
        marks[row] = _fits_within(tasks, row, m, n, max(blur / (linf + TINY), 1e-150))


@subkernel
def _fits_within(tasks: Floats, row: int, m: int, n: int, reach: float) -> bool:
    for i in range(1, m):
        farthest = 0.0
        for k in range(n):
            farthest = max(farthest, abs(tasks[row, i * n + k] - tasks[row, k]))
        if farthest > reach:
            return False
    return True
