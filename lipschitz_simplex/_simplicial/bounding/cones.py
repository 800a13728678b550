"""The bounds that need only the lengths of a simplex's edges: the mu family, and `game`."""

import math

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._request.lipschitz import Constants
from lipschitz_simplex._simplicial.bounding.game import game_bound
from lipschitz_simplex._simplicial.storage import lanes
from lipschitz_simplex._simplicial.storage.lanes import (
    LaneArray,
    Lanes,
    scratch,
)
from lipschitz_simplex._simplicial.storage.layout import USUAL_SIZES
from lipschitz_simplex._simplicial.storage.rounding import EPSILON, TINY, add_up, excess_change

MAX_NORM, TWO_NORM, ONE_NORM = range(3)  # of a step: each at the position of its constant
NO_BOUND, MU1, MU2, MU2_TWO_NORMS, MU2_THREE_NORMS, GAME = range(6)


@kernel(unrolled=USUAL_SIZES)
def cone_bounds(
    tasks: Floats, m: int, n: int, constants: Constants, formula: int, bounds: Floats
) -> float:
    """Fill `bounds`. Return the most by which f changes along an edge beyond what is allowed."""
    vertices, values, rise = scratch((m, n)), scratch(m), scratch((3, m, m))
    least_rise = scratch((m, m))
    excess: Lanes = 0.0
    for first in range(0, len(tasks), lanes.width()):
        numbers = lanes.row_numbers(first, len(tasks))
        lanes.load_vertices(tasks, numbers, vertices)
        lanes.load_values(tasks, numbers, n, values)
        _measure_edges(vertices, constants, rise, least_rise)
        excess = max(excess, _excess(values, least_rise))
        bound = _bound(formula, values, rise, least_rise)
        lanes.store(bounds, first, add_up(bound, lanes.load_drift(tasks, numbers)))
    return max(0.0, lanes.largest(excess))


@subkernel
def _measure_edges(
    vertices: LaneArray, constants: Constants, rise: LaneArray, least_rise: LaneArray
) -> None:
    """Equation (7): how much f can rise along each edge, by each norm and by the best of them."""
    m, n = vertices.shape
    up = 1 + (n + 4) * EPSILON
    l1, l2, linf = constants[0] * up, constants[1] * up, constants[2] * up
    for i in range(m):
        least_rise[i, i] = rise[0, i, i] = rise[1, i, i] = rise[2, i, i] = 0.0
        for j in range(i):
            largest, euclidean, total = _lengths(vertices, i, j)
            rise[MAX_NORM, i, j] = rise[MAX_NORM, j, i] = l1 * largest
            rise[TWO_NORM, i, j] = rise[TWO_NORM, j, i] = l2 * euclidean
            rise[ONE_NORM, i, j] = rise[ONE_NORM, j, i] = linf * total
            least = min(min(l1 * largest, l2 * euclidean), linf * total)
            least_rise[i, j] = least_rise[j, i] = least


@subkernel
def _lengths(vertices: LaneArray, i: int, j: int) -> tuple[Lanes, Lanes, Lanes]:
    """The max-norm, 2-norm and 1-norm of an edge, even if its square underflows or overflows."""
    largest: Lanes = 0.0
    squares: Lanes = TINY
    total: Lanes = 0.0
    for k in range(vertices.shape[1]):
        side = abs(vertices[i, k] - vertices[j, k])
        largest, squares, total = max(largest, side), squares + side * side, total + side
    return largest, min(lanes.sqrt(squares), total), total


@subkernel
def _excess(values: LaneArray, least_rise: LaneArray) -> Lanes:
    """Positive if two vertices contradict equation (7)."""
    excess: Lanes = 0.0
    for i in range(len(values)):
        for j in range(i):
            excess = max(excess, excess_change(values[i], values[j], least_rise[i, j]))
    return excess


@subkernel
def _bound(formula: int, values: LaneArray, rise: LaneArray, least_rise: LaneArray) -> Lanes:
    bound: Lanes = math.inf
    if formula == GAME:
        bound = game_bound(values, least_rise, scratch(len(values)), scratch(0))
    elif formula == MU1:
        bound = _mu1(values, rise)
    elif formula != NO_BOUND:
        bound = _mu2(values, rise, TWO_NORM)
        if formula != MU2:
            bound = min(bound, _mu2(values, rise, MAX_NORM))
        if formula == MU2_THREE_NORMS:
            bound = min(bound, _mu2(values, rise, ONE_NORM))
    return bound


@subkernel
def _mu1(values: LaneArray, rise: LaneArray) -> Lanes:
    """Equation (5): the lowest value, plus the rise over the diameter."""
    lowest = values[0]
    diameter: Lanes = 0.0
    for i in range(len(values)):
        lowest, diameter = min(lowest, values[i]), max(diameter, _farthest(rise, TWO_NORM, i))
    return add_up(lowest, diameter)


@subkernel
def _mu2(values: LaneArray, rise: LaneArray, norm: int) -> Lanes:
    """Equation (6) in one norm. Equations (8) and (9) take the least of these over the norms."""
    bound: Lanes = math.inf
    for i in range(len(values)):
        bound = min(bound, add_up(values[i], _farthest(rise, norm, i)))
    return bound


@subkernel
def _farthest(rise: LaneArray, norm: int, i: int) -> Lanes:
    farthest = rise[norm, i, 0]
    for j in range(1, rise.shape[2]):
        farthest = max(farthest, rise[norm, i, j])
    return farthest
