"""The criterion of the statistical selection strategy."""

import math

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial import lanes
from lipschitz_simplex._simplicial.lanes import LaneArray, Lanes, scratch
from lipschitz_simplex._simplicial.rounding import TINY
from lipschitz_simplex._simplicial.tasks import load_values, load_vertices, store


@kernel(_nrt=False)
def criteria(tasks: Floats, m: int, n: int, optima: Floats, results: Floats) -> None:
    """Equation (1), where the column `optima` holds each task's f*. The largest goes first."""
    vertices, values = scratch((m, n)), scratch(m)
    for first in range(0, len(tasks), lanes.WIDTH):
        rows = lanes.row_numbers(first, len(tasks))
        load_vertices(tasks, rows, vertices)
        load_values(tasks, rows, n, values)
        total = highest = values[0]
        for i in range(1, m):
            total, highest = total + values[i], max(highest, values[i])
        optimum, mean = lanes.gather(optima, rows, 0), total / m
        # -((f* - mean)^2 - (highest - mean)^2), factored so that nothing cancels
        numerator = (highest - optimum) * ((optimum - mean) + (highest - mean))
        store(results, first, numerator / (_nearest_to_centre(vertices) + TINY))


@subkernel
def _nearest_to_centre(vertices: LaneArray) -> Lanes:
    """The squared distance from the centroid to the nearest vertex."""
    m, n = vertices.shape
    centre = scratch(n)
    for k in range(n):
        total = vertices[0, k]
        for i in range(1, m):
            total += vertices[i, k]
        centre[k] = total / m
    nearest: Lanes = math.inf
    for i in range(m):
        squares: Lanes = 0.0
        for k in range(n):
            squares += (vertices[i, k] - centre[k]) * (vertices[i, k] - centre[k])
        nearest = min(nearest, squares)
    return nearest
