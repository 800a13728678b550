"""Cutting a box or a simplex by linear constraints.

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

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain.shapes import Domain
from lipschitz_simplex._domain.tiling import (
    Deadline,
    Point,
    Vertex,
    dimension_of,
    tile,
    too_intricate,
)

_LAST_BITS = Fraction(4 * sys.float_info.epsilon)
_MOST_VERTICES = 2000


class _Cut(NamedTuple):
    """normal @ x <= limit, or = limit."""

    normal: list[float]
    limit: float
    is_equality: bool = False


def cut(
    domain: Domain, matrix: Floats, low: Floats, high: Floats, until: float = math.inf
) -> Domain | None:
    """The part of a box or simplex where low <= matrix @ x <= high, or None if there is none."""
    if np.any((low > high) | (low == math.inf) | (high == -math.inf)):
        return None
    deadline = Deadline(until)
    cuts = sorted(_cuts(matrix, low, high), key=lambda cut: not cut.is_equality)
    if domain.simplices is None:
        cuts = [cut for cut in cuts if _touches_box(cut, domain)]
        if not cuts:
            return domain
        corners = _simplex_around(domain)
        sides = list(map(_Cut, np.eye(len(domain.upper)).tolist(), domain.upper.tolist()))
    else:
        corners, sides = [tuple(map(Fraction, row)) for row in domain.simplices[0].tolist()], []
    every_facet = 2 ** len(corners) - 1
    vertices = [Vertex(corner, every_facet ^ (1 << i)) for i, corner in enumerate(corners)]
    for number, plane in enumerate([*cuts, *sides], start=len(corners)):
        vertices = _apply(plane, 1 << number, vertices, deadline)
    if not vertices:
        return None
    points = np.array([vertex.point for vertex in vertices], dtype=np.float64)
    if domain.simplices is None:
        points = points.clip(domain.lower, domain.upper)
    return Domain.tiled_by(points[tile(vertices, deadline)])


def _cuts(matrix: Floats, low: Floats, high: Floats) -> Iterator[_Cut]:
    for row, least, most in zip(matrix, low.tolist(), high.tolist(), strict=True):
        if most < math.inf:
            yield _Cut(row.tolist(), most, is_equality=least == most)
        if -math.inf < least < most:
            yield _Cut((-row).tolist(), -least)


def _touches_box(cut: _Cut, box: Domain) -> bool:
    farthest = np.where(np.greater(cut.normal, 0), box.upper, box.lower)
    return cut.is_equality or sum(_terms(cut, tuple(map(Fraction, farthest.tolist())))) > 0


def _simplex_around(box: Domain) -> list[Point]:
    """A simplex that shares the box's lower corner. It has n + 1 vertices, the box 2^n."""
    origin, free = tuple(map(Fraction, box.lower.tolist())), np.flatnonzero(box.lower < box.upper)
    corners = [origin]
    for k in free.tolist():
        reach = len(free) * (Fraction(box.upper[k]) - origin[k])
        corners.append((*origin[:k], origin[k] + reach, *origin[k + 1 :]))
    return corners


def _terms(cut: _Cut, point: Point) -> list[Fraction]:
    products = (Fraction(a) * x for a, x in zip(cut.normal, point, strict=True) if a)
    return [*products, -Fraction(cut.limit)]


def _overshoots(cut: _Cut, vertices: list[Vertex]) -> list[Fraction]:
    """How far each vertex is beyond the plane.

    Floats that stand for decimals can miss each other, as 0.1 + 0.2 misses 0.3. So the last bits
    are forgiven where they alone would split the polytope or empty it. That only ever adds points.
    """
    terms = [_terms(cut, vertex.point) for vertex in vertices]
    exact = [sum(each, Fraction(0)) for each in terms]
    forgiving = [
        amount if abs(amount) > _LAST_BITS * sum(map(abs, each)) else Fraction(0)
        for amount, each in zip(exact, terms, strict=True)
    ]
    if not any(forgiving) or min(exact) > 0 or (cut.is_equality and max(exact) < 0):
        return forgiving
    return exact


def _apply(cut: _Cut, bit: int, vertices: list[Vertex], deadline: Deadline) -> list[Vertex]:
    """Keep the vertices that satisfy the cut, and add one where an edge crosses its plane."""
    deadline.check()
    measured = list(zip(vertices, _overshoots(cut, vertices), strict=True))
    inside = [(vertex, amount) for vertex, amount in measured if amount < 0]
    outside = [(vertex, amount) for vertex, amount in measured if amount > 0]
    kept = [] if cut.is_equality else [vertex for vertex, _ in inside]
    kept += [Vertex(vertex.point, vertex.planes | bit) for vertex, at in measured if at == 0]
    least_shared = dimension_of(vertices, deadline) - 1 if inside and outside else 0
    for (near, below), (far, above) in itertools.product(inside, outside):
        shared = near.planes & far.planes
        if shared.bit_count() >= least_shared and _is_edge(shared, vertices):
            deadline.check()
            share = below / (below - above)
            point = tuple(a + share * (b - a) for a, b in zip(near.point, far.point, strict=True))
            kept.append(Vertex(point, shared | bit))
            if len(kept) > _MOST_VERTICES:
                raise too_intricate(f"more than {_MOST_VERTICES} vertices")
    return kept


def _is_edge(planes: int, vertices: list[Vertex]) -> bool:
    """Two vertices span an edge if no third lies on all the planes they share."""
    return sum(vertex.planes & planes == planes for vertex in vertices) == 2
