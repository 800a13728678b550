"""An estimate of the memory that Python objects take, for staying within a budget."""

import gc
import sys
import types
from collections.abc import Sequence

_SHARED = type, types.ModuleType, types.FunctionType
_MOST_OBJECTS = 20_000  # how far one estimate looks, however large the values are


def bytes_each(sample: Sequence[object]) -> int:
    """The memory that one more value like those in `sample` takes.

    The first value is walked but not counted, which leaves out whatever they all share.
    """
    seen: set[int] = set()
    sizes = [_unseen_bytes(value, seen) for value in sample]
    counted = sizes[1:] or sizes
    return max(1, sum(counted) // len(counted))


def _unseen_bytes(value: object, seen: set[int]) -> int:
    total, todo, most = 0, [value], len(seen) + _MOST_OBJECTS
    while todo and len(seen) < most:
        part = todo.pop()
        if id(part) not in seen and not isinstance(part, _SHARED):
            seen.add(id(part))
            total += sys.getsizeof(part)
            todo += gc.get_referents(part)
    return total
