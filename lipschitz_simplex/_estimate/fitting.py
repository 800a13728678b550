"""Fitting a `Space` to the user's bounds and linear constraints, in any number of variables."""

from typing import Any, NamedTuple, Self

import attrs
import numpy as np
from scipy.linalg import lstsq, null_space
from scipy.optimize import linprog

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain import Constraint, FeasibleSet
from lipschitz_simplex._domain.linear import is_empty, narrowed
from lipschitz_simplex._errors import DomainError
from lipschitz_simplex._estimate.space import Space

_FLAT = 1e-9  # a polytope that is thinner than this, in widths of the box, is taken to be flat
_FIXED = 1e-13  # a variable whose range is this part of its size has too few values to search
_MARGIN = 32 * float(np.finfo(float).eps)  # keeps points inside a constraint despite rounding
_NEWTON_STEPS = 100
_LARGEST_INTEGER = 1e11  # beyond it, rounding could confuse neighbours


class _Polytope(NamedTuple):
    """The points x = origin + z @ axes with normals @ z <= limits."""

    origin: Floats
    axes: Floats
    normals: Floats
    limits: Floats

    def substitute(self, shift: Floats, basis: Floats) -> Self:
        """The same polytope in terms of w, where z = shift + w @ basis."""
        return self._replace(
            origin=self.origin + shift @ self.axes,
            axes=basis @ self.axes,
            normals=self.normals @ basis.T,
            limits=self.limits - self.normals @ shift,
        )


def fit_space(feasible: FeasibleSet) -> Space | None:
    """The space of a set with finite bounds and linear constraints; None if the set is empty."""
    low, high = feasible.low, feasible.high
    if np.any((low > high) | np.isposinf(low) | np.isneginf(high)):
        return None
    if feasible.simplex is None:  # so that a domain is not taken for flat in a very wide box
        feasible = narrowed(feasible, np.count_nonzero(feasible.matrix, axis=0) > 0)
    polytope, lower, upper = _uncut(feasible), feasible.lower, feasible.upper
    matrix, limits = _one_sided(feasible)
    if feasible.simplex is None and not len(matrix):
        origin, axes, walls, _ = polytope
        units = np.where(axes[:, feasible.integral].any(axis=1), 1 / axes.sum(axis=1), 0.0)
        return Space(origin, axes, walls, lower, upper, is_cube=True, units=units)

    rounding = _MARGIN * (abs(matrix) @ np.maximum(abs(lower), abs(upper)) + abs(limits))
    interior = _interior(*_cut(polytope, matrix, limits, rounding))
    if interior is None:
        return None
    origin, axes, normals, slacks = _rounded(interior)
    walls = normals / slacks[:, np.newaxis]
    return Space(origin, axes, walls, lower, upper, is_cube=False, units=np.zeros(len(axes)))


def _uncut(feasible: FeasibleSet) -> _Polytope:
    """The box with z in [-1, 1]^d, or the simplex with z as the shares of all vertices but one."""
    if feasible.simplex is not None:
        first, others = feasible.simplex.vertices[0], feasible.simplex.vertices[1:]
        normals = np.vstack([-np.eye(len(others)), np.ones(len(others))])
        return _Polytope(first, others - first, normals, np.append(np.zeros(len(others)), 1))
    lower, upper = feasible.lower, feasible.upper
    is_free = upper - lower > _FIXED * np.maximum(abs(lower), abs(upper))
    axes = np.diag((upper - lower + feasible.integral) / 2)[is_free]
    normals = np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    return _Polytope((lower + upper) / 2, axes, normals, np.ones(len(normals)))


def _one_sided(feasible: FeasibleSet) -> tuple[Floats, Floats]:
    """The constraints as matrix @ x <= limits, without those that every point of the box meets."""
    matrix = np.vstack([feasible.matrix, -feasible.matrix])
    limits = np.append(feasible.high, -feasible.low)
    highest = np.maximum(matrix * feasible.lower, matrix * feasible.upper).sum(axis=1)
    return matrix[highest > limits], limits[highest > limits]


def _cut(
    polytope: _Polytope, matrix: Floats, limits: Floats, rounding: Floats
) -> tuple[_Polytope, Floats]:
    """Add the constraints, with normals of length 1. Also gives the rounding error of each row."""
    normals = np.vstack([polytope.normals, matrix @ polytope.axes.T])
    limits = np.append(polytope.limits, limits - matrix @ polytope.origin)
    rounding = np.append(np.zeros(len(polytope.limits)), rounding)
    lengths = np.maximum(np.linalg.norm(normals, axis=1), rounding)
    lengths[lengths == 0] = 1
    scaled = polytope._replace(normals=normals / lengths[:, np.newaxis], limits=limits / lengths)
    return scaled, rounding / lengths


def _interior(polytope: _Polytope, rounding: Floats) -> _Polytope | None:
    """Eliminate a variable for each equality, stated or implied, until z = 0 is well inside."""
    tolerance = _FLAT + rounding.max(initial=0)
    while True:
        is_constant = np.linalg.norm(polytope.normals, axis=1) < _FLAT
        if np.any(is_constant & (polytope.limits < -2 * tolerance)):
            return None
        polytope, rounding = _keep(polytope, ~is_constant), rounding[~is_constant]
        if not len(polytope.axes):
            return polytope
        centre, is_tight = _deepest_point(polytope)
        polytope = polytope.substitute(centre, np.eye(len(centre)))
        if polytope.limits.min() > _FLAT:
            margins = np.minimum(rounding, polytope.limits / 2)
            return polytope._replace(limits=polytope.limits - margins)
        if polytope.limits.min() < -tolerance:
            return None
        tight = _keep(polytope, is_tight)
        shift = lstsq(tight.normals, tight.limits, cond=_FLAT)[0]
        polytope = polytope.substitute(shift, null_space(tight.normals, rcond=_FLAT).T)


def _keep(polytope: _Polytope, kept: Flags) -> _Polytope:
    return polytope._replace(normals=polytope.normals[kept], limits=polytope.limits[kept])


def _deepest_point(polytope: _Polytope) -> tuple[Floats, Flags]:
    """The z whose least slack is largest, and the constraints that keep that slack from growing."""
    count, dimension = polytope.normals.shape
    solution = linprog(
        np.append(np.zeros(dimension), -1),
        A_ub=np.column_stack([polytope.normals, np.ones(count)]),
        b_ub=polytope.limits,
        bounds=(None, None),
        options={"primal_feasibility_tolerance": _FLAT / 10},
    )
    if not solution.success:
        raise DomainError(
            f"no point inside the linear constraints could be found ({solution.message}); "
            "rescale the variables, or narrow their bounds"
        )
    return solution.x[:-1], solution.ineqlin.marginals < -_FLAT


def _rounded(polytope: _Polytope) -> _Polytope:
    """Move z = 0 to the analytic centre, and make the barrier's ellipsoid there a ball.

    This is Newton's method on the sum of -log(slack). Each step rescales z by the symmetric root
    of the Hessian, which keeps the axes near those of the user's variables.
    """
    for _ in range(_NEWTON_STEPS if len(polytope.axes) else 0):
        walls = polytope.normals / polytope.limits[:, np.newaxis]
        _, lengths, turn = np.linalg.svd(walls, full_matrices=False)
        basis = turn.T / lengths @ turn
        gradient = basis @ walls.sum(axis=0)
        decrement = float(np.linalg.norm(gradient))
        polytope = polytope.substitute(-gradient @ basis / (1 + decrement), np.sqrt(2) * basis)
        if decrement < 1e-6:
            break
    return polytope


def as_box_of_integers(feasible: FeasibleSet) -> FeasibleSet | None:
    """The same set with whole bounds, and with functions for all else. None if it is empty.

    No change of coordinates would keep integers whole, so the search meets every constraint alike.
    """
    if feasible.simplex is not None:
        feasible = _with_faces_as_matrix(feasible, feasible.simplex.vertices)
    if len(feasible.matrix):
        if is_empty(feasible):
            return None
        feasible = narrowed(feasible, np.count_nonzero(feasible.matrix, axis=0) > 0)
    lower = np.where(feasible.integral, np.ceil(feasible.lower), feasible.lower) + 0.0
    upper = np.where(feasible.integral, np.floor(feasible.upper), feasible.upper)
    if np.any(lower > upper):
        return None
    for k in np.flatnonzero(feasible.integral & (np.maximum(-lower, upper) > _LARGEST_INTEGER)):
        raise DomainError(
            f"the bounds of the integer variable x[{k}] must be within {_LARGEST_INTEGER:g} of "
            "zero; narrow them, or make the variable continuous"
        )
    functions, matrix, low, high = feasible.functions, feasible.matrix, feasible.low, feasible.high
    for part in filter(np.any, [low < high, low >= high]):
        terms = (matrix[part],), low[part], high[part], feasible.keep_feasible
        functions += (Constraint("the linear constraints", _times, *terms),)
    none: dict[str, Any] = {"matrix": matrix[:0], "low": low[:0], "high": high[:0]}
    return attrs.evolve(feasible, lower=lower, upper=upper, functions=functions, **none)


def _times(x: Floats, matrix: Floats) -> Floats:
    return matrix @ x


def _with_faces_as_matrix(feasible: FeasibleSet, vertices: Floats) -> FeasibleSet:
    """No vertex has a negative share in x, and x is in their span."""
    lifted = np.column_stack([vertices, np.ones(len(vertices))])
    shares, across = np.linalg.pinv(lifted).T, null_space(lifted).T
    forms = np.vstack([shares, across])
    return attrs.evolve(
        feasible,
        simplex=None,
        matrix=np.vstack([feasible.matrix, forms[:, :-1]]),
        low=np.append(feasible.low, -forms[:, -1]),
        high=np.concatenate([feasible.high, np.full(len(shares), np.inf), -across[:, -1]]),
    )
