"""From a request without a constant to a problem with derived bounds."""

from typing import Any

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived import DerivedProblem, derived_problem
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request import (
    Plan,
    Request,
    with_budget,
)


def plan(request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]) -> Plan:

    options = with_budget(options, request.maxfun, DerivedProblem.setup_calls + 1)  # 1 for `fun`
    problem = derived_problem(
        request.objective,
        domain,
        atol=options["abs_gap"],
        x0=x0,
        all_optima=bool(request.all_optima),
    )
    return Plan(problem, options, problem.setup_calls)
