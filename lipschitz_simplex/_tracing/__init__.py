"""From a Python function to a graph, by calling it on symbols.

record      the way in: call on numbers, record, check
attempt     one call on symbols for each path
standins/   a copy of the function in which `math`, `float` and the like accept symbols
values/     the symbols, and arrays of them
rules/      what each function of NumPy, SciPy and pandas does to them
paths/      conditions on x, and exceptions
checking    the comparison of the graph with the function, at `points`
refusal     the errors
"""
