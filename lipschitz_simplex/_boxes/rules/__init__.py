"""The problems that the template solves.

base            what they share: read this first
unconstrained   a function on a box
fits            the same, for a function that sums over rows of data
constrained     a function under constraints, with integers or with open bounds
heuristics      when and where that search looks for solutions
fingerprints    how a checkpoint knows its problem
"""
