"""Prove that a problem is unbounded, by a ray of feasible points along which the cost falls."""

import math

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound.opaque import enclose_slopes
from lipschitz_simplex._boxes.model.lifting import FORGIVEN
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.newton import Iterate
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.graph.tape import Kind
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._expression.operations import Regularity

_CLEARLY = 1e-9  # how fast the cost must fall, for the size of the terms of its slope


def has_falling_ray(system: System, box: Intervals, work: Workspace, at: Iterate) -> bool:
    """Whether one starts at a feasible point. Its direction is guessed from the slopes there.

    Every float is a fraction, so some steps along the ray keep the integers whole.
    """
    if system.enclose(box)[0][system.outputs[-1]].real > -math.inf:
        return False
    is_linear = system.tape["kind"][system.outputs[:-1]] == Kind.AFFINE
    in_curved = system.involves[~is_linear].any(axis=0)
    for sides in (box, np.where(in_curved, 0j, box))[: 1 + bool(in_curved.any())]:
        direction = _steepest_direction(system, sides, at)
        if direction is not None and _falls_for_ever(system, work, at.x, direction):
            return True
    return False


def _steepest_direction(system: System, box: Intervals, at: Iterate) -> Floats | None:
    """Among those that lead towards no bound and no limit, however far away."""
    slopes = at.jacobian / (abs(at.jacobian).max(axis=1, keepdims=True) + 1e-300)
    low, high = (
        np.where(np.isinf(end), end, 0.0) for end in (system.limits.real, system.limits.imag)
    )
    found = milp(
        slopes[-1],
        constraints=LinearConstraint(slopes[:-1], low, high) if len(low) else (),
        bounds=Bounds(-1.0 * np.isinf(box.real), 1.0 * np.isinf(box.imag)),
    )
    if not (found.success and found.fun < 0):
        return None
    return np.where(abs(found.x) > 1e-9, found.x, 0.0)


def _falls_for_ever(system: System, work: Workspace, x: Floats, direction: Floats) -> bool:
    """Enclose every function and its slopes over a box that holds the ray."""
    work.box[:] = intervals(
        np.where(direction < 0, -math.inf, x), np.where(direction > 0, math.inf, x)
    )
    if enclose_slopes(work) > Regularity.STEEP:
        return False
    moving = direction != 0
    values, slopes = (
        work.tape["value"][system.outputs[:-1]],
        work.tangents[system.outputs][:, moving],
    )
    with np.errstate(all="ignore"):
        ends = np.array([slopes.real, slopes.imag]) * direction[moving]
        least, most = ends.min(axis=0), ends.max(axis=0)
        rises, falls = (_is_positive(terms[:-1], FORGIVEN) for terms in (most, -least))
        may_leave = rises & (values.imag > system.limits.imag)
        may_leave |= falls & (values.real < system.limits.real)
        return bool(_is_positive(-most[-1], _CLEARLY) and not may_leave.any())


def _is_positive(terms: Floats, share: float) -> np.ndarray:
    """Whether each sum is above a share of the sizes of its finite terms."""
    sizes = np.where(np.isinf(terms), 0.0, abs(terms)).sum(axis=-1)
    return np.asarray(terms.sum(axis=-1) > share * sizes)
