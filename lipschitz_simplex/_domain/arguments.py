"""From the user's `bounds`, `constraints` and `x0` to a checked domain and starting point."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain.feasible_set import FeasibleSet, as_feasible_set
from lipschitz_simplex._domain.shapes import Domain, as_floats
from lipschitz_simplex._errors import DomainError

_ROUNDING = 1e-12  # relative: how far rounding may have put a point outside


def as_domain(bounds: Any, constraints: Any = ()) -> Domain | None:
    """Check what the user gave. None means that no point satisfies the constraints."""
    return domain_of(as_feasible_set(bounds, constraints))


def domain_of(feasible: FeasibleSet) -> Domain | None:
    """A set with finite bounds and linear constraints as a domain; None if it is empty."""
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
    if not len(feasible.rows):
        return domain
    from lipschitz_simplex._domain.polytope import cut  # loads Qhull

    return cut(domain, feasible.rows, feasible.low, feasible.high)


def as_point(x0: ArrayLike, n: int) -> Floats:
    """Check that `x0` has a coordinate for each variable."""
    point = np.atleast_1d(as_floats(x0, "x0", f"{n} numbers"))
    if point.shape != (n,):
        raise DomainError(f"x0 must have {n} coordinates, but it has the shape {point.shape}")
    return point


def contains(feasible: FeasibleSet, point: Floats) -> bool:
    """Whether the point meets the bounds and the linear constraints, to within rounding."""
    if not np.isfinite(point).all():
        return False
    sizes = np.maximum(abs(feasible.lower), abs(feasible.upper))
    slack = _ROUNDING * np.minimum(sizes, max(1.0, abs(point).max()))
    rows, simplex = feasible.rows, feasible.simplex
    return (
        _is_between(point, feasible.lower, feasible.upper, slack)
        and _is_between(rows @ point, feasible.low, feasible.high, abs(rows) @ slack)
        and (simplex is None or _is_in_simplex(point, simplex.vertices, _ROUNDING * sizes))
    )


def _is_between(values: Floats, low: Floats, high: Floats, slack: Floats) -> bool:
    return bool(np.all((low - slack <= values) & (values <= high + slack)))


def _is_in_simplex(point: Floats, vertices: Floats, slack: Floats) -> bool:
    widths = np.ptp(vertices, axis=0)
    widths[widths == 0] = 1
    edges, offset = (vertices[1:] - vertices[0]) / widths, (point - vertices[0]) / widths
    shares = np.linalg.lstsq(edges.T, offset, rcond=None)[0]
    shares = np.maximum([1 - shares.sum(), *shares], 0)
    return _is_between(shares / shares.sum() @ vertices, point, point, slack)
