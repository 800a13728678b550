"""Bounding: how high the objective can be in a simplex, given its values at the vertices.

`formulas` chooses by name. `cones` has the mu family, `game` solves matrix games, and `phi1` is
equation (10).
"""

from lipschitz_simplex._simplicial.bounding.formulas import (
    check_applicable,
    one_bound,
    stretch_size,
    upper_bounds,
)

__all__ = ["check_applicable", "one_bound", "stretch_size", "upper_bounds"]
