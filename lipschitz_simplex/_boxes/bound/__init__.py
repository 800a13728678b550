"""Bound: a cost that no feasible point of a box beats."""
