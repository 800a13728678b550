"""The checks of lesson 4. They test points against triangles, and bounds against the library's."""

import itertools
import math
import random
from collections.abc import Iterator
from typing import Any

import numpy as np

import lipschitz_simplex as ls
from coursekit.checking import Lesson, Mistake, as_list, as_number

Point = tuple[float, float]
Triangle = tuple[Point, ...]


def as_triangles(answer: Any, call: str) -> list[Triangle]:
    triangles = as_list(answer, call)
    if len(triangles) != 2:
        raise Mistake(f"{call} gave {len(triangles)} items, and not two triangles.")
    for triangle in triangles:
        is_triple = isinstance(triangle, tuple | list) and len(triangle) == 3
        if not is_triple or not all(isinstance(v, tuple) and len(v) == 2 for v in triangle):
            raise Mistake(f"{call} gave {triangle!r}. A triangle is three tuples (x, y).")
        if abs(np.linalg.det([(*vertex, 1) for vertex in triangle])) < 1e-9:
            raise Mistake(f"{call} gave {triangle}, which is flat: its vertices are on one line.")
    return triangles


def holds(triangle: Triangle, point: Point) -> bool:
    """Whether the point is a mean of the vertices, with no negative weight."""
    weights = np.linalg.solve(np.transpose([(*vertex, 1) for vertex in triangle]), (*point, 1))
    return bool(weights.min() > -1e-9)


def compare_cover(triangles: list[Triangle], corners: Triangle, call: str) -> None:
    """Some triangle must hold each of many points between the corners."""
    for weights in np.random.default_rng(0).dirichlet([1] * len(corners), size=60):
        x, y = weights @ np.array(corners)
        if not any(holds(triangle, (x, y)) for triangle in triangles):
            raise Mistake(
                f"{call} gave {triangles}. Neither holds the point ({x:.2f}, {y:.2f}), so a "
                "maximum there would be lost."
            )


def check_cover(cover: Any) -> None:
    for box in ((0, 1), (0, 1)), ((0, 4), (1, 3)), ((-3, -1), (2, 7)):
        call, corners = f"cover({box})", tuple(itertools.product(*box))
        triangles = as_triangles(cover(box), call)
        for vertex in itertools.chain(*triangles):
            if vertex not in corners:
                raise Mistake(
                    f"{call} has the vertex {vertex}, which is no corner of the box. The first "
                    "pair of a box is the range of x, and the second that of y."
                )
        compare_cover(triangles, corners, call)


def check_bisect(bisect: Any) -> None:
    shapes = ((0, 0), (4, 0), (0, 2)), ((1, 1), (2, 6), (4, 2)), ((0, 0), (4, 4), (6, -1))
    for triangle in itertools.chain(*map(itertools.permutations, shapes)):
        call = f"bisect({triangle})"
        halves = as_triangles(bisect(triangle), call)
        new = set(itertools.chain(*halves)) - set(triangle)
        if len(new) != 1:
            raise Mistake(f"{call} gave {halves}, with {len(new)} new vertices. It must add one.")
        vertex, edges = new.pop(), list(itertools.combinations(triangle, 2))
        cut = [edge for edge in edges if math.dist(vertex, np.mean(edge, axis=0)) < 1e-9]
        if not cut:
            raise Mistake(f"{call} adds the vertex {vertex}, which is the middle of no edge.")
        length, longest = math.dist(*cut[0]), max(math.dist(*edge) for edge in edges)
        if length < longest:
            raise Mistake(
                f"{call} cuts the edge {cut[0]}, of length {length:.2f}. Another edge has the "
                f"length {longest:.2f}."
            )
        if not all(vertex in half for half in halves):
            raise Mistake(f"{call} gave {halves}. Both halves must have the new vertex.")
        compare_cover(halves, triangle, call)


def samples() -> Iterator[tuple[Triangle, list[float]]]:
    """Triangles, with the values of a plane that is less steep than any constant used here."""
    chance = random.Random(0)
    yield ((0, 0), (1, 0), (0, 1)), [0, 0, 0]
    for _ in range(25):
        triangle = tuple(chance.sample(list(itertools.product(range(6), range(6))), 3))
        a, b = chance.choices([-1, -0.5, 0, 0.5, 1], k=2)
        if abs(np.linalg.det([(*vertex, 1) for vertex in triangle])) > 0.5:
            yield triangle, [a * x + b * y for x, y in triangle]


def compare_bound(answer: Any, constants: Any, rule: str, too_low: str, too_high: str) -> None:
    for triangle, values in samples():
        call = f"Given {triangle}, the values {values} and L = {constants}, your bound"
        bound = as_number(answer(triangle, list(values), constants), call)
        right = ls.simplex_bound(triangle, values, constants, rule)
        if not math.isclose(bound, right, abs_tol=1e-6):
            advice = too_low if bound < right else too_high
            raise Mistake(f"{call} is {bound:.3f}. The equation gives {right:.3f}. {advice}")


def check_mu2(mu2: Any) -> None:
    too_low = "A cone must be followed from its own vertex to the farthest point of the triangle."
    too_high = "Each vertex gives a true bound, by its own distances. Do you keep the best?"
    compare_bound(mu2, 2.0, "mu2", too_low, too_high)


def check_mixed(mixed: Any) -> None:
    too_low = "Does each constant meet the right distance? Are the differences absolute?"
    too_high = "Do you try all three norms at every vertex, each with its own constant?"
    for l1, l2, linf in (3.0, 2.5, 2.5), (3.9, 2.8, 2.0), (3.6, 2.6, 2.4):
        compare_bound(mixed, ls.Lipschitz(l1=l1, l2=l2, linf=linf), "mu2-mixed", too_low, too_high)


lesson = Lesson(check_cover, check_bisect, check_mu2, check_mixed)
