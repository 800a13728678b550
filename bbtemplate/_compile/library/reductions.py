"""The built-in functions that make one value of many."""

import math
from typing import Any

from bbtemplate._compile.library.registry import replaces
from bbtemplate._compile.values.primitives import fail


@replaces(sum)
def sum_(iterable: Any, start: Any = 0) -> Any:
    for item in iterable:
        start = start + item
    return start


@replaces(math.prod)
def prod(iterable: Any, *, start: Any = 1) -> Any:
    for item in iterable:
        start = start * item
    return start


@replaces(any)
def any_(iterable: Any) -> bool:
    for _ in filter(None, iterable):
        return True
    return False


@replaces(all)
def all_(iterable: Any) -> bool:
    return not any_(not item for item in iterable)


@replaces(min)
def min_(first: Any, *rest: Any, key: Any = None, default: Any = ...) -> Any:
    return _extreme(first, rest, key, default, False)


@replaces(max)
def max_(first: Any, *rest: Any, key: Any = None, default: Any = ...) -> Any:
    return _extreme(first, rest, key, default, True)


def _extreme(first: Any, rest: Any, key: Any, default: Any, is_max: bool) -> Any:
    """Of equal items the first wins, as in Python."""
    if len(rest) == 1 and key is None:
        return rest[0] if (rest[0] > first if is_max else rest[0] < first) else first
    best = None
    for item in first if len(rest) == 0 else (first, *rest):
        rank = item if key is None else key(item)
        if best is None or (rank > best[0] if is_max else rank < best[0]):
            best = rank, item
    if best is not None:
        return best[1]
    if default is ...:
        fail(ValueError, "min() or max() of nothing.")
    return default
