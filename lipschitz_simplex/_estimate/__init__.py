"""`lipschitz="estimate"`: searching a black box with no constant, and so with no proof.

Start at `problem`. Its tasks are the `boxes` of DIRECT (Jones, Perttunen and Stuckman, 1993), and
local searches from centres that beat their neighbours. `selection` orders them. A local search is a
`descent`, on a `quadratic` model and a `linearisation`, and then steps of the `integers`.

`fitting` gives any polytope the coordinates of a cube, a `space`. The `black_box` runs the user's
`simulation`, and keeps the `samples`.
"""
