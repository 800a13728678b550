"""Undoing what a trial does to the counters, caches and sets of seen tasks that rules keep."""

import operator
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bbtemplate._problem import Rules
from bbtemplate._values.digest import data_read_by

_MOST_PARTS = 100  # a larger container is not searched for further ones


@contextmanager
def undone(problem: Rules) -> Iterator[None]:
    """At the end, the problem's attributes and the containers that its rules use are as before."""
    own_classes = [cls for cls in type(problem).__mro__ if cls.__module__ != Rules.__module__]
    found = _containers([problem, *data_read_by(own_classes).values()], depth=4)
    copies = [(container, _content(container)) for container in found]
    try:
        yield
    finally:
        for container, content in copies:
            now = _content(container)
            if len(now) != len(content) or any(map(operator.is_not, now, content)):
                _refill(container, content)


def _containers(values: Iterable[Any], depth: int) -> Iterator[Any]:
    for value in values if depth else ():
        if isinstance(value, dict | list | set | deque):
            yield value
            if len(value) <= _MOST_PARTS:
                yield from _containers(_content(value), depth - 1)
        elif isinstance(value, Rules) and hasattr(value, "__dict__"):
            yield from _containers([vars(value)], depth)


def _content(container: Any) -> list[Any]:
    """Of a dict, the keys and the values in turn."""
    if isinstance(container, dict):
        return [part for item in container.items() for part in item]
    return list(container)


def _refill(container: Any, content: list[Any]) -> None:
    container.clear()
    if isinstance(container, dict):
        for key, value in zip(content[::2], content[1::2], strict=True):
            container[key] = value
    elif isinstance(container, set):
        container.update(content)
    else:
        container.extend(content)
