"""Cutting a box or a simplex by linear constraints, and triangulating what is left.

The vertices are found in rational arithmetic, by the double description method. So thin domains,
equalities and redundant constraints need no tolerances, and a coordinate that should be zero is.
"""

import itertools
import math
import sys
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay, QhullError

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import DomainError

_LAST_BITS = Fraction(4 * sys.float_info.epsilon)
_MOST_VERTICES = 2000
# By dimension, about the number of vertices at which Qhull needs minutes and gigabytes.
_MOST_FOR_QHULL = {5: 1000, 6: 500, 7: 250, 8: 130, 9: 90, 10: 70, 11: 55, 12: 50}


class _Vertex(NamedTuple):
    point: tuple[Fraction, ...]
    planes: int
    """Bit i is set if the vertex is on the i-th plane that bounds the polytope."""


class _Cut(NamedTuple):
    """normal @ x <= limit, or = limit."""

    normal: list[float]
    limit: float
    is_equality: bool = False


def cut(domain: Domain, rows: Floats, low: Floats, high: Floats) -> Domain | None:
    """The part of a box or simplex where low <= rows @ x <= high, or None if there is none."""
    if np.any((low > high) | (low == math.inf) | (high == -math.inf)):
        return None
    cuts = sorted(_cuts(rows, low, high), key=lambda cut: not cut.is_equality)
    if domain.simplices is None:
        cuts = [cut for cut in cuts if _touches_box(cut, domain)]
        if not cuts:
            return domain
        corners = _simplex_around(domain)
        sides = [
            _Cut(unit.tolist(), top)
            for unit, top in zip(np.eye(len(domain.upper)), domain.upper, strict=True)
        ]
    else:
        corners, sides = [tuple(map(Fraction, row)) for row in domain.simplices[0].tolist()], []
    every_facet = 2 ** len(corners) - 1
    vertices = [_Vertex(corner, every_facet ^ (1 << i)) for i, corner in enumerate(corners)]
    for number, plane in enumerate([*cuts, *sides], start=len(corners)):
        vertices = _apply(plane, 1 << number, vertices)
    if not vertices:
        return None
    points = np.array([vertex.point for vertex in vertices], dtype=np.float64)
    if domain.simplices is None:
        points = points.clip(domain.lower, domain.upper)
    return Domain.tiled_by(points[_triangulate([vertex.point for vertex in vertices])])


def _cuts(rows: Floats, low: Floats, high: Floats) -> Iterator[_Cut]:
    for row, least, most in zip(rows, low.tolist(), high.tolist(), strict=True):
        if most < math.inf:
            yield _Cut(row.tolist(), most, is_equality=least == most)
        if -math.inf < least < most:
            yield _Cut((-row).tolist(), -least)


def _touches_box(cut: _Cut, box: Domain) -> bool:
    farthest = np.where(np.greater(cut.normal, 0), box.upper, box.lower)
    return cut.is_equality or _overshoot(cut, tuple(map(Fraction, farthest.tolist()))) > 0


def _simplex_around(box: Domain) -> list[tuple[Fraction, ...]]:
    """A simplex that shares the box's lower corner. It has n + 1 vertices, the box 2^n."""
    origin, free = tuple(map(Fraction, box.lower.tolist())), np.flatnonzero(box.lower < box.upper)
    corners = [origin]
    for k in free.tolist():
        reach = len(free) * (Fraction(box.upper[k]) - origin[k])
        corners.append((*origin[:k], origin[k] + reach, *origin[k + 1 :]))
    return corners


def _overshoot(cut: _Cut, point: tuple[Fraction, ...]) -> Fraction:
    return sum(_terms(cut, point), Fraction(0))


def _terms(cut: _Cut, point: tuple[Fraction, ...]) -> list[Fraction]:
    products = (Fraction(a) * x for a, x in zip(cut.normal, point, strict=True) if a)
    return [*products, -Fraction(cut.limit)]


def _overshoots(cut: _Cut, vertices: list[_Vertex]) -> list[Fraction]:
    """How far each vertex is beyond the plane.

    Floats that stand for decimals can miss each other, as 0.1 + 0.2 misses 0.3. So a plane that
    only grazes the polytope, within the last bits of its data, is taken to touch it exactly.
    """
    exact, forgiving = [], []
    for vertex in vertices:
        terms = _terms(cut, vertex.point)
        exact.append(sum(terms, Fraction(0)))
        is_close = abs(exact[-1]) <= _LAST_BITS * sum(map(abs, terms))
        forgiving.append(Fraction(0) if is_close else exact[-1])
    return exact if vertices and min(forgiving) < 0 < max(forgiving) else forgiving


def _apply(cut: _Cut, bit: int, vertices: list[_Vertex]) -> list[_Vertex]:
    """Keep the vertices that satisfy the cut, and add one where an edge crosses its plane."""
    measured = list(zip(vertices, _overshoots(cut, vertices), strict=True))
    inside = [(vertex, amount) for vertex, amount in measured if amount < 0]
    outside = [(vertex, amount) for vertex, amount in measured if amount > 0]
    kept = [] if cut.is_equality else [vertex for vertex, _ in inside]
    kept += [_Vertex(vertex.point, vertex.planes | bit) for vertex, at in measured if at == 0]
    least_shared = _dimension([vertex.point for vertex in vertices]) - 1 if outside else 0
    for (near, below), (far, above) in itertools.product(inside, outside):
        shared = near.planes & far.planes
        if shared.bit_count() >= least_shared and _is_edge(shared, vertices):
            share = below / (below - above)
            point = tuple(a + share * (b - a) for a, b in zip(near.point, far.point, strict=True))
            kept.append(_Vertex(point, shared | bit))
            if len(kept) > _MOST_VERTICES:
                raise _too_intricate(f"more than {_MOST_VERTICES} vertices")
    return kept


def _is_edge(planes: int, vertices: list[_Vertex]) -> bool:
    """Two vertices span an edge if no third lies on all the planes they share."""
    return sum(vertex.planes & planes == planes for vertex in vertices) == 2


def _dimension(points: list[tuple[Fraction, ...]]) -> int:
    return len(_affine_coordinates(points))


def _affine_coordinates(points: list[tuple[Fraction, ...]]) -> list[list[Fraction]]:
    """The points in as few coordinates as they need, a list for each, by Gaussian elimination.

    Every coordinate stays between -1 and 1, so that even a thin domain reaches Qhull well rounded.
    """
    axes = [[x - axis[0] for x in axis] for axis in zip(*points, strict=True)]
    independent = []
    while axes:
        axis = axes.pop()
        pivot = max(range(len(axis)), key=lambda index: abs(axis[index]))
        if axis[pivot]:
            unit = [x / axis[pivot] for x in axis]
            axes = [
                [x - other[pivot] * u for x, u in zip(other, unit, strict=True)] for other in axes
            ]
            independent.append(unit)
    return independent


def _triangulate(points: list[tuple[Fraction, ...]]) -> Integers:
    """Simplices that tile the points' convex hull, as rows of the points' numbers."""
    flat = np.array(_affine_coordinates(points), dtype=np.float64).T.reshape(len(points), -1)
    count, dimension = flat.shape
    if count == dimension + 1:
        return np.arange(count)[np.newaxis]
    if dimension == 1:
        return np.array([[flat.argmin(), flat.argmax()]])
    size = f"{count} vertices in {dimension} dimensions"
    if dimension > 4 and count > _MOST_FOR_QHULL.get(dimension, dimension + 25):
        raise _too_intricate(size)
    try:
        # QJ joggles the points, as vertices of a box lie on one sphere and leave Delaunay undecided.
        simplices: Integers = np.sort(Delaunay(flat, qhull_options="QJ").simplices, axis=1)
    except QhullError as error:
        raise _too_intricate(size) from error
    edges = flat[simplices[:, 1:]] - flat[simplices[:, :1]]
    thickness = np.linalg.svd(edges, compute_uv=False)[:, -1]
    return simplices[thickness > 1e-14]  # the others lie flat on a face of their neighbours


def _too_intricate(size: str) -> DomainError:
    return DomainError(
        f"the constraints leave a polytope with {size}, too many to triangulate. Use fewer "
        "variables or constraints, or widen the bounds that the constraints make unnecessary"
    )
