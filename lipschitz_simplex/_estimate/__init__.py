"""`lipschitz="estimate"`: searching a black box with no constant, and so with no proof.

Start at `problem`. Its tasks are the `boxes` of DIRECT (Jones, Perttunen and Stuckman, 1993), and
local searches, or `descent`s, from centres that beat their neighbours. `selection` orders them.
`space` gives any polytope the coordinates of a cube, and `evaluator` makes the calls.
"""
