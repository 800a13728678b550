"""The functions of libraries, written in terms of the operations of the graph.

NumPy and SciPy are in `ufuncs`, `functions` and `linalg`, and once for all rows in `long_arrays`.
`distributions`, with the power `series` that they need, and `splines` are more of SciPy. pandas is
in `frames`, whose data are `columns`.
"""
