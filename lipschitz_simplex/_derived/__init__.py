"""Bounds derived from the objective itself, by tracing it and evaluating it on intervals.

_symbols, _rebinding, _refusal, _graph, _tracing    from a Python function to a tape
_interval, _elementary, _operations, _sweeps        from a tape to enclosures
_contraction, _quadratic, _*_kernels, _workspace    from enclosures to the bound of a region
_problem, _boxes, _simplices, _constants            the searches, as rules for the template
_definedness                                        the check that comes before any of them
"""

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.search.boxes import Boxes
from lipschitz_simplex._derived.search.constants import lipschitz_constants
from lipschitz_simplex._derived.search.definedness import require_defined
from lipschitz_simplex._derived.search.problem import DerivedProblem
from lipschitz_simplex._derived.search.simplices import Simplices
from lipschitz_simplex._derived.tracing.record import trace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._objective import Objective

__all__ = ["DerivedProblem", "derived_problem", "lipschitz_constants"]


def derived_problem(
    objective: Objective,
    domain: Domain,
    *,
    atol: float,
    x0: Floats | None,
    all_optima: bool,
) -> DerivedProblem:
    """Trace the objective, and return the rules that optimise it over the domain."""
    expression = trace(objective, domain)
    rules = Boxes if domain.simplices is None else Simplices
    require_defined(expression, domain, rules)
    return rules(expression, domain, objective, atol=atol, x0=x0, all_optima=all_optima)
