"""The rules of the simplicial problem, called directly."""

import math
from fractions import Fraction

import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex._simplicial.storage import layout


def problem_for(bounds, func=lambda x: np.sin(x.sum()), sense="max", **options):
    return ls.SimplicialProblem(func, bounds, lipschitz=3, sense=sense, **options)


def volumes(simplices):
    edges = simplices[:, 1:] - simplices[:, :1]
    return abs(np.linalg.det(edges)) / math.factorial(simplices.shape[2])


def times_covered(points, simplices):
    edges = (simplices[:, 1:] - simplices[:, :1]).transpose(0, 2, 1)
    shares = np.linalg.solve(edges, points.T - simplices[:, 0, :, None])
    return ((shares.min(axis=1) >= 0) & (shares.sum(axis=1) <= 1)).sum(axis=0)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5])
def test_the_triangulation_tiles_the_box_and_bisection_keeps_it_tiled(n):
    rng = np.random.default_rng(n)
    lower, upper = -rng.random(n), rng.random(n)
    problem = problem_for(np.c_[lower, upper])
    tasks = problem.roots()
    assert len(tasks) == math.factorial(n)
    for _ in range(4):
        simplices = problem.vertices(tasks)
        assert volumes(simplices) == pytest.approx(np.prod(upper - lower) / len(tasks))
        assert np.all(times_covered(rng.uniform(lower, upper, (200, n)), simplices) == 1)
        assert layout.values_of(tasks, n) == pytest.approx(np.sin(simplices.sum(axis=2)))
        tasks, _ = problem.branch(tasks)


def test_the_triangulation_is_face_to_face():
    problem = problem_for([(0, 1)] * 4)
    facets = [np.delete(each, i, 0) for each in problem.vertices(problem.roots()) for i in range(5)]
    distinct, counts = np.unique(facets, axis=0, return_counts=True)
    is_outer = (np.ptp(distinct, axis=1) == 0).any(axis=1)
    assert np.array_equal(counts, np.where(is_outer, 1, 2))


def test_bisection_halves_the_longest_edge():
    problem = problem_for([(0, 1), (0, 2.5), (-1, 0.3)])
    tasks = problem.roots()
    for _ in range(6):
        halves, parents = problem.branch(tasks)
        for half, parent in zip(
            problem.vertices(halves), problem.vertices(tasks)[parents], strict=True
        ):
            moved = np.linalg.norm(half - parent, axis=1)
            assert np.count_nonzero(moved) == 1
            longest = np.linalg.norm(parent[:, None] - parent, axis=2).max()
            assert moved.max() == pytest.approx(longest / 2)
        tasks = halves


def test_the_drift_pays_for_a_rounded_midpoint_and_only_for_that():
    for (low, high), is_exact in [((0.1, 0.7), False), ((-3, 5), True)]:
        problem = problem_for([(low, high)])
        halves, _ = problem.branch(problem.roots())
        error = abs(
            Fraction(problem.vertices(halves)[0, 0, 0]) - (Fraction(low) + Fraction(high)) / 2
        )
        assert (error == 0) == is_exact
        assert 3 * error <= halves[0, layout.DRIFT] <= 4 * error


@pytest.mark.parametrize(
    ("sense", "optimum"), [("max", None), ("max", 1), ("min", -1), ("min", None)]
)
def test_statistical_priority_is_equation_1(sense, optimum):
    problem = problem_for([(0, 1), (0, 2), (1, 4)], sense=sense, optimum=optimum)
    sign, roots = 1 if sense == "max" else -1, problem.roots()
    best = (sign * problem.bound(roots)).max() if optimum is None else sign * optimum
    tasks, _ = problem.branch(problem.branch(roots)[0])
    for found, vertices in zip(problem.priority(tasks), problem.vertices(tasks), strict=True):
        values = sign * np.sin(vertices.sum(axis=1))
        distance = ((vertices - vertices.mean(axis=0)) ** 2).sum(axis=1).min()
        expected = -((best - values.mean()) ** 2 - (values.max() - values.mean()) ** 2) / distance
        assert found == pytest.approx(expected)
