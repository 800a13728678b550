"""A function as a graph of operations, and what can be computed from that graph.

graph/       the nodes, and the tape that kernels walk along
intervals/   enclosures of a tape's value, gradient and Hessian over a box
rewriting/   graphs of the same function that are enclosed more tightly
sums/        enclosures of sums over long data
"""
