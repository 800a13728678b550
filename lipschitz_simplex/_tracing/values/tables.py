"""The tables of all that can be traced, by qualified name. Other modules fill them.

A rule's parameters are the list of what it handles, so none takes `**options`. The tests walk these
tables, and hold every rule with every parameter against its library.
"""

import functools
import inspect
import sys
from collections.abc import Callable
from typing import Any, TypeVar

Rule = Callable[..., Any]
Function = TypeVar("Function", bound=Rule)

RULES: dict[str, Rule] = {}
"""For each ufunc, a function of real scalars, at least one of which is a symbol."""
OPERATIONS: set[str] = set()
"""Those ufuncs whose rule is one operation of the graph."""
COMPLEX_RULES: dict[str, Rule] = {}
"""The same, where at least one operand is complex."""
FUNCTIONS: dict[str, Rule] = {}
"""For a function of arrays, one that takes symbols. NotImplemented leaves it to the original."""
ADAPTERS: list[Rule] = []
"""They apply a ufunc to some other kind of array, or return NotImplemented."""

_HOMES = {  # a function is known by being the very object that one of these modules holds
    **{name: name for name in ("numpy", "numpy.linalg", "math", "cmath", "statistics", "pandas")},
    **{name: name for name in ("scipy.special", "scipy.linalg", "scipy.spatial.distance")},
    "numpy._core.umath": "numpy",  # the ufunc behind np.clip
    "numpy.core.umath": "numpy",
}
_names: dict[Any, str] = {}


def name_of(function: Any) -> str:
    """As "numpy.log" for that very function; empty for any other, whatever it calls itself."""
    if (known := _names.get(function)) is not None:
        return known
    name = getattr(function, "__name__", "")
    for module, prefix in _HOMES.items():
        if module in sys.modules and vars(sys.modules[module]).get(name) is function:
            return _names.setdefault(function, f"{prefix}.{name}")
    return ""


@functools.cache
def not_taken(rule: Rule, count: int, *keywords: str) -> str:
    """What a rule lacks of these parameters, in words; empty if it has them all."""
    signature = inspect.signature(rule)
    try:
        signature.bind(*range(count), **dict.fromkeys(keywords))
    except TypeError:
        unknown = [keyword for keyword in keywords if keyword not in signature.parameters]
        return f"the keyword {unknown[0]}" if unknown else f"{count} positional arguments"
    return ""


def within(module: str, rules: dict[str, Rule]) -> dict[str, Rule]:
    """Qualify the keys, each of which may hold several names."""
    return {f"{module}.{name}": rule for names, rule in rules.items() for name in names.split()}


def implements(*names: str) -> Callable[[Function], Function]:
    """Enter a function in FUNCTIONS."""

    def enter(function: Function) -> Function:
        FUNCTIONS.update(dict.fromkeys(names, function))
        return function

    return enter
