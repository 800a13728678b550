"""Choosing the method that serves a request. Each is imported only when it is used."""

from fractions import Fraction
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain, FeasibleSet, as_point, contains
from lipschitz_simplex._errors import DomainError, format_point
from lipschitz_simplex._request.keywords import check_request, template_options
from lipschitz_simplex._request.plan import Plan
from lipschitz_simplex._request.request import Request
from lipschitz_simplex._tracing.linear_set import as_polytope, is_empty


def make_plan(request: Request) -> Plan:
    """Check the request, and let the method that suits it plan the search."""
    check_request(request)
    options, feasible = template_options(request), request.feasible
    x0 = None if request.x0 is None else as_point(request.x0, len(feasible.lower))
    if request.lipschitz is None and not feasible.is_polytope:
        return _constrained(request, feasible, x0, options)

    polytope = as_polytope(feasible)
    if polytope is None:
        return Plan(None, options)
    if x0 is not None and contains(polytope, x0):
        x0 = np.clip(x0, polytope.lower, polytope.upper)
    elif x0 is None or request.is_scipy_method or is_empty(polytope):
        x0 = None
    else:  # its value would count as attained
        raise DomainError(f"x0 = {format_point(x0)} is outside the domain")
    return _METHODS[request.rests_on](request, polytope, x0, options)


def _constrained(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    if x0 is not None and not np.isfinite(x0).all():
        raise DomainError(f"x0 must be finite, not {format_point(x0)}")
    from lipschitz_simplex._boxes.plan.constrained import plan

    return plan(request, feasible, x0, options)


def _derived(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    if not _is_a_box(feasible):
        return _constrained(request, feasible, x0, options)
    from lipschitz_simplex._boxes.plan.unconstrained import plan

    return plan(request, Domain(feasible.lower, feasible.upper), x0, options)


def _is_a_box(polytope: FeasibleSet) -> bool:
    """Whether its constraints, if it has any, are inequalities that cut off nothing."""
    for row, low, high in zip(
        polytope.matrix, polytope.low.tolist(), polytope.high.tolist(), strict=True
    ):
        least, most = (
            sum(Fraction(a) * Fraction(x) for a, x in zip(row, corner, strict=True))
            for corner in np.where([row > 0, row <= 0], polytope.lower, polytope.upper)
        )
        if not (low <= least and most <= high and low < high):
            return False
    return polytope.simplex is None


def _simplicial(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    from lipschitz_simplex._simplicial.plan import plan

    return plan(request, feasible, x0, options)


def _estimate(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    from lipschitz_simplex._estimate.plan import plan

    return plan(request, feasible, x0, options)


_METHODS = {"derivation": _derived, "constant": _simplicial, "estimate": _estimate}
