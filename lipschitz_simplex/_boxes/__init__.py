"""Branch and bound on boxes, with bounds that are derived from the function's own graph.

unconstrained/, constrained/   the rules for the template: read a `problem` first
examine/                       the steps that each box goes through, in order
contract/, bound/, split/      those steps: cut off, bound, choose where to branch
points/                        finding good points, which proves nothing
model/                         constraints in the form that their kernels need
task, workspace/               a box as a row of floats, and the kernels' scratch arrays
"""
