"""Calling an objective that numba has compiled, without a return to Python between the points.

The loop takes the address of the objective's machine code, so one cached loop serves them all.
"""

from typing import Any

import numpy as np
from numba import types
from numba.core import extending, registry

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import kernel
from lipschitz_simplex._objective import Objective, require_finite

_POINT = types.float64[::1]
_FEWEST_POINTS = 16  # for fewer, finding the address costs more than it saves


def compiled_values(objective: Objective, points: Floats) -> Floats | None:
    """The values, or None if the objective is not such a function, or if it raises an exception."""
    address = None if len(points) < _FEWEST_POINTS else _address(objective)
    if address is None:
        return None
    values = np.empty(len(points))
    if not _call_at_each(address, points.copy(), values):
        return None
    objective.sizes.note(values)
    require_finite(values, points)
    return values


def _address(objective: Objective) -> int | None:
    """Of code that takes a point and returns a float, if an earlier call has compiled that."""
    func = objective.func
    if objective.args or objective.vectorized or not isinstance(func, registry.CPUDispatcher):
        return None
    code = func.overloads.get((_POINT,)) or func.overloads.get((types.float64[:],))
    if code is None or code.objectmode or code.signature.return_type != types.float64:
        return None
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name)) or None


@kernel
def _call_at_each(address: int, points: Floats, values: Floats) -> bool:
    for row in range(len(points)):
        has_returned, values[row] = _call(address, points[row])
        if not has_returned:
            return False
    return True


def _define_call(_: Any, address: Any, point: Any) -> Any:
    """`_call(address, point)` gives whether the function returned, and its value."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.float64, [_POINT])
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        status, value = convention.call_function(
            builder, function, types.float64, [_POINT], [arguments[1]]
        )
        return context.make_tuple(builder, signature.return_type, [status.is_ok, value])

    return types.Tuple([types.boolean, types.float64])(types.intp, _POINT), emit


_call: Any = extending.intrinsic(_define_call)
