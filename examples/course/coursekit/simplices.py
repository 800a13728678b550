"""Lesson 4's search in any number of variables, in plain Python so that nothing has to compile."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import bbtemplate as bb
import lipschitz_simplex as ls

Point = tuple[float, ...]


class Simplex(NamedTuple):
    vertices: tuple[Point, ...]
    values: tuple[float, ...]


class Simplices(bb.Problem[Simplex, Point]):
    """The maximum of a test problem from `ls.catalogue`, by the bound of equation (8)."""

    sense = "max"

    def __init__(self, name: str) -> None:
        self.entry = ls.catalogue.get(name)
        self.maximum = self.entry.maximum

    def f(self, point: Point) -> float:
        return float(self.entry.func(np.array(point)))

    def roots(self) -> Iterator[Simplex]:
        """Vertex k has k variables at their upper limit. Each order of them makes a simplex."""
        box, n = self.entry.bounds, self.entry.dimension
        for turns in itertools.permutations(range(n)):
            vertices = tuple(tuple(box[i][turns[i] < k] for i in range(n)) for k in range(n + 1))
            yield Simplex(vertices, tuple(map(self.f, vertices)))

    def bound(self, simplex: Simplex) -> float:
        vertices, constants = np.array(simplex.vertices), self.entry.lipschitz
        steps = np.abs(vertices[:, np.newaxis] - vertices)
        rises = [
            constants.linf * steps.sum(axis=2),
            constants.l2 * np.sqrt((steps**2).sum(axis=2)),
            constants.l1 * steps.max(axis=2),
        ]
        return float((simplex.values + np.max(rises, axis=2)).min())

    def branch(self, simplex: Simplex) -> Iterator[Simplex]:
        edges = itertools.combinations(simplex.vertices, 2)
        edge = max(edges, key=lambda ends: math.dist(*ends))
        middle = tuple((a + b) / 2 for a, b in zip(*edge, strict=True))
        value = self.f(middle)
        for end in map(simplex.vertices.index, edge):
            vertices, values = list(simplex.vertices), list(simplex.values)
            vertices[end], values[end] = middle, value
            yield Simplex(tuple(vertices), tuple(values))

    def candidate(self, simplex: Simplex) -> tuple[float, Point]:
        return max(zip(simplex.values, simplex.vertices, strict=True))
