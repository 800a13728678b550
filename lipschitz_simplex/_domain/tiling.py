"""Triangulating a polytope whose vertices are known exactly, unless that takes too much."""

import contextlib
import functools
import time
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.spatial import Delaunay, QhullError

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain.shapes import SLIVER
from lipschitz_simplex._errors import DomainError

_GRACE_SECONDS = 0.5  # of processor time: a small polytope is never refused, whatever the limit
_WAY_OUT = (
    "Leave out lipschitz=, so that bounds are derived from the function; or use "
    'lipschitz="estimate" for a black box, which proves nothing; or use fewer variables'
)
Point: TypeAlias = tuple[Fraction, ...]

_MOST_SIMPLICES = 200_000
_MOST_FOR_QHULL = {2: 2000, 3: 2000, 4: 2000, 5: 1000, 6: 300, 7: 100, 8: 40}
"""By dimension, about how many vertices Qhull triangulates in `_QHULL_SECONDS`."""
_QHULL_SECONDS = 3.0


class Deadline:
    """The end of the user's time limit, as a `time.perf_counter` value."""

    def __init__(self, moment: float) -> None:
        self._moment = moment
        self._end_of_grace = time.process_time() + _GRACE_SECONDS

    def seconds_left(self) -> float:
        return max(self._moment - time.perf_counter(), self._end_of_grace - time.process_time())

    def check(self) -> None:
        if time.perf_counter() > self._moment and self.seconds_left() < 0:
            raise DomainError(
                "the constraints leave a polytope that could not be triangulated within "
                f"time_limit. Allow more time. Or: {_WAY_OUT}"
            )


def too_intricate(size: str) -> DomainError:
    return DomainError(
        f"the constraints leave a polytope of {size}, too many to search. {_WAY_OUT}"
    )


class Vertex(NamedTuple):
    point: Point
    planes: int
    """Bit i is set if the vertex is on the i-th plane that bounds the polytope."""


def tile(vertices: list[Vertex], deadline: Deadline) -> Integers:
    """Simplices that tile the polytope, as rows of the vertices' numbers."""
    if len(vertices) == 1:
        return np.zeros((1, 1), dtype=np.int64)
    coordinates = _affine_coordinates(vertices, deadline)
    flat = np.array(coordinates, dtype=np.float64).T.reshape(len(vertices), -1)
    simplices = _delaunay(flat, deadline.seconds_left())
    if simplices is None:
        simplices = _pull(vertices, deadline)
    solid = []  # the others lie flat on a face of their neighbours
    for some in np.array_split(simplices, 1 + len(simplices) // 4096):
        deadline.check()
        edges = flat[some[:, 1:]] - flat[some[:, :1]]
        solid.append(some[np.all(np.linalg.svd(edges, compute_uv=False) > SLIVER, axis=1)])
    return np.concatenate(solid)


def dimension_of(vertices: list[Vertex], deadline: Deadline) -> int:
    return len(_affine_coordinates(vertices, deadline))


def _delaunay(flat: Floats, seconds: float) -> Integers | None:
    """Qhull's triangulation, whose simplices are well shaped; None if it would take too long."""
    # A plane that misses a vertex by a last bit leaves a cluster of them. One stands for all.
    cells = {tuple(cell): number for number, cell in enumerate((flat / SLIVER).round().tolist())}
    distinct, dimension = np.array(list(cells.values())), flat.shape[1]
    if len(distinct) == dimension + 1:
        return distinct[np.newaxis]
    share = min(1.0, max(seconds, 0.0) / _QHULL_SECONDS) ** (1 / 3)  # it cannot be interrupted
    if len(distinct) <= share * _MOST_FOR_QHULL.get(dimension, 0):
        with contextlib.suppress(QhullError):
            # QJ joggles the points: a box's vertices lie on one sphere, which leaves ties to break.
            return np.sort(distinct[Delaunay(flat[distinct], qhull_options="QJ").simplices], axis=1)
    return None


def _pull(vertices: list[Vertex], deadline: Deadline) -> Integers:
    """The pulling triangulation: join one vertex to the simplices of each facet it is not on."""
    planes = [
        frozenset(number for number, vertex in enumerate(vertices) if vertex.planes >> bit & 1)
        for bit in range(max(vertex.planes for vertex in vertices).bit_length())
    ]

    @functools.cache
    def simplices_of(face: frozenset[int]) -> list[tuple[int, ...]]:
        deadline.check()
        apex = min(face)
        if len(face) == 1:
            return [(apex,)]
        sides = dict.fromkeys(face & plane for plane in planes if not face <= plane)
        simplices: list[tuple[int, ...]] = []
        for side in sides:
            if apex not in side and not any(side < other for other in sides):
                simplices += [(apex, *simplex) for simplex in simplices_of(side)]
            if len(simplices) > _MOST_SIMPLICES:
                raise too_intricate(f"more than {_MOST_SIMPLICES:,} simplices")
        return simplices

    return np.array(simplices_of(frozenset(range(len(vertices)))))


def _affine_coordinates(vertices: list[Vertex], deadline: Deadline) -> list[list[Fraction]]:
    """The vertices in as few coordinates as they need, a list for each, by Gaussian elimination.

    Every coordinate stays between -1 and 1, so that even a thin domain reaches Qhull well rounded.
    """
    points = [vertex.point for vertex in vertices]
    axes = [[x - axis[0] for x in axis] for axis in zip(*points, strict=True)]
    independent = []
    while axes:
        deadline.check()
        axis = axes.pop()
        pivot = max(range(len(axis)), key=lambda index: abs(axis[index]))
        if axis[pivot]:
            unit = [x / axis[pivot] for x in axis]
            axes = [
                [x - other[pivot] * u for x, u in zip(other, unit, strict=True)] for other in axes
            ]
            independent.append(unit)
    return independent
