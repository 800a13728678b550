"""Branching: cut a simplex in two through the midpoint of its longest edge.

A rounded midpoint is not exactly on its edge, so the halves can miss a sliver of their parent.
Every point of the sliver is within the rounding error of one of the halves, so f is higher there
by at most the constant times that error. A task's drift is the sum of these amounts over its
ancestors, and is added to its bound. While midpoints are exact it is zero.
"""

from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.storage import lanes
from lipschitz_simplex._simplicial.storage.lanes import LaneArray, Lanes, where
from lipschitz_simplex._simplicial.storage.layout import (
    DRIFT,
    USUAL_SIZES,
    row_length,
    vertex_count,
    vertices_of,
)

CLEARLY_MORE = 1 + 1e-9  # so that rounding does not decide between equal edges


def longest_edges(tasks: Floats, n: int) -> Integers:
    """For each task, the numbers of the two vertices of its longest edge."""
    edges = np.empty((len(tasks), 2), dtype=np.int64)
    _fill_edges(tasks, vertex_count(tasks, n), n, edges)
    return edges


def midpoints(tasks: Floats, edges: Integers, n: int) -> Floats:
    """The midpoint of each task's edge."""
    points = np.empty((len(tasks), n))
    _fill_midpoints(tasks, n, edges, points)
    return points


def halves(
    tasks: Floats, edges: Integers, points: Floats, values: Floats, linf: float
) -> tuple[Floats, Integers]:
    """Two children for each task, with the midpoint for either end of the edge; their parents."""
    children, n = np.empty((2 * len(tasks), tasks.shape[1])), points.shape[1]
    _fill_halves(tasks, vertex_count(tasks, n), n, linf, edges, points, values, children)
    return children, np.arange(len(children)) >> 1


@kernel(unrolled=USUAL_SIZES)
def _fill_edges(tasks: Floats, m: int, n: int, edges: Integers) -> None:
    vertices = lanes.scratch((m, n))
    for first in range(0, len(tasks), lanes.width()):
        lanes.load_vertices(tasks, lanes.row_numbers(first, len(tasks)), vertices)
        starts, ends = longest_edge(vertices)
        store_edges(edges, first, starts, ends)


@subkernel
def store_edges(edges: Integers, first: int, starts: Lanes, ends: Lanes) -> None:
    for row in range(first, min(first + lanes.width(), len(edges))):
        edges[row, 0], edges[row, 1] = (
            lanes.lane(starts, row - first),
            lanes.lane(ends, row - first),
        )


@subkernel
def longest_edge(vertices: LaneArray) -> tuple[Lanes, Lanes]:
    """The ends of the longest edge; of several, the first."""
    m = len(vertices)
    longest: Lanes = -1.0
    start: Lanes = 0.0
    end: Lanes = 0.0
    for i in range(m):
        for j in range(i + 1, m):
            length = squared_length(vertices, i, j)
            is_longer = length > longest * CLEARLY_MORE
            longest = where(is_longer, length, longest)
            start, end = where(is_longer, i, start), where(is_longer, j, end)
    return start, end


@subkernel
def squared_length(vertices: LaneArray, i: int, j: int) -> Lanes:
    total: Lanes = 0.0
    for k in range(vertices.shape[1]):
        side = vertices[i, k] - vertices[j, k]
        total += side * side
    return total


def _midpoints_by_numpy(tasks: Floats, n: int, edges: Integers, points: Floats) -> None:
    ends = np.take_along_axis(vertices_of(tasks, n), edges[:, :, np.newaxis], 1)
    points[:] = 0.5 * (ends[:, 0] + ends[:, 1])


@kernel(plain=_midpoints_by_numpy, unrolled=USUAL_SIZES)
def _fill_midpoints(tasks: Floats, n: int, edges: Integers, points: Floats) -> None:
    for row in range(len(tasks)):
        i, j = edges[row, 0], edges[row, 1]
        for k in range(n):
            points[row, k] = 0.5 * (tasks[row, i * n + k] + tasks[row, j * n + k])


def _halves_by_numpy(
    tasks: Floats,
    m: int,
    n: int,
    linf: float,
    edges: Integers,
    points: Floats,
    values: Floats,
    children: Floats,
) -> None:
    each: Any = np.arange(len(tasks))
    error = 0.0
    for k in range(n):
        error += _sum_error(tasks[each, edges[:, 0] * n + k], tasks[each, edges[:, 1] * n + k])
    for side, replaced in enumerate(edges.T):
        half = children[side::2]
        half[:] = tasks
        half[each[:, np.newaxis], replaced[:, np.newaxis] * n + np.arange(n)] = points
        half[each, m * n + replaced] = values
        half[:, DRIFT] += 0.501 * linf * error


@kernel(plain=_halves_by_numpy, unrolled=USUAL_SIZES)
def _fill_halves(
    tasks: Floats,
    m: int,
    n: int,
    linf: float,
    edges: Integers,
    points: Floats,
    values: Floats,
    children: Floats,
) -> None:
    for row in range(len(tasks)):
        error = 0.0
        for k in range(n):
            error += _sum_error(
                tasks[row, edges[row, 0] * n + k], tasks[row, edges[row, 1] * n + k]
            )
        for column in range(row_length(m, n)):
            children[2 * row, column] = children[2 * row + 1, column] = tasks[row, column]
        for side in range(2):
            half, replaced = 2 * row + side, edges[row, side]
            for k in range(n):
                children[half, replaced * n + k] = points[row, k]
            children[half, m * n + replaced] = values[row]
            children[half, DRIFT] += 0.501 * linf * error  # half, rounded up


@subkernel
def _sum_error(a: float, b: float) -> float:
    """Exactly how far the computed a + b is from the true sum, by Knuth's TwoSum."""
    total = a + b
    from_b = total - a
    return abs((a - (total - from_b)) + (b - from_b))
