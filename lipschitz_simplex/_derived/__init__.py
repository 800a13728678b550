"""Bounds derived from the objective itself, by tracing it and evaluating it on intervals.

    graph/       a function as a graph of operations, and as a tape for kernels to walk along
    intervals/   from a tape to enclosures of the value, the gradient and the Hessian
    steps/       from enclosures to the findings on a region: contract, bound, find a point, split
    rows/        enclosures and steps for functions that sum over long arrays
    local/       a search for good points, in floating point
    tracing/     from a Python function to a graph
    search/      the rules for the template, made of those steps
    plan.py      from the arguments of `minimize` to such rules

Each uses only those above it.
"""
