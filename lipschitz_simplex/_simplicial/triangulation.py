"""The initial simplices."""

import itertools
import math

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._simplicial.tasks import row_length

_MOST_BYTES = 2**30


def vertex_count(domain: Domain) -> int:
    """The number of vertices of each simplex. A box whose simplices cannot fit is refused."""
    if domain.simplices is not None:
        return int(domain.simplices.shape[1])
    free = int(np.count_nonzero(domain.lower < domain.upper))
    if math.factorial(free) * 8 * row_length(free + 1, len(domain.lower)) > _MOST_BYTES:
        raise DomainError(
            f"a box in {free} variables is triangulated into {free}! simplices, and these do not "
            f"fit in {_MOST_BYTES // 2**30} GiB of memory. Leave out lipschitz= to search boxes "
            "with derived bounds, which have no such limit, or fix some variables"
        )
    return free + 1


def triangulate(domain: Domain) -> tuple[Floats, Integers]:
    """The distinct vertices, and for each simplex the numbers of its own."""
    if domain.simplices is None:
        return triangulate_box(domain.lower, domain.upper)
    count, m, n = domain.simplices.shape
    points, numbers = np.unique(domain.simplices.reshape(-1, n), axis=0, return_inverse=True)
    return points, numbers.reshape(count, m)


def triangulate_box(lower: Floats, upper: Floats) -> tuple[Floats, Integers]:
    """The standard face-to-face triangulation into n! simplices of equal volume.

    Each simplex is a walk along edges from the lower corner to the upper one, raising the
    variables in some order. Bit k of a corner's number says whether variable k has been raised.
    """
    free = np.flatnonzero(lower < upper)
    raised = np.zeros((2 ** len(free), len(lower)), dtype=bool)
    raised[:, free] = np.arange(len(raised))[:, np.newaxis] >> np.arange(len(free)) & 1
    steps = itertools.permutations(1 << k for k in range(len(free)))
    walks = np.array([(0, *order) for order in steps]).cumsum(axis=1)
    return np.where(raised, upper, lower), walks
