"""How a simplex is stored: as one row of floats. Checkpoints hold these, so this is fixed.

A simplex has m vertices in n variables, where m = n + 1 unless the domain is flat. Its row holds

    the m * n coordinates | the m values, as for a maximum | the root bound | the drift

The template minimises a cost, but the paper maximises, and so does this package. Tasks, hooks and
bounds hold values *as for a maximum*: f if the sense is "max", and -f if it is "min".

The root bound is the largest bound of the initial simplices, which equation (1) needs on every
rank. The drift pays for rounded vertices: see `branching`.
"""

from typing import TypeVar

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import subkernel

ROOT_BOUND, DRIFT = -2, -1
WIDTH = 8  # the simplices that machine code works on at once: a vector register or two
USUAL_SIZES = [{"m": n + 1, "n": n} for n in range(2, 7)]  # for which the kernels are unrolled
Values = TypeVar("Values", float, Floats)


@subkernel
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


def flip(sense: str, values: Values) -> Values:
    """From the objective's own values to values as for a maximum, or back."""
    return values if sense == "max" else 0.0 - values
