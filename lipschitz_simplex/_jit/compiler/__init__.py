"""Making object code, with numba's internals. Look here first if a new numba breaks.

`functions` compiles, `entry` is how Python calls the result, and `addresses` how a kernel calls a
compiled objective.
"""

from lipschitz_simplex._jit.compiler.functions import (
    object_code,
    type_of_function,
    type_of_intrinsic,
)

__all__ = ["object_code", "type_of_function", "type_of_intrinsic"]
