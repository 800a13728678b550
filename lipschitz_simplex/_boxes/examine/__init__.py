"""Examine a box: contract it, bound it, find a point in it, and choose where to split it.

unconstrained     the steps for a function on a box: read this first
fits, fit_steps   the same steps, for a function that sums over rows of data
constrained       the steps under constraints
large             the main ones of those, where the linear programs are large
open_bounds       steps that derive bounds for the variables that have none
"""
