"""What fits the paper's rules to the template and to a user's subclass.

`base` is the parent of `SimplicialProblem`. `hooks` runs the rules that a subclass overrides, and
`fingerprint` tells a checkpoint which problem it belongs to.
"""
