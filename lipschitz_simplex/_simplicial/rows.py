"""How a simplex is stored: as one row of floats. Checkpoints hold these rows, so this is fixed.

A simplex has m vertices in n variables, where m = n + 1 unless the domain is flat. Its row holds

    the m * n coordinates | the m values, as for a maximum | the root bound | the drift

The root bound is the largest bound of the initial simplices, which equation (1) needs on every
rank. The drift pays for rounded vertices: see `branching`.
"""

import numpy as np

from lipschitz_simplex._arrays import Floats

ROOT_BOUND, DRIFT = -2, -1


def row_length(m: int, n: int) -> int:
    return m * n + m + 2


def vertex_count(tasks: Floats, n: int) -> int:
    return int(tasks.shape[-1] - 2) // (n + 1)


def pack(vertices: Floats, values: Floats) -> Floats:
    """Rows, with no root bound or drift yet, from arrays shaped (count, m, n) and (count, m)."""
    count = len(vertices)
    return np.hstack([vertices.reshape(count, -1), values, np.zeros((count, 2))])


def vertices_of(tasks: Floats, n: int) -> Floats:
    m = vertex_count(tasks, n)
    return tasks[..., : m * n].reshape(*tasks.shape[:-1], m, n)


def values_of(tasks: Floats, n: int) -> Floats:
    return tasks[..., vertex_count(tasks, n) * n : ROOT_BOUND]
