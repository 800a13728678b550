"""From a request with a Lipschitz constant to the simplicial problem."""

import math
from typing import Any

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._lipschitz import DEFAULT_RULE, as_lipschitz
from lipschitz_simplex._request import (
    Plan,
    Request,
    require_number,
    with_budget,
)
from lipschitz_simplex._simplicial.identity import PROBES
from lipschitz_simplex._simplicial.problem import SimplicialProblem

POOL_BUDGET = 96 * 2**20  # a larger pool of simplices is slower, and seldom saves bisections
_DEFAULT_MEMORY = 128 * 2**20


def plan(request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]) -> Plan:

    assert request.lipschitz is not None
    problem = SimplicialProblem(
        objective=request.objective,
        domain=domain,
        lipschitz=as_lipschitz(request.lipschitz),
        rule=DEFAULT_RULE if request.rule is None else request.rule,
        atol=options["abs_gap"],
        rtol=options["rel_gap"],
        memory=_DEFAULT_MEMORY if request.remember == 1 else int(request.remember),
        x0=x0,
        optimum=request.optimum,
        all_optima=bool(request.all_optima),
        climbs=request.selection == "auto" and bool(request.remember),
    )
    probes = 0 if options.get("checkpoint") is None else PROBES
    options = {"memory_budget": POOL_BUDGET, **options}
    require_number("memory_budget", options["memory_budget"], 1, math.inf)
    problem.batch_size = problem.batch_within(options["memory_budget"] or POOL_BUDGET)
    return Plan(problem, with_budget(options, request.maxfun, probes), probes)
