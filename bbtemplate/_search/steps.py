"""What the loop is written against. `_search/single` and `_search/batch` fill it in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias

from bbtemplate._search.incumbents import Incumbents

Entry: TypeAlias = tuple[float, int, Any]
"""`(bound, depth, task)`: a plain tuple, which is the cheapest record to make."""


class State(Protocol):
    """What the loop reads and counts."""

    incumbents: Incumbents
    nodes: int
    """The number of tasks bounded."""
    deadline: float
    """When, by `perf_counter`, the loop is to hand control back."""


class HasSize(Protocol):
    @property
    def size(self) -> int: ...


class LoopSteps(ABC):
    """The steps for a `Problem`. Three need no code of their own, and are plain functions."""

    pool: HasSize
    select: Callable[[], Entry]
    """Take the next task from the pool."""
    candidate: Callable[[Any], Any]
    """The problem's own rule."""
    keep: Callable[[Entry], None]
    """Hold a task for `queue`."""

    @abstractmethod
    def branch(self, parent: Entry) -> Iterable[Any]:
        """The children of a task."""

    @abstractmethod
    def bound(self, task: Any) -> float:
        """The least that a solution in the task can cost."""

    @abstractmethod
    def offer(self, found: Any, task: Any, bound: float) -> None:
        """Make the candidate of a task the incumbent, if it is better."""

    @abstractmethod
    def prune(self, task: Any, bound: float) -> None:
        """Drop a new task. Its bound still counts in the result."""

    @abstractmethod
    def prune_overtaken(self, task: Any, bound: float) -> None:
        """The same, for a task that comes from the pool."""

    @abstractmethod
    def queue(self) -> None:
        """Add the tasks that were kept to the pool, together, so that it can order siblings."""


class BatchSteps(Protocol):
    """The same steps for a `BatchProblem`. Those that prune return the tasks that are left."""

    @property
    def pool(self) -> HasSize: ...
    def select(self) -> Any: ...
    def branch(self, tasks: Any, /) -> Iterable[Any]: ...
    def bound(self, tasks: Any, /) -> Any: ...
    def candidate(self, tasks: Any, /) -> Any: ...
    def offer(self, found: Any, tasks: Any, /) -> None: ...
    def prune(self, tasks: Any, /) -> Any: ...
    def prune_overtaken(self, tasks: Any, /) -> Any: ...
    def keep(self, tasks: Any, /) -> None: ...
    def queue(self) -> None: ...
