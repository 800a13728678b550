"""The examples' data: for each problem an instance record, a file reader and a generator.

Nothing here knows about branch and bound, so an instance's `evaluate` is an independent check
of the solutions that a search returns.
"""
