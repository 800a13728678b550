"""Where to search: a box, a simplex, or either of them cut by linear constraints.

`shapes` defines the domains and `arguments` makes one from what the user gave. For constraints,
`polytope` finds the vertices and `tiling` triangulates them; these two are imported on use.
"""

from lipschitz_simplex._domain.arguments import as_box, as_domain, as_rows, as_start
from lipschitz_simplex._domain.shapes import SLIVER, Domain, Simplex, as_floats

__all__ = ["SLIVER", "Domain", "Simplex", "as_box", "as_domain", "as_floats", "as_rows", "as_start"]
