"""Equation (10), exactly: the highest point under the 1-norm cones of a simplex's vertices.

The vertices' coordinates cut space into cells. In a cell each |x_k - v_ik| has a fixed sign, so
the cones are planes and their highest point is the value of a game. There are too many cells to
try them all, so this is a small branch and bound of its own, over boxes made of cells. Where a box
leaves a sign open, the chord sum_j mix[j] |v_jk - v_ik| stands in: by convexity it is no lower.

A box is a row of `boxes`: its lower corner, its upper corner, and the number of its simplex.
"""

import math

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.bounding.game import game_bound
from lipschitz_simplex._simplicial.branching import longest_edge
from lipschitz_simplex._simplicial.storage import lanes
from lipschitz_simplex._simplicial.storage.lanes import (
    LaneArray,
    Lanes,
    scratch,
    where,
)
from lipschitz_simplex._simplicial.storage.layout import USUAL_SIZES, WIDTH
from lipschitz_simplex._simplicial.storage.rounding import EPSILON, add_up

_EXACT = 1e-13  # relative to the rise across a simplex, a smaller gap counts as closed


def stack_shape(m: int, n: int) -> tuple[int, int]:
    """The shape of `boxes`: each level of the search fixes one of the m * n signs at least."""
    return 2 * WIDTH * (m * n + 2), 2 * n + 1


@kernel(unrolled=USUAL_SIZES)
def lower_to_phi1(
    tasks: Floats,
    m: int,
    n: int,
    linf: float,
    cutoff: float,
    enough: float,
    bounds: Floats,
    boxes: Floats,
    brackets: Floats,
) -> None:
    """Replace each bound by phi1 where that is lower.

    Where phi1 is below `cutoff` or above `enough`, any true bound will do.

    `brackets` has a column for each simplex: the highest point found under its cones, which the
    caller starts off, and the highest bound of its finished boxes. In the end, both are phi1.
    """
    top = started = 0
    while top > 0 or started < len(tasks):
        if top < WIDTH and started < len(tasks):
            is_undecided = bounds[started] > cutoff and brackets[0, started] <= enough
            brackets[1, started] = -math.inf if is_undecided else math.inf
            if is_undecided:
                top = _push_whole_space(boxes, top, started)
            started += 1
        else:
            top = _examine_top_boxes(
                tasks, m, n, linf, cutoff, enough, bounds, boxes, top, brackets
            )
    for simplex in range(len(tasks)):
        bounds[simplex] = min(bounds[simplex], brackets[1, simplex])


@subkernel
def _push_whole_space(boxes: Floats, top: int, simplex: int) -> int:
    n = boxes.shape[1] // 2
    for k in range(n):
        boxes[top, k], boxes[top, n + k] = -math.inf, math.inf
    boxes[top, 2 * n] = simplex
    return top + 1


@subkernel
def _examine_top_boxes(
    tasks: Floats,
    m: int,
    n: int,
    linf: float,
    cutoff: float,
    enough: float,
    bounds: Floats,
    boxes: Floats,
    top: int,
    brackets: Floats,
) -> int:
    """Pop a box for each lane, and finish or split it. Return the new height of the stack."""
    vertices, values, box = scratch((m, n)), scratch(m), scratch(2 * n + 1)
    step, weights, mix = scratch((m, m)), scratch(m), scratch(m)
    count = min(top, WIDTH)
    for column in range(2 * n + 1):
        box[column] = lanes.gather(boxes, lanes.row_numbers(top - count, top), column)
    top -= count
    numbers = box[2 * n]
    lanes.load_vertices(tasks, numbers, vertices)
    lanes.load_values(tasks, numbers, n, values)

    span = _fill_steps(vertices, box, linf, step)
    slack = lanes.load_drift(tasks, numbers) + (n + 4) * EPSILON * span
    upper = add_up(game_bound(values, step, weights, mix), slack)
    height, axis, cut = _inspect_peak(vertices, values, box, linf, mix)
    height += slack + _EXACT * span

    for index in range(count):
        simplex = int(lanes.lane(numbers, index))
        found = brackets[0, simplex] = max(brackets[0, simplex], lanes.lane(height, index))
        is_settled = lanes.lane(upper, index) <= max(found, cutoff)
        is_settled |= found >= min(bounds[simplex], enough)
        if is_settled or lanes.lane(axis, index) < 0 or top + 2 > len(boxes):
            brackets[1, simplex] = max(brackets[1, simplex], lanes.lane(upper, index))
        else:
            top = _push_halves(
                boxes, top, box, index, int(lanes.lane(axis, index)), lanes.lane(cut, index)
            )
    return top


@subkernel
def _fill_steps(vertices: LaneArray, box: LaneArray, linf: float, step: LaneArray) -> Lanes:
    """step[i, j] = L_inf sum_k s_ik (v_jk - v_ik), with |v_jk - v_ik| where the sign is open.

    Return the rise across the simplex's bounding box, which is the scale of the steps.
    """
    m, n = vertices.shape
    behind, ahead = scratch(n), scratch(n)  # the slope of |x_k - v_ik| on either side of v_ik
    for i in range(m):
        for k in range(n):
            behind[k] = where(vertices[i, k] <= box[k], linf, -linf)
            ahead[k] = where(box[n + k] <= vertices[i, k], -linf, linf)
        for j in range(m):
            total: Lanes = 0.0
            for k in range(n):
                side = vertices[j, k] - vertices[i, k]
                total += max(behind[k] * side, ahead[k] * side)
            step[i, j] = total
    span: Lanes = 0.0
    for k in range(n):
        low = high = vertices[0, k]
        for i in range(1, m):
            low, high = min(low, vertices[i, k]), max(high, vertices[i, k])
        span += linf * (high - low)
    return span


@subkernel
def _inspect_peak(
    vertices: LaneArray, values: LaneArray, box: LaneArray, linf: float, mix: LaneArray
) -> tuple[Lanes, Lanes, Lanes]:
    """The true height of the cones at the game's peak, and the plane x[axis] = cut to split by.

    That plane decides the open sign whose chord overestimates most. With none, the axis is -1.
    """
    m, n = vertices.shape
    height: Lanes = math.inf
    worst: Lanes = 0.0
    axis: Lanes = -1.0
    cut: Lanes = 0.0
    for i in range(m):
        distance: Lanes = 0.0
        for k in range(n):
            here = vertices[i, k]
            offset, chord = _offset_and_chord(vertices, mix, here, k)
            distance += offset
            is_open = min(here - box[k], box[n + k] - here) > 0.0
            error = where(is_open, chord - offset, 0.0)
            axis, cut = where(error > worst, k, axis), where(error > worst, here, cut)
            worst = max(worst, error)
        height = min(height, values[i] + linf * distance)
    return height, axis, cut


@subkernel
def _offset_and_chord(
    vertices: LaneArray, mix: LaneArray, origin: Lanes, k: int
) -> tuple[Lanes, Lanes]:
    """|x_k - origin| at the point x = sum_j mix[j] v_j, and the chord that overestimates it."""
    offset: Lanes = 0.0
    chord: Lanes = 0.0
    for j in range(len(mix)):
        term = mix[j] * (vertices[j, k] - origin)
        offset, chord = offset + term, chord + abs(term)
    return abs(offset), chord


@subkernel
def _push_halves(boxes: Floats, top: int, box: LaneArray, index: int, axis: int, cut: float) -> int:
    for column in range(len(box)):
        boxes[top, column] = boxes[top + 1, column] = lanes.lane(box[column], index)
    boxes[top, axis] = boxes[top + 1, len(box) // 2 + axis] = cut
    return top + 2


@kernel(unrolled=USUAL_SIZES)
def fill_heights(tasks: Floats, m: int, n: int, linf: float, heights: Floats) -> None:
    """A quick lower bound on phi1: the height of the cones over the longest edge's midpoint.

    If even that point is above the cutoff, the simplex cannot be pruned, and phi1 is not needed.
    """
    vertices, values, midpoint = scratch((m, n)), scratch(m), scratch(n)
    for first in range(0, len(tasks), lanes.width()):
        numbers = lanes.row_numbers(first, len(tasks))
        lanes.load_vertices(tasks, numbers, vertices)
        lanes.load_values(tasks, numbers, n, values)
        _find_midpoint(vertices, midpoint)
        lanes.store(heights, first, _height(vertices, values, linf, midpoint))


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
