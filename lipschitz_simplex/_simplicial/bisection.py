"""Branching: cut a simplex in two through the midpoint of its longest edge.

A rounded midpoint is not exactly on its edge, so the halves can miss a sliver of their parent.
Every point of the sliver is within the rounding error of one of the halves, so f is higher there
by at most the constant times that error. A task's drift is the sum of these amounts over its
ancestors, and is added to its bound. While midpoints are exact it is zero.
"""

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial import lanes
from lipschitz_simplex._simplicial.lanes import LaneArray, Lanes, lane, where
from lipschitz_simplex._simplicial.rounding import EPSILON, TINY
from lipschitz_simplex._simplicial.tasks import DRIFT, load_vertices

_CLEARLY_LONGER = 1 + 1e-9  # so that rounding does not decide between equal edges


@kernel(_nrt=False)
def find_midpoints(tasks: Floats, m: int, n: int, edges: Integers, midpoints: Floats) -> None:
    """Fill in the two ends of each simplex's longest edge, and its midpoint."""
    vertices = lanes.scratch((m, n))
    for first in range(0, len(tasks), lanes.WIDTH):
        load_vertices(tasks, lanes.row_numbers(first, len(tasks)), vertices)
        starts, ends = _longest_edge(vertices)
        for row in range(first, min(first + lanes.WIDTH, len(tasks))):
            i, j = int(lane(starts, row - first)), int(lane(ends, row - first))
            edges[row, 0], edges[row, 1] = i, j
            for k in range(n):
                midpoints[row, k] = 0.5 * (tasks[row, i * n + k] + tasks[row, j * n + k])


@subkernel
def _longest_edge(vertices: LaneArray) -> tuple[Lanes, Lanes]:
    """The ends of the longest edge; of several, the first."""
    m = len(vertices)
    longest: Lanes = -1.0
    start: Lanes = 0.0
    end: Lanes = 0.0
    for i in range(m):
        for j in range(i + 1, m):
            length = _squared_length(vertices, i, j)
            is_longer = length > longest * _CLEARLY_LONGER
            longest = where(is_longer, length, longest)
            start, end = where(is_longer, i, start), where(is_longer, j, end)
    return start, end


@subkernel
def _squared_length(vertices: LaneArray, i: int, j: int) -> Lanes:
    total: Lanes = 0.0
    for k in range(vertices.shape[1]):
        side = vertices[i, k] - vertices[j, k]
        total += side * side
    return total


@kernel(_nrt=False)
def split(
    tasks: Floats,
    m: int,
    linf: float,
    edges: Integers,
    midpoints: Floats,
    values: Floats,
    halves: Floats,
) -> None:
    """Fill two rows of `halves` for each task, each with the midpoint for one end of the edge."""
    n = midpoints.shape[1]
    for row in range(len(tasks)):
        error = 0.0
        for k in range(n):
            error += _sum_error(
                tasks[row, edges[row, 0] * n + k], tasks[row, edges[row, 1] * n + k]
            )
        for side in range(2):
            half, replaced = 2 * row + side, edges[row, side]
            for column in range(tasks.shape[1]):
                halves[half, column] = tasks[row, column]
            for k in range(n):
                halves[half, replaced * n + k] = midpoints[row, k]
            halves[half, m * n + replaced] = values[row]
            halves[half, DRIFT] += 0.501 * linf * error  # half, rounded up


@subkernel
def _sum_error(a: float, b: float) -> float:
    """Exactly how far the computed a + b is from the true sum, by Knuth's TwoSum."""
    total = a + b
    from_b = total - a
    return abs((a - (total - from_b)) + (b - from_b))


@kernel(_nrt=False)
def mark_too_small(tasks: Floats, m: int, n: int, linf: float, marks: Flags) -> None:
    """Mark the simplices across which f changes by no more than rounding already blurs it."""
    for row in range(len(tasks)):
        blur = 2 * (tasks[row, DRIFT] + EPSILON * abs(tasks[row, m * n]))
        marks[row] = _fits_within(tasks, row, m, n, max(blur / (linf + TINY), 1e-150))


@subkernel
def _fits_within(tasks: Floats, row: int, m: int, n: int, reach: float) -> bool:
    for i in range(1, m):
        farthest = 0.0
        for k in range(n):
            farthest = max(farthest, abs(tasks[row, i * n + k] - tasks[row, k]))
        if farthest > reach:
            return False
    return True
