"""Making object code, with numba's internals. Look here first if a new numba breaks."""

from lipschitz_simplex._jit.compiler.functions import (
    object_code,
    type_of_function,
    type_of_intrinsic,
)

__all__ = ["object_code", "type_of_function", "type_of_intrinsic"]
