"""A quick lower bound on phi1: the height of the 1-norm cones over the longest edge's midpoint.

If even that point is above the cutoff, the simplex cannot be pruned, and phi1 need not be found.
"""

import math

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial import lanes
from lipschitz_simplex._simplicial.branching import longest_edge
from lipschitz_simplex._simplicial.lanes import LaneArray, Lanes, scratch, where
from lipschitz_simplex._simplicial.loading import load_values, load_vertices, store


@kernel
def fill_heights(tasks: Floats, m: int, n: int, linf: float, heights: Floats) -> None:
    vertices, values, midpoint = scratch((m, n)), scratch(m), scratch(n)
    for first in range(0, len(tasks), lanes.width()):
        rows = lanes.row_numbers(first, len(tasks))
        load_vertices(tasks, rows, vertices)
        load_values(tasks, rows, n, values)
        _find_midpoint(vertices, midpoint)
        store(heights, first, _height(vertices, values, linf, midpoint))


@subkernel
def _find_midpoint(vertices: LaneArray, midpoint: LaneArray) -> None:
    start, end = longest_edge(vertices)
    for k in range(len(midpoint)):
        midpoint[k] = 0.0
    for i in range(len(vertices)):
        share = where(start == i, 0.5, where(end == i, 0.5, 0.0))
        for k in range(len(midpoint)):
            midpoint[k] += share * vertices[i, k]


@subkernel
def _height(vertices: LaneArray, values: LaneArray, linf: float, point: LaneArray) -> Lanes:
    """The minimum in equation (10), at one point."""
    height: Lanes = math.inf
    for i in range(len(vertices)):
        distance: Lanes = 0.0
        for k in range(len(point)):
            distance += abs(point[k] - vertices[i, k])
        height = min(height, values[i] + linf * distance)
    return height
