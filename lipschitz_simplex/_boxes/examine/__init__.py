"""Examine a box: contract it, bound it, find a point in it, and choose where to split it."""
