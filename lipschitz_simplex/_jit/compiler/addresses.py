"""Calling a function of a point by its address, in numba's calling convention."""

from typing import Any

from numba import types
from numba.core import extending, registry

_POINT = types.float64[::1]


def address_of(func: Any) -> int | None:
    """Of a numba function's code for a point and a float, if an earlier call has compiled that."""
    if not isinstance(func, registry.CPUDispatcher):
        return None
    code = func.overloads.get((_POINT,)) or func.overloads.get((types.float64[:],))
    if code is None or code.objectmode or code.signature.return_type != types.float64:
        return None
    return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name)) or None


def _define_call(_: Any, address: Any, point: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(types.float64, [_POINT])
        function = builder.inttoptr(arguments[0], kind.as_pointer())
        status, value = convention.call_function(
            builder, function, types.float64, [_POINT], [arguments[1]]
        )
        return context.make_tuple(builder, signature.return_type, [status.is_ok, value])

    return types.Tuple([types.boolean, types.float64])(types.intp, _POINT), emit


call: Any = extending.intrinsic(_define_call)
