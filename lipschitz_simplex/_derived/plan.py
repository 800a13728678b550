"""From a request without a constant to a problem with derived bounds."""

from typing import Any

import attrs
from scipy.optimize import OptimizeResult

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.search.boxes import Boxes
from lipschitz_simplex._derived.search.definedness import require_defined
from lipschitz_simplex._derived.search.simplices import Simplices
from lipschitz_simplex._derived.tracing.record import SETUP_CALLS, trace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._objective import Objective
from lipschitz_simplex._plan import Plan, with_budget
from lipschitz_simplex._request import Request


@attrs.frozen(eq=False)
class _DerivedPlan(Plan):
    objective: Objective = attrs.field(kw_only=True)

    def finish(self, outcome: OptimizeResult) -> None:
        """Report the objective's own value at x, which the search only enclosed."""
        if outcome.x is not None:
            outcome.fun, outcome.nfev = self.objective.value(outcome.x) + 0.0, outcome.nfev + 1
            self.problem.verify(outcome.x, outcome.fun)


def plan(request: Request, domain: Domain, x0: Floats | None, options: dict[str, Any]) -> Plan:
    """Trace the objective, and choose the rules that optimise it over the domain."""
    objective = request.objective
    options = with_budget(options, request.maxfun, SETUP_CALLS + 1)  # 1 for `fun`
    expression = trace(objective, domain)
    rules = Boxes if domain.simplices is None else Simplices
    require_defined(expression, domain, rules)
    atol, all_optima = options["abs_gap"], bool(request.all_optima)
    problem = rules(expression, domain, objective, atol=atol, x0=x0, all_optima=all_optima)
    return _DerivedPlan(problem, options, SETUP_CALLS, objective=objective)
