"""Improve a point by Newton's method in a trust region, while that gains and the budget allows."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.points.trust_region import newton_step
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._request.objective import CALLS

_STEPS = 50


def polish(
    problem: bb.BatchProblem[Any], work: Workspace, x: Floats, atol: float, *, by_coordinates: bool
) -> Iterator[tuple[float, Floats]]:
    """Ever better points, x first, each with the most that it may cost.

    With `by_coordinates`, each coordinate of a step that failed is tried alone. That goes along
    the edge of a jump, which the whole step crosses.
    """

    def evaluate(point: Floats, reach: float) -> tuple[float, float, Floats]:
        problem.spend(CALLS)
        target = np.empty_like(point)
        return *newton_step(work, point, reach, target), target

    cost, trial, reach, converged = math.inf, x.copy(), 0.25, False
    for step in range(_STEPS):
        if problem.remaining(CALLS) < 1:
            return
        found, promised, target = evaluate(trial, reach)
        if found <= cost or step == 0:
            cost, x, trial = found, trial, target
            yield cost, x
        else:
            for i in range(
                len(x) if by_coordinates and problem.remaining(CALLS) > len(x) > 1 else 0
            ):
                moved = np.where(np.arange(len(x)) == i, trial, x)
                if (found := evaluate(moved, reach)[0]) < cost:
                    cost, x = found, moved
                    yield cost, x
            trial, reach, promised = x.copy(), reach / 8, math.inf
        if converged or reach < 1e-9:
            return
        converged = not promised > 1e-6 * atol + 1e-14 * abs(cost)
