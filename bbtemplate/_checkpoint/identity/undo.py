"""Undoing what a trial does to the counters, caches and tables of seen tasks that rules keep."""

import operator
import types
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from bbtemplate._checkpoint.identity.data import is_flat
from bbtemplate._checkpoint.identity.identity import named_values
from bbtemplate._checkpoint.identity.origins import Origins
from bbtemplate._checkpoint.identity.values import own_attributes
from bbtemplate._problem import Rules

_MOST_BYTES = 2**26  # of an array; a larger one is not copied


@contextmanager
def undone(problem: Rules) -> Iterator[None]:
    """At the end, the problem and the variables that its rules use are as they were."""
    origins, reached = Origins([type(problem).__module__]), [problem, *type(problem).__mro__]
    with suppress(Exception):  # in fingerprint()
        reached += named_values(problem).values()
    with ExitStack() as stack:
        for holder in _holders(reached, origins):
            stack.callback(_restore, holder, _content(holder))
        yield


def _holders(waiting: list[Any], origins: Origins) -> Iterator[Any]:
    """What the user's code can change: containers, arrays, variables and its own objects."""
    seen: dict[int, object] = {}
    while waiting:
        value = waiting.pop()
        if id(value) in seen:
            continue
        seen[id(value)] = value
        if isinstance(value, np.ndarray):
            if value.flags.writeable and value.nbytes <= _MOST_BYTES:
                yield value
        elif isinstance(value, dict | list | set | deque | tuple):
            yield value
            parts = value.values() if isinstance(value, dict) else value
            waiting += () if is_flat(parts) else parts
        elif isinstance(value, types.FunctionType):
            if origins.is_users(value):
                yield from (value.__globals__, *(value.__closure__ or ()))
        elif origins.is_users(value if isinstance(value, type) else type(value)):
            yield value
            waiting += _content(value).values()


def _content(holder: Any) -> Any:
    if isinstance(holder, np.ndarray):
        return holder.copy()
    if isinstance(holder, list | set | deque | tuple):
        return list(holder)
    if isinstance(holder, types.CellType):
        with suppress(ValueError):  # not assigned yet
            return {"cell_contents": holder.cell_contents}
        return {}
    if isinstance(holder, type):
        return dict(vars(holder))
    return dict(holder.items()) if isinstance(holder, dict) else own_attributes(holder)


def _restore(holder: Any, before: Any) -> None:
    """What has not changed is not touched, so that a set keeps its order."""
    now = _content(holder)
    if isinstance(before, np.ndarray):
        if now.tobytes() != before.tobytes():
            holder[...] = before
    elif isinstance(before, list):
        if len(now) != len(before) or any(map(operator.is_not, now, before)):
            holder.clear()
            (holder.update if isinstance(holder, set) else holder.extend)(before)
    else:
        owner: Any = type if isinstance(holder, type) else object  # even if it is frozen
        is_dict = isinstance(holder, dict)
        for key in now.keys() - before.keys():
            (operator.delitem if is_dict else owner.__delattr__)(holder, key)
        for key, value in before.items():
            if key not in now or now[key] is not value:
                (operator.setitem if is_dict else owner.__setattr__)(holder, key, value)
