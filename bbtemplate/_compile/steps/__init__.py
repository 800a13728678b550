"""The steps of `bbtemplate._loop`, in Python that is compiled together with the loop and the rules.

Here a task is the address of its words. As in the library, Python itself runs none of this.

Start at `steps`. Tasks lie in `records`, which the `pool` orders, or under a beam the `layers`.
`dominance` is the table of states, and `owners` packs tasks for other ranks. All this works on one
`state`, through a few `primitives`. `answers` checks what each rule returns.
"""
