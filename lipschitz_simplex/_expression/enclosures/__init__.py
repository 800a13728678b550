"""Enclosures of a function and its derivatives over a box.

sweeps       the kernels: passes over a tape; read this first
cases        a tighter pass, for a function that jumps
expression   one node, with its tape, to be enclosed from Python
ranges       every node of a graph that is still growing
"""
