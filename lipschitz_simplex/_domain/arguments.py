"""From the user's `bounds`, `constraints` and `x0` to a checked domain and starting point."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._domain.feasible_set import FeasibleSet, as_feasible_set
from lipschitz_simplex._domain.shapes import Domain, as_floats
from lipschitz_simplex._errors import DomainError

_ROUNDING = 1e-12  # relative: how far rounding may have put a point outside


def as_domain(bounds: Any, constraints: Any = ()) -> Domain | None:
    """Check what the user gave. None means that no point satisfies the constraints."""
    return domain_of(as_feasible_set(bounds, constraints))


def domain_of(feasible: FeasibleSet, deadline: float = math.inf) -> Domain | None:
    """A set with finite bounds and linear constraints as a domain; None if it is empty.

    A polytope that cannot be triangulated by `deadline`, a `time.perf_counter` value, is refused.
    """
    for constraint in feasible.functions:
        raise DomainError(f"{constraint.name} must be a scipy.optimize.LinearConstraint here")
    for k in np.flatnonzero(np.isinf(feasible.lower) | np.isinf(feasible.upper)):
        raise DomainError(
            f"the bounds of x[{k}] are ({feasible.lower[k]}, {feasible.upper[k]}), but here they "
            "must be finite"
        )
    if feasible.simplex is None:
        domain = Domain(feasible.lower, feasible.upper)
    else:
        domain = Domain.tiled_by(np.array([feasible.simplex.vertices]))
    if not len(feasible.matrix):
        return domain
    from lipschitz_simplex._domain.polytope import cut  # loads Qhull

    return cut(domain, feasible.matrix, feasible.low, feasible.high, deadline)


def as_point(x0: ArrayLike, n: int) -> Floats:
    """Check that `x0` has a coordinate for each variable."""
    point = np.atleast_1d(as_floats(x0, "x0", f"{n} numbers"))
    if point.shape != (n,):
        raise DomainError(f"x0 must have {n} coordinates, but it has the shape {point.shape}")
    return point


def contains(feasible: FeasibleSet, point: Floats) -> bool:
    """Whether the point meets the bounds and the linear constraints, to within rounding."""
    return bool(are_inside(feasible, point[np.newaxis])[0])


def are_inside(feasible: FeasibleSet, points: Floats) -> Flags:
    """`contains` for each row of `points`."""
    inside: Flags = np.all(np.isfinite(points), axis=1)
    points = np.where(inside[:, np.newaxis], points, 0.0)
    sizes = np.maximum(abs(feasible.lower), abs(feasible.upper))
    slack = _ROUNDING * np.minimum(sizes, abs(points).max(axis=1, keepdims=True, initial=1.0))
    columns = feasible.matrix.T
    inside &= _are_between(points, feasible.lower, feasible.upper, slack)
    inside &= _are_between(points @ columns, feasible.low, feasible.high, slack @ abs(columns))
    if feasible.simplex is not None and len(points):
        inside &= _are_in_simplex(points, feasible.simplex.vertices, _ROUNDING * sizes)
    return inside


def _are_between(values: Floats, low: Floats, high: Floats, slack: Floats) -> Flags:
    between: Flags = np.all((low - slack <= values) & (values <= high + slack), axis=1)
    return between


def _are_in_simplex(points: Floats, vertices: Floats, slack: Floats) -> Flags:
    widths = np.ptp(vertices, axis=0)
    widths[widths == 0] = 1
    edges, offsets = (vertices[1:] - vertices[0]) / widths, (points - vertices[0]) / widths
    shares = np.linalg.lstsq(edges.T, offsets.T, rcond=None)[0].T
    shares = np.maximum(np.column_stack([1 - shares.sum(axis=1), shares]), 0)
    nearest = shares / shares.sum(axis=1, keepdims=True) @ vertices
    return _are_between(nearest, points, points, slack)
