"""The built-in functions that make one value of many."""

import functools
import math
import sys
from typing import Any

from bbtemplate._compile.library.registry import replaces
from bbtemplate._compile.values.primitives import fail, is_a, is_of, per_class

_COMPENSATES = sys.version_info >= (3, 12)


@replaces(sum)
def sum_(iterable: Any, start: Any = 0) -> Any:
    """From 3.12 on, Python keeps what rounding loses, and adds it at the end (Neumaier)."""
    total, lost = start, 0.0
    for item in iterable:
        if _COMPENSATES and is_a(total, "float", "number") and is_a(item, "float", "number"):
            lost += per_class(functools.partial(_loss_with, item), total)
        total = total + item
    if _COMPENSATES and is_a(total, "float", "number") and lost and math.isfinite(lost):
        return total + lost
    return total


def _loss_with(item: Any, total: Any) -> Any:
    return per_class(functools.partial(_loss, total), item)


def _loss(a: Any, b: Any) -> Any:
    if not (is_of(a, float) and is_of(b, float)):
        return 0.0
    return (a - (a + b)) + b if abs(a) >= abs(b) else (b - (a + b)) + a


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
