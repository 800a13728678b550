"""The convex part of a quadratic model p'u + u'Qu / 2, whose coefficients are intervals.

Plain floating point finds a factor L with L L' close to Q, and a point v near the minimum. Since
L L' is positive semidefinite whatever L is, its quadratic lies above its tangent at v:

    p'u + u'Qu / 2  >=  -v'L L'v / 2 + (p + L L'v)'u + u'(Q - L L')u / 2.

The right side is computed with intervals, and is easy to bound because little curvature is left
in it. A poor L or v can loosen that bound, but cannot falsify it.
"""

import math
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import ZERO, Interval, Intervals
from lipschitz_simplex._jit import subkernel

FREE, AT_LOWER, AT_UPPER = 0.0, -1.0, 1.0
_BLOCK_PIVOTS = 4  # rounds in which every violated condition is mended at once


class Quadratic(NamedTuple):
    """A quadratic model and the room to minimise it in."""

    slopes: Intervals  # p
    curvature: Intervals  # Q
    limits: Intervals  # the range of each u
    matrix: Floats  # a positive definite stand-in for Q
    factor: Floats  # L
    step: Floats  # v
    state: Floats  # for each v: FREE, AT_LOWER or AT_UPPER

    @staticmethod
    def empty(size: int) -> "Quadratic":
        return Quadratic(
            slopes=np.zeros(size, dtype=np.complex128),
            curvature=np.zeros((size, size), dtype=np.complex128),
            limits=np.zeros(size, dtype=np.complex128),
            matrix=np.zeros((size, size)),
            factor=np.zeros((size, size)),
            step=np.zeros(size),
            state=np.zeros(size),
        )


@subkernel
def make_convex(model: Quadratic, count: int, size: float) -> bool:
    """Raise the diagonal of `matrix` until it is positive definite, in steps relative to `size`."""
    matrix, shift = model.matrix, 1e-11 * size
    for j in range(count):
        model.state[j] = FREE
    for _ in range(12):
        for j in range(count):
            matrix[j, j] += shift
        if _cholesky(matrix, model.state, model.factor, count):
            return True
        shift = iv.greatest(3.0 * shift, 0.004 * size)
    return False


@subkernel
def _cholesky(matrix: Floats, state: Floats, factor: Floats, count: int) -> bool:
    """Factor the free rows and columns, with the identity in place of the others."""
    for j in range(count):
        for k in range(j + 1):
            both_free = state[j] == FREE and state[k] == FREE
            rest = matrix[j, k] if both_free else 1.0 if j == k else 0.0
            for i in range(k):
                rest -= factor[j, i] * factor[k, i]
            factor[j, k] = rest / factor[k, k] if k < j else math.sqrt(rest)
        if not 0.0 < factor[j, j] < math.inf:
            return False
    return True


@subkernel
def minimise(model: Quadratic, count: int) -> None:
    """Put in `step` the minimiser of the convex stand-in within `limits`: principal pivoting."""
    for attempt in range(_BLOCK_PIVOTS + 3 * count):
        _solve_for_free(model, count)
        settled = True
        for j in range(count):
            wanted = _wanted_state(model, j, count)
            if wanted != model.state[j] and (settled or attempt < _BLOCK_PIVOTS):
                model.state[j], settled = wanted, False
        if settled:
            break
    for j in range(count):
        model.step[j] = iv.least(
            iv.greatest(model.step[j], iv.lo(model.limits[j])), iv.hi(model.limits[j])
        )


@subkernel
def _solve_for_free(model: Quadratic, count: int) -> None:
    """Hold the other coordinates at their limits, and make the gradient vanish in the free."""
    factor, step, state = model.factor, model.step, model.state
    _cholesky(model.matrix, state, factor, count)
    for j in range(count):
        step[j] = iv.lo(model.limits[j]) if state[j] == AT_LOWER else iv.hi(model.limits[j])
    for j in range(count):
        if state[j] == FREE:
            rest = -iv.midpoint(model.slopes[j])
            for k in range(count):
                if state[k] != FREE:
                    rest -= model.matrix[j, k] * step[k]
                elif k < j:
                    rest -= factor[j, k] * step[k]
            step[j] = rest / factor[j, j]
    for j in range(count - 1, -1, -1):
        for k in range(j + 1, count):
            step[j] -= factor[k, j] * step[k]
        step[j] /= factor[j, j]


@subkernel
def _wanted_state(model: Quadratic, j: int, count: int) -> float:
    """Hold a coordinate that passed a limit; free one whose gradient points inward."""
    state: float = model.state[j]
    if state == FREE:
        if model.step[j] < iv.lo(model.limits[j]):
            return AT_LOWER
        return AT_UPPER if model.step[j] > iv.hi(model.limits[j]) else FREE
    slope = iv.midpoint(model.slopes[j])
    for k in range(count):
        slope += model.matrix[j, k] * model.step[k]
    return FREE if slope * state > 0.0 else state


@subkernel
def linearise_convex_part(model: Quadratic, count: int) -> Interval:
    """Turn the model into the right side of the inequality above, and return its constant."""
    factor, step, constant = model.factor, model.step, ZERO
    for j in range(count):
        model.state[j] = FREE
    if not _cholesky(model.matrix, model.state, factor, count):
        return constant
    for j in range(count):
        tangent = ZERO
        for k in range(count):
            entry = ZERO
            for i in range(min(j, k) + 1):
                entry = iv.add(entry, iv.scale(factor[j, i], iv.point(factor[k, i])))
            model.curvature[j, k] = iv.subtract(model.curvature[j, k], entry)
            tangent = iv.add(tangent, iv.scale(step[k], entry))
        model.slopes[j] = iv.add(model.slopes[j], tangent)
        constant = iv.add(constant, iv.scale(step[j], tangent))
    return iv.scale(-0.5, constant)
