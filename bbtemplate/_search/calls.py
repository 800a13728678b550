"""The costly calls that rules make through `map`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeAlias

Function: TypeAlias = Callable[[Any], Any]
Pay: TypeAlias = Callable[[], None]
"""Comes before each call, and raises `Pause` if that call may not be made."""


class Calls:
    """Makes the calls in this process, one after another."""

    def __init__(self) -> None:
        self.width = 1
        """How many calls can run at once."""
        self.made = 0
        """How many this process has made."""

    def map(self, function: Function, items: Iterable[Any], pay: Pay) -> Iterator[tuple[int, Any]]:
        for index, item in enumerate(items):
            pay()
            self.made += 1
            yield index, function(item)
