"""The local search over the integer variables. The functions are only called at whole numbers.

It samples a stride up and down each integer's axis, and takes the changes to add up. A small
mixed-integer program then finds the most promising set of such steps, and a descent adjusts the
continuous variables to it. If that is no gain, the next best set is tried, and then shorter steps.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._estimate import descent
from lipschitz_simplex._estimate.descent import Goal, Searching, Trials, TrustRegion
from lipschitz_simplex._estimate.samples import FAILED, Observation, Rank
from lipschitz_simplex._estimate.space import Space

_RADIUS = 0.5  # of a descent after a change of the integers
_PENALTY = 1e3  # for a miss of a constraint
_CLEAR_GAIN = 1e-6  # relative: a smaller one may be only a descent that went a little further
_PATIENCE = 6  # sets of steps to try, besides one for each integer


def improve(
    here: Observation, side: float, space: Space, goal: Goal, visited: dict[bytes, Rank]
) -> Searching[None]:
    """`visited` has the ranks with which searches have stood at each setting of the integers."""
    longest = np.maximum(1, np.floor(1 / 3 / space.units[space.is_integral]))
    strides = np.ceil(longest * side / 2)
    while True:
        key = here.point[space.is_integral]
        if not _is_clearly_better(here.rank, visited.get(key.tobytes(), FAILED)):
            return
        visited[key.tobytes()] = here.rank
        while (there := (yield from _find_better(here, strides, space, goal))) is None:
            if strides.max() == 1:
                return
            strides = np.ceil(strides / 3)
        has_moved = (there.point != here.point)[space.is_integral]
        here, strides = there, np.minimum(np.where(has_moved, 2 * strides, strides), longest)


def _find_better(
    here: Observation, strides: Floats, space: Space, goal: Goal
) -> Searching[Observation | None]:
    steps = (np.eye(space.dimension) * space.units)[space.is_integral] * strides[:, np.newaxis]
    points = space.rounded(here.point + np.vstack([steps, -steps]))
    neighbours = yield Trials(points[(points != here.point).any(axis=1)], True)
    neighbours = [sample for sample in neighbours if sample.rank != FAILED]
    if not neighbours:
        return None
    nearby = None
    if not space.is_integral.all():
        nearby = yield from descent.measure(here, _RADIUS / 100, space)
    beat_here = goal._replace(to_beat=lambda: math.inf if here.violation else here.cost)
    best = min(neighbours, key=lambda sample: sample.rank)
    patience = _PATIENCE + len(strides) if strides.max() == 1 else 2
    for point in itertools.islice(_promising(here, neighbours, nearby or [], space), patience):
        (there,) = yield Trials(point[np.newaxis], True)
        if there.rank != FAILED:
            adjusting = TrustRegion(there, _RADIUS, space, beat_here)
            there = yield from adjusting.descend(gives_way=False)
        best = min(best, there, key=lambda sample: sample.rank)
        if _is_clearly_better(best.rank, here.rank):
            if best is not there:
                best = yield from TrustRegion(best, _RADIUS, space, goal).descend(gives_way=False)
            return best
    return None


def _is_clearly_better(rank: Rank, other: Rank) -> bool:
    new, old = (rank[0], other[0]) if other[0] else (rank[1], other[1])
    return rank < other and not math.isclose(new, old, rel_tol=_CLEAR_GAIN)


def _promising(
    here: Observation, neighbours: list[Observation], nearby: list[Observation], space: Space
) -> Iterator[Floats]:
    """Points that combine the steps to some neighbours, the most promising first."""
    steps = np.array([sample.point for sample in neighbours]) - here.point
    costs, bounds, met = _program(here, neighbours, nearby)
    is_step, others = np.arange(len(costs)) < len(steps), [(0, 0), (0, len(costs) - len(steps))]
    rules = [met, LinearConstraint(np.pad(steps.T != 0, others), ub=1)]  # up or down, not both
    taken = np.zeros(len(steps))
    while True:
        differs = np.pad(1 - 2 * taken[np.newaxis], others)  # from the last set, in some step
        rules.append(LinearConstraint(differs, lb=1 - taken.sum()))
        options = {"node_limit": 50, "mip_rel_gap": 1e-2}
        found = milp(costs, constraints=rules, integrality=is_step, bounds=bounds, options=options)
        if found.x is None:
            return
        taken = found.x[: len(steps)].round()
        yield space.rounded(here.point + taken @ steps)


def _program(
    here: Observation, neighbours: list[Observation], nearby: list[Observation]
) -> tuple[Floats, Bounds, LinearConstraint]:
    """A linear model, with the cost and each constraint scaled to change by about 1.

    Its variables say whether each step is taken, how far to go towards each `nearby` sample, and
    by how much each limit of the constraints is missed.
    """
    offsets, rises, changes = descent.differences(here, neighbours + nearby)
    count, limits = len(neighbours), len(here.excess)
    lengths = np.append(np.ones(count), abs(offsets[count:]).max(axis=1))
    lengths[lengths == 0] = math.inf
    rises, changes, position = rises / lengths, changes.T / lengths, offsets @ here.point / lengths
    costs = np.append(rises / (abs(rises).max() or 1), np.full(limits, _PENALTY))
    costs[:count] += 1e-4  # of two equal sets, the smaller
    bounds = Bounds(
        np.concatenate([np.zeros(count), -1 - position[count:], np.zeros(limits)]),
        np.concatenate([np.ones(count), 1 - position[count:], np.full(limits, math.inf)]),
    )
    scales = abs(changes).max(axis=1, initial=0)
    scales[scales == 0] = math.inf
    matrix = np.hstack([changes / scales[:, np.newaxis], -np.eye(limits)])
    slacks = np.clip(-here.excess / scales, -len(offsets), 2 * len(offsets))
    return costs, bounds, LinearConstraint(matrix, ub=slacks)
