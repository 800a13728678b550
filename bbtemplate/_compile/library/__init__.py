"""Python's built-in functions and parts of NumPy, in Python that is compiled with the rules.

None of this is ever run by Python itself. A test such as `is_a(x, "list")`, or of the length of a
tuple whose length is fixed, is decided while compiling, and only the chosen branch is emitted. So
a function may call itself on the rest of such a tuple.
"""

from bbtemplate._compile.library import (
    array_functions,
    array_indexing,
    array_reductions,
    arrays,
    hooks,
    iterators,
    lists,
    numbers,
    operators,
    reductions,
    standard,
)
from bbtemplate._compile.library.registry import ATTRIBUTES, FUNCTIONS, METHODS

__all__ = [
    "ATTRIBUTES",
    "FUNCTIONS",
    "METHODS",
    "array_functions",
    "array_indexing",
    "array_reductions",
    "arrays",
    "hooks",
    "iterators",
    "lists",
    "numbers",
    "operators",
    "reductions",
    "standard",
]
