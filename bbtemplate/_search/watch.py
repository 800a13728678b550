"""The interface through which `steps` follows a search."""

from typing import Protocol


class Watch(Protocol):
    """Is told of each step of a search. `bound` and `cost` are costs."""

    def bounded(self, id: int, parent: int, depth: int, bound: float, task: object) -> None: ...
    def note(self, kind: str, id: int, reason: str | None = None) -> None: ...
    def found(self, cost: float, solution: object, id: int | None) -> None:
        """A solution was kept. Without an id, it belongs to the task that is told of next."""
