"""Improve a point by Newton's method in a trust region, while that gains and the budget allows.

Precondition: every point of the domain is feasible. Smoothness helps, but is not needed.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.solvers import quadratic
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import UNIT
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel
from lipschitz_simplex._request.objective import CALLS

_STEPS = 50


def polish(
    problem: bb.BatchProblem[Any], work: Workspace, x: Floats, atol: float, *, by_coordinates: bool
) -> Iterator[tuple[float, Floats]]:
    """Ever better points, x first, each with the most that it may cost.

    With `by_coordinates`, each coordinate of a step that failed is tried alone. That goes along
    the edge of a jump, which the whole step crosses.
    """

    def evaluate(at: Floats, reach: float) -> tuple[float, float, Floats]:
        problem.spend(CALLS)
        target = np.empty_like(at)
        return *_newton_step(work, at, reach, target), target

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


@kernel
def _newton_step(work: Workspace, x: Floats, reach: float, target: Floats) -> tuple[float, float]:
    """Put in `target` the next point of a descent from x, within `reach` of each side's length.

    Return the most that x may cost, and the gain that the slope promises for the step.
    """
    model, count, size = work.model, len(x), 0.0
    for i in range(count):
        work.centre[i] = iv.point(x[i])
    regularity = sweeps.enclose(work.centre_tape, work.centre)
    sweeps.differentiate(work.centre_tape, work.centre_gradient)
    for i in range(count):
        radius = reach * iv.width(work.domain[i])
        work.tangents[i, i] = iv.point(radius)
        model.slopes[i] = iv.scale(radius, work.centre_gradient[i])
        room = complex(
            (iv.lo(work.domain[i]) - x[i]) / radius, (iv.hi(work.domain[i]) - x[i]) / radius
        )
        model.limits[i] = iv.intersect(room, UNIT)
    sweeps.push_tangents(work.centre_tape, work.tangents, count)
    sweeps.enclose_hessian(work.centre_tape, work.tangents, model.curvature, count)
    for j in range(count):
        for k in range(count):
            model.matrix[j, k] = iv.midpoint(model.curvature[j, k])
        size = iv.greatest(abs(model.matrix[j, j]) + 1e-3 * iv.magnitude(model.slopes[j]), size)
    convex = quadratic.make_convex(model, count, size)
    if convex:
        quadratic.minimise(model, count)
    promised = 0.0
    for i in range(count):
        promised -= iv.midpoint(model.slopes[i]) * model.step[i] if convex else 0.0
        moved = x[i] + iv.lo(work.tangents[i, i]) * model.step[i] if convex else x[i]
        target[i] = iv.least(iv.greatest(moved, iv.lo(work.domain[i])), iv.hi(work.domain[i]))
    return iv.hi(
        sweeps.result(work.centre_tape)
    ) if regularity < Regularity.SINGULAR else math.inf, promised
