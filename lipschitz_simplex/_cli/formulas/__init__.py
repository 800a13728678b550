"""What is typed as mathematics: formulas, ranges and constraints. None of it is run as code.

tokens     cuts a text into numbers, names and symbols
grammar    parses them
postfix    the result, which is a function
domain     ranges and constraints, made of such formulas
"""
