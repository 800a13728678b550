"""From a Python function to the operations of `values`. Every call is emitted where it is made.

Read `bytecode.py` first, which gives blocks of statements; it alone knows Python's versions.
`flow.py` finds their loops and live variables. `frames.py` emits the blocks, and `expressions.py`
each statement, by way of `calls.py`, `operators.py`, `built_ins.py` and `attributes.py`.
`inputs.py` records what the rules read from Python. `generators.py` and `recursion.py` are for
the functions that are not simply emitted in place.
"""
