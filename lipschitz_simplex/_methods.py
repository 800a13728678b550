"""Choosing the method that serves a request. Each is imported only when it is used."""

import importlib.util
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, as_point, contains, domain_of
from lipschitz_simplex._errors import DomainError, format_point
from lipschitz_simplex._keywords import check_request, template_options
from lipschitz_simplex._linear_set import as_polytope, is_empty
from lipschitz_simplex._plan import Plan
from lipschitz_simplex._request import Request


def make_plan(request: Request) -> Plan:
    """Check the request, and let the method that suits it plan the search."""
    check_request(request)
    options, feasible = template_options(request), request.feasible
    x0 = None if request.x0 is None else as_point(request.x0, len(feasible.lower))
    if feasible.functions and not importlib.util.find_spec("lipschitz_simplex._constrained"):
        domain_of(feasible)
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
    from lipschitz_simplex._constrained.plan import plan

    return plan(request, feasible, x0, options)


def _derived(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
    from lipschitz_simplex._derived.plan import plan

    domain = domain_of(feasible)
    if domain is None:
        return Plan(None, options)
    x0 = None if x0 is None else np.clip(x0, domain.lower, domain.upper)
    return plan(request, domain, x0, options)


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
