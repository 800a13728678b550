"""A checkpoint that needs no file."""

from typing import Any


class MemoryCheckpoint:
    """Pass one as `checkpoint=` to go on with a stopped search later in the same program.

    It is filled whenever a run ends with a result. A changed problem is refused, as it is by a
    file. In a sequential run the tasks need not pickle. In a parallel run rank 0 holds them all.
    A copy or a pickle of it is empty: to keep a search for another process, use a file.

    >>> import bbtemplate as bb
    >>> class Largest(bb.Problem):
    ...     sense = "max"
    ...     def roots(self): return range(5)
    ...     def bound(self, task): return 10
    ...     def branch(self, task): return []
    ...     def candidate(self, task): return task, task
    >>> memory = bb.MemoryCheckpoint()
    >>> bb.solve(Largest(), checkpoint=memory, node_limit=2).stats.nodes
    2
    >>> result = bb.solve(Largest(), checkpoint=memory)
    >>> result.resumed, result.value, result.stats.nodes
    (True, 4, 5)
    """

    def __init__(self) -> None:
        self._content: dict[str, Any] = {}

    def __repr__(self) -> str:
        return "<MemoryCheckpoint>"

    def __reduce__(self) -> tuple[Any, ...]:
        """The options of a run travel to other processes, and the tasks must not go with them."""
        return MemoryCheckpoint, ()
