"""From the arguments of `minimize` to what a method needs, and the `plan` that it gives back.

Start at `request`. `keywords` checks it, `objective` and `lipschitz` hold two of its arguments, and
`scipy_habits` translates the conventions of SciPy.
"""
