"""A function as a graph of operations.

nodes      the graph itself; read this first
tape       its nodes as an array that kernels walk along
choices    conditions, and choices between two nodes
splines    a choice between two quadratics, written without a jump
slicing    some of the rows of a node that has rows
"""
