"""From a Python function to a graph, by calling it on symbols. Read `record`, then `values.judge`.

record      the way in: call on numbers, record, check
attempt     one call on symbols for each path
standins/   a copy of the function in which `math`, `float` and the like accept symbols
values/     the symbols and arrays of them, and the judge that holds each step against the library
rules/      the formulas for the functions of NumPy, SciPy and pandas
paths/      conditions on x, NaN, and exceptions
checking    the comparison of the whole graph with the function, at `points`
linear      constraints that turn out to be linear
refusal     the errors
"""
