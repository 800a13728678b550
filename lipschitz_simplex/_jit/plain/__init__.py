"""Running a kernel's source in Python, with the same results as its machine code, to the bit."""

from lipschitz_simplex._jit.plain.calls import OVERTAKEN, Source, run

__all__ = ["OVERTAKEN", "Source", "run"]
