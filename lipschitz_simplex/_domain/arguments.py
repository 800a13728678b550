"""From the user's `bounds`, `constraints` and `x0` to a checked domain and starting point."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain.shapes import Domain, Simplex, as_floats
from lipschitz_simplex._errors import DomainError, format_point

_FEASIBLE = 1e-12  # relative: how far rounding may have put a starting point outside


def as_domain(bounds: Any, constraints: Any = ()) -> Domain | None:
    """Check what the user gave. None means that no point satisfies the constraints."""
    if isinstance(bounds, Simplex):
        domain = Domain.tiled_by(np.array([bounds.vertices]))
    else:
        domain = Domain(*as_box(bounds))
    rows, low, high = as_rows(constraints, len(domain.lower))
    if not len(rows):
        return domain
    from lipschitz_simplex._domain.polytope import cut  # loads Qhull

    return cut(domain, rows, low, high)


def as_start(x0: ArrayLike, domain: Domain, bounds: Any, constraints: Any) -> Floats:
    """Check that `x0` is in the domain, since its value will count as attained."""
    n = len(domain.lower)
    point = np.atleast_1d(as_floats(x0, "x0", f"{n} numbers"))
    if point.shape != (n,):
        raise DomainError(f"x0 must have {n} coordinates, but it has the shape {point.shape}")
    slack = _FEASIBLE * np.maximum(abs(domain.lower), abs(domain.upper))
    rows, low, high = as_rows(constraints, n)
    is_inside = (
        _is_between(point, domain.lower, domain.upper, slack)
        and _is_between(rows @ point, low, high, abs(rows) @ slack)
        and (not isinstance(bounds, Simplex) or _is_in_simplex(point, bounds.vertices, slack))
    )
    if not is_inside:
        raise DomainError(f"x0 = {format_point(point)} is outside the domain")
    return np.clip(point, domain.lower, domain.upper)


def _is_between(values: Floats, low: Floats, high: Floats, slack: Floats) -> bool:
    return bool(np.all((low - slack <= values) & (values <= high + slack)))


def _is_in_simplex(point: Floats, vertices: Floats, slack: Floats) -> bool:
    widths = np.ptp(vertices, axis=0)
    widths[widths == 0] = 1
    edges, offset = (vertices[1:] - vertices[0]) / widths, (point - vertices[0]) / widths
    shares = np.linalg.lstsq(edges.T, offset, rcond=None)[0]
    shares = np.maximum([1 - shares.sum(), *shares], 0)
    return _is_between(shares / shares.sum() @ vertices, point, point, slack)


def as_box(bounds: Any) -> tuple[Floats, Floats]:
    expected = "a (lower, upper) pair for each variable, a scipy Bounds, or a Simplex"
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif isinstance(bounds, zip | map):
        bounds = list(bounds)
    pairs = as_floats(bounds, "bounds", expected)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        hint = f"; for one variable write [{tuple(pairs.tolist())}]" if pairs.shape == (2,) else ""
        raise DomainError(f"bounds must be {expected}, not an array of shape {pairs.shape}{hint}")
    for k, (lower, upper) in enumerate(pairs.tolist()):
        if not math.isfinite(2 * lower) or not math.isfinite(2 * upper):  # room for midpoints
            raise DomainError(
                f"the bounds of x[{k}] are ({lower}, {upper}), but a global search needs finite "
                "bounds on every variable"
            )
        if lower > upper:
            raise DomainError(
                f"the bounds of x[{k}] are reversed: the lower bound {lower} is above the upper "
                f"bound {upper}"
            )
    return pairs[:, 0].copy(), pairs[:, 1].copy()


def as_rows(constraints: Any, n: int) -> tuple[Floats, Floats, Floats]:
    """All the constraints together, as low <= rows @ x <= high."""
    if not isinstance(constraints, list | tuple):
        constraints = () if constraints is None else (constraints,)
    tables = [np.empty((0, n + 2)), *(_as_table(constraint, n) for constraint in constraints)]
    table = np.vstack(tables)
    return table[:, :n], table[:, n], table[:, n + 1]


def _as_table(constraint: Any, n: int) -> Floats:
    if not all(hasattr(constraint, name) for name in ("A", "lb", "ub")):
        raise DomainError(
            f"constraints must be scipy.optimize.LinearConstraint objects, not {constraint!r}; "
            "nonlinear constraints are not supported"
        )
    matrix = constraint.A.toarray() if hasattr(constraint.A, "toarray") else constraint.A
    rows = np.atleast_2d(as_floats(matrix, "a constraint's A", "a matrix"))
    if rows.shape[1] != n:
        raise DomainError(f"a constraint has {rows.shape[1]} columns, but there are {n} variables")
    limits = [np.broadcast_to(limit, len(rows)) for limit in (constraint.lb, constraint.ub)]
    table = np.column_stack([rows, *limits])
    if np.isnan(table).any() or np.isinf(rows).any():
        raise DomainError("a constraint's A must be finite, and its lb and ub must not be NaN")
    return table
