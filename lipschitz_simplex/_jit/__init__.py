"""Kernels: functions that run as plain Python at first, and as machine code once that pays.

`kernels` has the decorators, and chooses a tier for each call. `plain` runs a kernel's source, and
`machine` loads and calls its machine code. `compiler` makes that code, and is the only part that
imports numba. `background` runs it in a child process. See docs/kernels.md.
"""

from lipschitz_simplex._jit.kernels import Kernel, intrinsic, kernel, objective, subkernel
from lipschitz_simplex._jit.limits import interruptible, may_wait, until

__all__ = [
    "Kernel",
    "interruptible",
    "intrinsic",
    "kernel",
    "may_wait",
    "objective",
    "subkernel",
    "until",
]
