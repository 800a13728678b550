"""A function as a graph of operations, and as the tape that kernels walk along."""
