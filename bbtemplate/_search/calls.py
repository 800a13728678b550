"""The costly calls that rules make through `map`."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any


class Calls:
    """Makes the calls in this process, one after another."""

    width = 1
    """How many calls can run at once."""

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], pay: Callable[[], None]
    ) -> Iterator[tuple[int, Any]]:
        """`pay` comes before each call, and raises `Pause` if that call may not be made."""
        for index, item in enumerate(items):
            pay()
            yield index, function(item)
