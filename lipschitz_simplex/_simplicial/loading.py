"""Copying between the rows of a batch and the scratch arrays in which kernels compute."""

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.lanes import LaneArray, Lanes, gather, lane, width
from lipschitz_simplex._simplicial.rows import DRIFT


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


def _store_by_numpy(results: Floats, first: int, lanes: Lanes) -> None:
    part = results[first : first + width()]
    part[:] = lanes[: len(part)] if np.ndim(lanes) else lanes


@kernel(plain=_store_by_numpy)
def store(results: Floats, first: int, lanes: Lanes) -> None:
    """Write one result for each of the rows from `first` on."""
    for offset in range(min(width(), len(results) - first)):
        results[first + offset] = lane(lanes, offset)
