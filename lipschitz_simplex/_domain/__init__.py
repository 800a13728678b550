"""Where to search: a box, a simplex, or either of them cut by constraints.

`feasible_set` reads what the user gave, and `arguments` makes one of the `shapes` from it. For
linear constraints, `polytope` finds the vertices and `tiling` triangulates them; these two are
imported on use. `linear` narrows the bounds, and `margin` keeps points inside under
`keep_feasible`.
"""

from lipschitz_simplex._domain.arguments import are_inside, as_domain, as_point, contains, domain_of
from lipschitz_simplex._domain.feasible_set import Constraint, FeasibleSet, as_feasible_set
from lipschitz_simplex._domain.shapes import SLIVER, Domain, Simplex, as_floats

__all__ = [
    "SLIVER",
    "Constraint",
    "Domain",
    "FeasibleSet",
    "Simplex",
    "are_inside",
    "as_domain",
    "as_feasible_set",
    "as_floats",
    "as_point",
    "contains",
    "domain_of",
]
