"""Python's built-in functions and parts of NumPy, in Python that is compiled with the rules.

None of this is ever run by Python itself. A test such as `is_a(x, "list")`, or of the length of a
tuple whose length is fixed, is decided while compiling, and only the chosen branch is emitted. So
a function may call itself on the rest of such a tuple.

Read `registry.py` first, and then `lists.py`. Each entry of the registry needs a row in
tests/compiled/test_library.py, which holds it to the original.
"""

from bbtemplate._compile.library import (
    array_functions,
    array_indexing,
    array_reductions,
    arrays,
    dicts,
    hooks,
    iterators,
    lists,
    numbers,
    objects,
    operators,
    reductions,
    sets,
    standard,
    strings,
)
from bbtemplate._compile.library.registry import ATTRIBUTES, FUNCTIONS, METHODS, STARRED

__all__ = [
    "ATTRIBUTES",
    "FUNCTIONS",
    "METHODS",
    "STARRED",
    "array_functions",
    "array_indexing",
    "array_reductions",
    "arrays",
    "dicts",
    "hooks",
    "iterators",
    "lists",
    "numbers",
    "objects",
    "operators",
    "reductions",
    "sets",
    "standard",
    "strings",
]
