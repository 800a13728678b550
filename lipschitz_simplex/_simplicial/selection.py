"""Selection: the criterion of the statistical strategy. The template has the other three."""

import math
from collections.abc import Callable

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.storage import lanes, layout
from lipschitz_simplex._simplicial.storage.instance import Instance
from lipschitz_simplex._simplicial.storage.lanes import (
    LaneArray,
    Lanes,
    scratch,
)
from lipschitz_simplex._simplicial.storage.layout import flip
from lipschitz_simplex._simplicial.storage.rounding import TINY


def largest_bound(tasks: Floats, upper_bounds: Callable[[Floats, float], Floats]) -> float:
    """The f* of equation (1) by default. Only bounds above the first need to be exact."""
    first = float(upper_bounds(tasks[:1], -math.inf)[0])
    return float(upper_bounds(tasks[1:], first).max(initial=first))


def criteria(tasks: Floats, instance: Instance) -> Floats:
    """Equation (1), where f* is the user's figure or else the largest bound of the roots."""
    optima, results = tasks[:, [layout.ROOT_BOUND]].copy(), np.empty(len(tasks))
    if instance.optimum is not None:
        optima[:] = flip(instance.objective.sense, float(instance.optimum))
    _fill_criteria(tasks, layout.vertex_count(tasks, instance.n), instance.n, optima, results)
    return results


@kernel
def _fill_criteria(tasks: Floats, m: int, n: int, optima: Floats, results: Floats) -> None:
    """The column `optima` holds each task's f*. The largest goes first."""
    vertices, values = scratch((m, n)), scratch(m)
    for first in range(0, len(tasks), lanes.width()):
        numbers = lanes.row_numbers(first, len(tasks))
        lanes.load_vertices(tasks, numbers, vertices)
        lanes.load_values(tasks, numbers, n, values)
        total = highest = values[0]
        for i in range(1, m):
            total, highest = total + values[i], max(highest, values[i])
        optimum, mean = lanes.gather(optima, numbers, 0), total / m
        # -((f* - mean)^2 - (highest - mean)^2), factored so that nothing cancels
        numerator = (highest - optimum) * ((optimum - mean) + (highest - mean))
        lanes.store(results, first, numerator / (_nearest_to_centre(vertices) + TINY))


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
