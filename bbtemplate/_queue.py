"""The interface for a selection strategy of the user's own."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Generic

import attrs

from bbtemplate._problem import Task


@attrs.frozen(eq=False)
class Node(Generic[Task]):
    """A task that has been bounded and waits to be branched.

    Attributes:
        task: The problem's own task.
        bound: In the problem's own sense.
        depth: Zero for a root.
        id: Grows with each task that this rank queues: a deterministic way to break ties.

    Example:
        >>> import bbtemplate as bb
        >>> bb.Node(task="a", bound=7, depth=0, id=1).bound
        7
    """

    task: Task
    bound: float
    depth: int
    id: int


class Queue(ABC, Generic[Task]):
    """Holds the open nodes and decides which is branched next.

    Pass an empty queue, or a callable that makes one, as `solve(..., selection=)`. A queue only
    orders nodes: it gives back every node it was given, and leaves pruning to the template.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> class Stack(list, bb.Queue):  # a list has all the methods but one
        ...     push = list.append
        >>> bb.solve(Pick(), selection=Stack).value
        9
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
