"""Which function of the library stands in for which of Python's."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

FUNCTIONS: dict[Hashable, Callable[..., Any]] = {}
METHODS: dict[Hashable, Callable[..., Any]] = {}
"""By the kind of the receiver, and the name."""
ATTRIBUTES: dict[Hashable, Callable[..., Any]] = {}
STARRED: dict[Hashable, Callable[..., Any]] = {}
"""For `f(*items)` with a tuple of unknown length: by the library's `f`, what takes that tuple."""


def _enters(table: dict[Hashable, Any], keys: Iterable[Hashable]) -> Callable[[Function], Function]:
    def enter(function: Function) -> Function:
        table.update(dict.fromkeys(keys, function))
        return function

    return enter


def replaces(*originals: Any) -> Callable[[Function], Function]:
    return _enters(FUNCTIONS, originals)


def method(name: str, *kinds: str) -> Callable[[Function], Function]:
    return _enters(METHODS, [(kind, name) for kind in kinds])


def attribute(name: str, *kinds: str) -> Callable[[Function], Function]:
    return _enters(ATTRIBUTES, [(kind, name) for kind in kinds])


def starred(function: Any) -> Callable[[Function], Function]:
    return _enters(STARRED, [function])
