"""A search for good points, in floating point. It proves nothing.

evaluation   the graph at many points at once, by NumPy
squares      recognising a sum of squares
descent      local search from many starts at once
multistart   where to start
"""
