"""The search of a `Problem`: one task at a time."""
