"""Calling an objective that numba has compiled, without a return to Python between the points.

The loop takes the address of the objective's machine code, so one cached loop serves them all.
"""

import sys
from typing import Any, cast

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import Kernel, intrinsic, kernel
from lipschitz_simplex._request.objective import Objective, require_finite

_SECONDS_SAVED = 1e-6  # at each point


class CompiledObjective:
    """The objective's machine code, once it is known to have any."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._address: int | None = None

    def values(self, points: Floats) -> Floats | None:
        """None if the objective is not such a function, or if it raises an exception."""
        self._address = self._address or _address(self._objective, points[0])
        if self._address is None:
            return None
        values = np.empty(len(points))
        arguments, saved = (self._address, points.copy(), values), _SECONDS_SAVED * len(points)
        loop = cast(Kernel, call_at_each)
        is_ready = loop.loaded or loop.machine_code(*arguments, missed=saved)
        if not (is_ready and self._address and loop(*arguments)):
            return None
        self._objective.sizes.note(values)
        require_finite(values, points)
        return values


def _address(objective: Objective, point: Floats) -> int | None:
    """Of compiled code that takes a point and returns a float; 0 if that is still to come."""
    func = objective.func
    if objective.args or objective.vectorized:
        return None
    if isinstance(func, Kernel):  # an objective of the catalogue
        code = func.loaded or func.machine_code(point.copy())
        return code.address if code and code.returns_float else 0
    if "numba" not in sys.modules or not hasattr(func, "overloads"):
        return None
    address: int | None = _addresses().address_of(func)
    return address


@kernel
def call_at_each(address: int, points: Floats, values: Floats) -> bool:
    for row in range(len(points)):
        has_returned, values[row] = _call(address, points[row])
        if not has_returned:
            return False
    return True


def _addresses() -> Any:
    from lipschitz_simplex._jit.compiler import addresses

    return addresses


@intrinsic(lambda: _addresses().call)
def _call(address: int, point: Floats) -> tuple[bool, float]:
    """Whether the function returned, and its value. Only machine code can make the call."""
    return False, 0.0
