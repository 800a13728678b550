"""From the template's result to what the user is shown.

Start at `result`. `regions` gathers the optimisers for `all_optima`, and `table` lays out text.
"""
