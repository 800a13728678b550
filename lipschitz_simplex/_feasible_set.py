"""The former place of `_domain.feasible_set`."""

from lipschitz_simplex._domain import Constraint, FeasibleSet, as_feasible_set

__all__ = ["Constraint", "FeasibleSet", "as_feasible_set"]
