"""Choosing the method that serves a request. Each is imported only when it is used."""

from lipschitz_simplex._domain import as_domain, as_start
from lipschitz_simplex._request import Plan, Request, check_request, template_options


def make_plan(request: Request) -> Plan:
    """Check the request, and choose between the simplicial method and derived bounds."""
    check_request(request)
    options = template_options(request)
    domain = as_domain(request.bounds, request.constraints)
    if domain is None:
        return Plan(None, options)
    x0 = None
    if request.x0 is not None:
        x0 = as_start(request.x0, domain, request.bounds, request.constraints)
    if request.lipschitz is None:
        from lipschitz_simplex._derived.plan import plan
    else:
        from lipschitz_simplex._simplicial.plan import plan
    return plan(request, domain, x0, options)
