"""Making object code, with numba's internals. Look here first if a new numba breaks."""

from lipschitz_simplex._jit.compiler.functions import (
    object_code,
    type_of_function,
    type_of_intrinsic,
)
from lipschitz_simplex._jit.compiler.sources import sources_of

__all__ = ["object_code", "sources_of", "type_of_function", "type_of_intrinsic"]
