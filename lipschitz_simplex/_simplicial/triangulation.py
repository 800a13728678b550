"""Triangulation: the initial simplices."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import SLIVER, Domain
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._simplicial.storage import layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.values.calls import chunks

_MOST_BYTES = 2**30
_PACKED_AT_ONCE = 2**13


class Mesh(NamedTuple):
    """The distinct vertices, and for each simplex the numbers of its own."""

    points: Floats
    corners: Integers


def standard_mesh(domain: Domain) -> Mesh:
    """For a box, the face-to-face triangulation into n! simplices of equal volume.

    Each simplex is a walk along edges from the lower corner to the upper one, raising the
    variables in some order. Bit k of a corner's number says whether variable k has been raised.
    """
    if domain.simplices is not None:
        return as_mesh(domain.simplices)
    count = vertex_count(domain) - 1
    raised = np.zeros((2**count, len(domain.lower)), dtype=bool)
    raised[:, domain.lower < domain.upper] = np.arange(2**count)[:, None] >> np.arange(count) & 1
    orders = itertools.permutations(1 << k for k in range(count))
    steps = np.fromiter(itertools.chain.from_iterable((0, *order) for order in orders), np.int64)
    walks = steps.reshape(-1, count + 1).cumsum(axis=1)
    return Mesh(np.where(raised, domain.upper, domain.lower), walks)


def as_mesh(simplices: Floats) -> Mesh:
    """From an array shaped (count, m, n)."""
    count, m, n = simplices.shape
    numbers: dict[bytes, int] = {}  # far faster than np.unique on many repeated rows
    keys = np.ascontiguousarray(simplices).view(f"V{8 * n}").ravel().tolist()
    corners = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    distinct = np.frombuffer(b"".join(numbers)).reshape(-1, n)
    points, places = np.unique(distinct, axis=0, return_inverse=True)
    return Mesh(points, places.ravel()[corners].reshape(count, m))


def vertex_count(domain: Domain) -> int:
    """The number of vertices of each simplex. A box whose simplices cannot fit is refused."""
    if domain.simplices is not None:
        return int(domain.simplices.shape[1])
    free = int(np.count_nonzero(domain.lower < domain.upper))
    if math.factorial(free) * 8 * layout.row_length(free + 1, len(domain.lower)) > _MOST_BYTES:
        raise DomainError(
            f"a box in {free} variables is triangulated into {free}! simplices, and these do not "
            f"fit in {_MOST_BYTES // 2**30} GiB of memory. Leave out lipschitz= to search boxes "
            'with derived bounds, use lipschitz="estimate" for a black box, or fix some variables'
        )
    return free + 1


def initial_tasks(
    mesh: Mesh,
    instance: Instance,
    values_at: Callable[[Floats], Floats],
    problem: bb.BatchProblem[Floats],
) -> Floats:
    """The rows of a mesh's simplices. Their drift pays for any vertex that is not exact."""
    points = instance.margin.pull_in(mesh.points)
    values = values_at(points)
    count, m = mesh.corners.shape
    tasks = np.empty((count, layout.row_length(m, instance.n)))
    for part in chunks(count, _PACKED_AT_ONCE, problem):
        tasks[part] = layout.pack(points[mesh.corners[part]], values[mesh.corners[part]])
    moved = abs(points - mesh.points).sum(axis=1).max()
    tasks[:, layout.DRIFT] = 1.001 * instance.linf * moved + _drift_of_tiling(instance)
    return tasks


def _drift_of_tiling(instance: Instance) -> float:
    """A polytope's vertices are rounded, and its slivers left out."""
    domain = instance.domain
    if domain.simplices is None:
        return 0.0
    sliver = SLIVER * instance.linf * float((domain.upper - domain.lower).max())
    return instance.n * (instance.resolution + 2 * sliver)
