"""A function as a graph of operations, and what can be computed from that graph.

interval      arithmetic on intervals, rounded outward
operations/   one record for each operation; read this first
graph/        the nodes, and the tape that kernels walk along
enclosures/   of a tape's value, gradient and Hessian over a box
rewriting/    graphs of the same function that are enclosed more tightly
sums/         enclosures of sums over long data
"""
