"""Choosing the method that serves a request. Each is imported only when it is used."""

import contextlib
from fractions import Fraction
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain, FeasibleSet, as_point, contains
from lipschitz_simplex._domain.linear import bounded, is_empty
from lipschitz_simplex._errors import DomainError, format_point
from lipschitz_simplex._request.keywords import check_request, template_options
from lipschitz_simplex._request.plan import Plan
from lipschitz_simplex._request.request import Request

_WAY_OUT = (
    "Leave out lipschitz=, so that bounds are derived from the function. For a black box, use "
    'lipschitz="estimate", which proves nothing.'
)


def make_plan(request: Request) -> Plan:
    """Check the request, and let the method that suits it plan the search."""
    check_request(request)
    options, feasible = template_options(request), request.feasible
    x0 = None if request.x0 is None else as_point(request.x0, len(feasible.lower))
    if x0 is not None and not np.isfinite(x0).all():
        raise DomainError(f"x0 must be finite, not {format_point(x0)}")
    is_partial = getattr(request.func, "may_be_undefined", False) is True  # a `GraphFunction`
    if request.lipschitz is None and (is_partial or not feasible.is_polytope):
        return _constrained(request, feasible, x0, options)

    polytope = bounded(_for_a_black_box(feasible, request))
    if polytope is None:
        return Plan(None, options)
    if not polytope.is_polytope:  # as with derived bounds, x0 need not be feasible
        return _estimate(request, polytope, x0, options)
    if x0 is not None and contains(polytope, x0):
        x0 = np.clip(x0, polytope.lower, polytope.upper)
    elif x0 is None or request.is_scipy_method or is_empty(polytope):
        x0 = None
    else:  # its value would count as attained
        raise DomainError(f"x0 = {format_point(x0)} is outside the domain")
    return _METHODS[request.rests_on](request, polytope, x0, options)


def _for_a_black_box(feasible: FeasibleSet, request: Request) -> FeasibleSet:
    """The set with its linear functions in the matrix. A constant allows nothing else."""
    if feasible.integral.any():
        if request.rests_on == "constant":
            raise DomainError(
                f"x[{feasible.integral.argmax()}] is an integer variable, but a Lipschitz constant "
                f"is for continuous ones. {_WAY_OUT}"
            )
        if feasible.is_bounded:
            return feasible  # tracing would gain nothing, and call the functions at fractions
    for constraint in feasible.functions:
        from lipschitz_simplex._tracing.linear import linear_rows

        if request.rests_on == "estimate":
            with contextlib.suppress(Exception):  # an error of its own will come again
                linear = linear_rows(constraint, feasible.lower, feasible.upper)
                if linear is not None and linear[0].any(axis=1).all():  # else it may read state
                    feasible = feasible.with_linear(constraint, *linear)
        elif (linear := linear_rows(constraint, feasible.lower, feasible.upper)) is not None:
            feasible = feasible.with_linear(constraint, *linear)
        else:
            raise DomainError(
                f"{constraint.name} is not seen to be linear, as it must be with a Lipschitz "
                f"constant. If it is linear, give it as a LinearConstraint. Otherwise: {_WAY_OUT}"
            )
    return feasible


def _constrained(
    request: Request, feasible: FeasibleSet, x0: Floats | None, options: dict[str, Any]
) -> Plan:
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
