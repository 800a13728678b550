"""An edge choice that is not in the paper: of the long edges, the one that lies farthest out.

In a cube of four or more variables, many edges are about equally long. Halving the outermost of
them keeps the simplices compact and regular, which tightens their bounds and lets neighbours share
more midpoints. In other domains it is worse than halving the longest.

The simplices still shrink. Let D be the diameter, and let an edge be long if it is at least t D.
If an end is within e of every point, the midpoint that replaces it is within e', where
e'^2 = (e^2 + D^2) / 2 - (t D)^2 / 4. For t^2 > 2/3, a few such steps bring e below t D.
"""

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.branching import CLEARLY_MORE, squared_length, store_edges
from lipschitz_simplex._simplicial.storage import lanes
from lipschitz_simplex._simplicial.storage.lanes import (
    LaneArray,
    Lanes,
    scratch,
    where,
)
from lipschitz_simplex._simplicial.storage.layout import USUAL_SIZES, vertex_count

_LONG = 0.85**2  # of the longest edge's squared length


def suits(domain: Domain) -> bool:
    """Whether the domain is such a cube."""
    widths = (domain.upper - domain.lower)[domain.lower < domain.upper]
    is_box = domain.simplices is None
    return is_box and len(widths) >= 4 and bool(widths.max() <= CLEARLY_MORE * widths.min())


def outer_edges(tasks: Floats, n: int) -> Integers:
    """For each task, the numbers of the two vertices of its outermost long edge."""
    edges = np.empty((len(tasks), 2), dtype=np.int64)
    _fill_outer_edges(tasks, vertex_count(tasks, n), n, edges)
    return edges


@kernel(unrolled=USUAL_SIZES)
def _fill_outer_edges(tasks: Floats, m: int, n: int, edges: Integers) -> None:
    vertices, squares, remoteness = scratch((m, n)), scratch((m, m)), scratch(m)
    for first in range(0, len(tasks), lanes.width()):
        lanes.load_vertices(tasks, lanes.row_numbers(first, len(tasks)), vertices)
        longest = _measure(vertices, squares, remoteness)
        starts, ends = _outermost(squares, remoteness, _LONG * longest)
        store_edges(edges, first, starts, ends)


@subkernel
def _measure(vertices: LaneArray, squares: LaneArray, remoteness: LaneArray) -> Lanes:
    """Find the edges' squared lengths and their sum at each vertex. Return the largest."""
    m = len(vertices)
    longest: Lanes = 0.0
    for i in range(m):
        remoteness[i] = 0.0
    for i in range(m):
        for j in range(i + 1, m):
            square = squares[i, j] = squared_length(vertices, i, j)
            remoteness[i], remoteness[j] = remoteness[i] + square, remoteness[j] + square
            longest = max(longest, square)
    return longest


@subkernel
def _outermost(squares: LaneArray, remoteness: LaneArray, least: Lanes) -> tuple[Lanes, Lanes]:
    """Of the edges whose squares are at least `least`, the first with the most remote ends."""
    m = len(remoteness)
    best: Lanes = -1.0
    start: Lanes = 0.0
    end: Lanes = 0.0
    for i in range(m):
        for j in range(i + 1, m):
            score = where(least <= squares[i, j], remoteness[i] + remoteness[j], -2.0)
            is_better = score > best * CLEARLY_MORE
            best = where(is_better, score, best)
            start, end = where(is_better, i, start), where(is_better, j, end)
    return start, end
