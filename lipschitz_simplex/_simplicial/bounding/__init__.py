"""Bounding: how high the objective can be in a simplex, given its values at the vertices.

`formulas` chooses by name. `cones` has the mu family, `game` solves matrix games, and `phi1` is
equation (10).
"""

from lipschitz_simplex._simplicial.bounding.formulas import chunk_size, one_bound, upper_bounds

__all__ = ["chunk_size", "one_bound", "upper_bounds"]
