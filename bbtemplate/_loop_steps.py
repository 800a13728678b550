"""What the loop is written against. `_search/single` and `_search/batch` fill it in."""

from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias

import attrs

from bbtemplate._incumbents import Incumbents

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


@attrs.frozen(kw_only=True)
class Steps:
    """The steps for a `Problem`. They are plain functions, so a wrapper can replace any of them."""

    pool: HasSize
    select: Callable[[], Entry]
    """Take the next task from the pool."""
    branch: Callable[[Entry], Iterable[Any]]
    bound: Callable[[Any], float]
    candidate: Callable[[Any], Any]
    offer: Callable[[Any, Any, float], None]
    """Make the candidate of a task with this bound the incumbent, if it is better."""
    prune: Callable[[Any, float], None]
    """Drop a new task. Its bound still counts in the result."""
    prune_overtaken: Callable[[Any, float], None]
    """The same, for a task that comes from the pool."""
    keep: Callable[[Entry], None]
    queue: Callable[[], None]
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
