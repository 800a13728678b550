"""Running a kernel's source in Python, with the same results as its machine code, to the bit.

A `translation` of the source uses this `arithmetic` and these `arrays`. `calls` runs it.
"""

from lipschitz_simplex._jit.plain.calls import OVERTAKEN, Source, run

__all__ = ["OVERTAKEN", "Source", "run"]
