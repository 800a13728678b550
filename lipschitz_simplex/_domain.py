"""Where to search: a box, a simplex, or either of them cut by linear constraints."""

import attrs

from lipschitz_simplex._arrays import Floats


@attrs.frozen(eq=False)
class Domain:
    """A checked, non-empty domain in n variables.

    `lower` and `upper` are the corners of the smallest box around it; where they are equal the
    variable is fixed. `simplices` is None if the domain is that box. Otherwise it has the shape
    (count, d + 1, n) and tiles the domain, whose dimension d is below n if there are equalities.
    """

    lower: Floats
    upper: Floats
    simplices: Floats | None = None
