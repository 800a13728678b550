"""What a copy of the user's function sees in place of names that refuse symbols.

`rebinding` makes the copy. It sees stand-ins for `built_ins`, `libraries`, `compiled` functions and
`helpers`, and `proxies` for objects. `state` undoes what a traced call has stored.
"""
