"""Kernels: functions that run as plain Python at first, and as machine code once that pays.

Start at `kernels`, which has the decorators and chooses a tier for each call. A kernel has an
`overload` for each of the `signatures` that it meets. `plain/` runs its source, within the search's
`limits`. `policy` decides when to compile, which a `child` process does with `compiler/`, the only
part that imports numba. The `cache` keeps the code in one of the `folders`, and the `loader` links
it. See "Kernels" in docs/install.md and docs/contributing.md.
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
