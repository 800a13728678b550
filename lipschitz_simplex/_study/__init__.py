"""The paper's experiment, rerun on the catalogue.

Start at `conduct`. The `plan` lists the runs, `measure` makes them, and the `journal` keeps them.
Their `averages` become `tables`, `figures`, and a `summary` that sets them beside the `paper`.
"""
