"""Running a `CompiledProgram` from Python.

Read `rules.py` first, which calls compiled functions and answers their requests. Values go into
`memory.py` by `writers.py`, and come back by `readers.py`. `crosscheck.py` compares the compiled
rules with those in Python, which `probe.py` asks.
"""
