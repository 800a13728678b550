"""How a simplex is stored: as one row of floats. Checkpoints hold these rows, so this is fixed.

A simplex has m vertices in n variables, where m = n + 1 unless the domain is flat. Its row holds

    the m * n coordinates | the m values of the objective | the ceiling | the drift

The ceiling is the largest bound of the initial simplices, which equation (1) needs on every rank.
The drift pays for rounded midpoints: see `bisection`.
"""

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import subkernel
from lipschitz_simplex._simplicial.lanes import WIDTH, LaneArray, Lanes, gather, lane

CEILING, DRIFT = -2, -1


def row_length(m: int, n: int) -> int:
    return m * n + m + 2


def pack(vertices: Floats, values: Floats) -> Floats:
    """Rows, with no ceiling or drift yet, from arrays shaped (count, m, n) and (count, m)."""
    count = len(vertices)
    return np.hstack([vertices.reshape(count, -1), values, np.zeros((count, 2))])


def vertices_of(tasks: Floats, m: int, n: int) -> Floats:
    return tasks[:, : m * n].reshape(len(tasks), m, n)


def values_of(tasks: Floats, m: int, n: int) -> Floats:
    return tasks[:, m * n : m * n + m]


@subkernel
def load_drift(tasks: Floats, rows: Lanes) -> Lanes:
    return gather(tasks, rows, tasks.shape[1] + DRIFT)


@subkernel
def load_vertices(tasks: Floats, rows: Lanes, vertices: LaneArray) -> None:
    m, n = vertices.shape
    for i in range(m):
        for k in range(n):
            vertices[i, k] = gather(tasks, rows, i * n + k)


@subkernel
def load_values(tasks: Floats, rows: Lanes, n: int, values: LaneArray) -> None:
    m = len(values)
    for i in range(m):
        values[i] = gather(tasks, rows, m * n + i)


@subkernel
def store(results: Floats, first: int, lanes: Lanes) -> None:
    """Write one result for each of the rows from `first` on."""
    for offset in range(min(WIDTH, len(results) - first)):
        results[first + offset] = lane(lanes, offset)
