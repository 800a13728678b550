"""The interface for a selection strategy of the user's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic

import attrs

from bbtemplate._problem import Task


@attrs.frozen(eq=False)
class Node(Generic[Task]):
    """A task that has been bounded and waits to be branched."""

    task: Task
    bound: float
    """In the problem's own sense."""
    depth: int
    """Zero for a root."""
    id: int
    """Grows with each task that this rank queues: a deterministic way to break ties."""


class Queue(ABC, Generic[Task]):
    """Holds the open nodes and decides which is branched next.

    Pass an empty queue, or a callable that makes one, as `solve(..., selection=)`. A queue only
    orders nodes: it gives back every node it was given, and leaves pruning to the template.
    """

    @abstractmethod
    def push(self, node: Node[Task], /) -> None:
        """Add a node."""

    @abstractmethod
    def pop(self) -> Node[Task]:
        """Remove and return the node to branch next. Never called on an empty queue."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of nodes held."""

    @abstractmethod
    def __iter__(self) -> Iterator[Node[Task]]:
        """The nodes held, in any order: for the global bound and for checkpoints."""
