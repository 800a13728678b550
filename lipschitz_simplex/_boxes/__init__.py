"""Branch and bound on boxes, with bounds that are derived from the function's own graph.

rules/                      the problems that the template solves: read these first
examine/                    the steps that each box goes through, in order
contract/, bound/, split/   those steps: cut off, bound, choose where to branch
points/                     finding good points, which proves nothing
plan/                       from a request to one of those problems, and back to its result
model/                      the forms in which the kernels see a problem
solvers/                    for the linear and quadratic programs that the steps pose
task, workspace/            a box as an array of floats, and the kernels' scratch arrays
constants                   another search on boxes: for Lipschitz constants
"""
