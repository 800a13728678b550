"""The selection strategies, one task at a time."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from operator import itemgetter
from typing import Any, TypeAlias

from .._incumbents import Incumbents
from .._memory import bytes_each

Entry: TypeAlias = tuple[float, int, int, Any]
"""`(bound, -id, depth, task)`. Ids are unique, so comparing entries never reaches the task,
and of equal bounds the youngest goes first."""

_bound_of = itemgetter(0)
_SLACK_BYTES = 32  # an entry's slot in its list, and the allocator's rounding


class EntryQueue(ABC):
    """Open tasks, in the order of one strategy."""

    @abstractmethod
    def push(self, siblings: list[Entry]) -> None:
        """Add the surviving children of one task, in the order that `branch` gave them."""

    @abstractmethod
    def pop(self) -> Entry: ...

    @abstractmethod
    def entries(self) -> Iterable[Entry]:
        """Everything held, so that pushing it into an empty queue restores this one."""

    def lowest_bound(self) -> float:
        return min(map(_bound_of, self.entries()), default=math.inf)

    def spare(self, count: int) -> list[Entry]:
        """Remove `count` entries, at most half, for another rank: every other one of the next."""
        upcoming = [self.pop() for _ in range(2 * count)]
        self.push(upcoming[::2])
        return upcoming[1::2]

    def exhausted(self, cutoff: float) -> bool:
        """True if it is plain, without a search, that no entry is below `cutoff`."""
        return False


class BestFirst(EntryQueue):
    """The best bound first: a heap."""

    def __init__(self) -> None:
        self._heap: list[Entry] = []

    def push(self, siblings: list[Entry]) -> None:
        for entry in siblings:
            heappush(self._heap, entry)

    def pop(self) -> Entry:
        return heappop(self._heap)

    def entries(self) -> Iterable[Entry]:
        return self._heap

    def lowest_bound(self) -> float:
        return self._heap[0][0] if self._heap else math.inf

    def exhausted(self, cutoff: float) -> bool:
        return self.lowest_bound() >= cutoff


class DepthFirst(EntryQueue):
    """The first child of the youngest task first: a stack."""

    def __init__(self) -> None:
        self._stack: list[Entry] = []

    def push(self, siblings: list[Entry]) -> None:
        self._stack += siblings[::-1]

    def pop(self) -> Entry:
        return self._stack.pop()

    def entries(self) -> Iterable[Entry]:
        return reversed(self._stack)

    def spare(self, count: int) -> list[Entry]:
        return _from_bottom(self._stack, count)


class BreadthFirst(EntryQueue):
    """The oldest task first: a line."""

    def __init__(self) -> None:
        self._line: deque[Entry] = deque()

    def push(self, siblings: list[Entry]) -> None:
        self._line += siblings

    def pop(self) -> Entry:
        return self._line.popleft()

    def entries(self) -> Iterable[Entry]:
        return self._line


class ByPriority(EntryQueue):
    """The largest value of the problem's `priority` rule first."""

    def __init__(self, priority: Callable[[Any], float]) -> None:
        self._priority = priority
        self._heap: list[tuple[float, int, Entry]] = []

    def push(self, siblings: list[Entry]) -> None:
        # All keys come first, so that a rule that raises leaves the heap as it was.
        for item in [(-self._priority(entry[3]), entry[1], entry) for entry in siblings]:
            heappush(self._heap, item)

    def pop(self) -> Entry:
        return heappop(self._heap)[2]

    def entries(self) -> Iterable[Entry]:
        return map(itemgetter(2), self._heap)

    def spare(self, count: int) -> list[Entry]:
        upcoming = [heappop(self._heap) for _ in range(2 * count)]
        for item in upcoming[::2]:
            heappush(self._heap, item)
        return [item[2] for item in upcoming[1::2]]


class Auto(BestFirst):
    """Best first, but diving until there is a solution and while memory is short.

    A dive is a stack on top of the heap, which takes the best child first.
    """

    def __init__(self, incumbents: Incumbents, memory_budget: int) -> None:
        super().__init__()
        self._incumbents = incumbents
        self._budget = memory_budget
        self._dive: list[Entry] = []
        self._room = 16  # how many entries are known to fit
        self._full = False  # whether that is all that will

    def push(self, siblings: list[Entry]) -> None:
        heap, dive = self._heap, self._dive
        if not self._incumbents.found or (len(heap) + len(dive) >= self._room and self._is_full()):
            dive += sorted(siblings, key=_bound_of)[::-1]
            return
        while dive:
            heappush(heap, dive.pop())
        for entry in siblings:
            heappush(heap, entry)

    def pop(self) -> Entry:
        return self._dive.pop() if self._dive else heappop(self._heap)

    def entries(self) -> Iterable[Entry]:
        return self._dive[::-1] + self._heap

    def lowest_bound(self) -> float:
        return min([super().lowest_bound(), *(entry[0] for entry in self._dive)])

    def spare(self, count: int) -> list[Entry]:
        if len(self._heap) < len(self._dive):
            return _from_bottom(self._dive, min(count, (len(self._dive) + 1) // 2))
        upcoming = [heappop(self._heap) for _ in range(min(2 * count, len(self._heap)))]
        super().push(upcoming[1::2])
        return upcoming[::2]

    def exhausted(self, cutoff: float) -> bool:
        return not self._dive and super().exhausted(cutoff)

    def _is_full(self) -> bool:
        """Size up the entries again, each time their number has doubled."""
        if not self._full:
            held = len(self._heap) + len(self._dive)
            sample = max(self._heap, self._dive, key=len)[-16:]
            fit = self._budget // (bytes_each(sample) + _SLACK_BYTES)
            self._room, self._full = min(fit, 2 * held), fit <= held
        return self._full


def _from_bottom(stack: list[Entry], count: int) -> list[Entry]:
    """Remove every other one of the oldest entries: they stand for the largest subtrees."""
    rows = slice(0, 2 * count, 2)
    spared = stack[rows]
    del stack[rows]
    return spared[::-1]
