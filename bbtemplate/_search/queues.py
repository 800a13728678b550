"""The selection strategies, one task at a time."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import chain, islice
from operator import itemgetter
from typing import Any, TypeAlias

from bbtemplate._incumbents import Incumbents
from bbtemplate._memory import bytes_each

Entry: TypeAlias = tuple[float, int, int, Any]
"""`(bound, id, depth, task)`: a plain tuple, which is the cheapest record to make."""

_bound_of = itemgetter(0)


class EntryQueue(ABC):
    """Open tasks, in the order of one strategy."""

    def __init__(self) -> None:
        self.size = 0

    @abstractmethod
    def push(self, siblings: list[Entry]) -> None:
        """Add the surviving children of one task, in the order that `branch` gave them."""

    @abstractmethod
    def pop(self) -> Entry: ...

    @abstractmethod
    def entries(self) -> Iterable[Entry]:
        """Everything held; the next first, as far as that is known without sorting."""

    def lowest_bound(self) -> float:
        return min(map(_bound_of, self.entries()), default=math.inf)

    def spare(self, count: int) -> list[Entry]:
        """Remove up to `count` entries for another rank: every other one of the next."""
        upcoming = [self.pop() for _ in range(min(2 * count, self.size))]
        self.push(upcoming[1::2])
        return upcoming[::2]

    def clear_if_all_reach(self, cutoff: float) -> float:
        """If it is plain that no bound is below `cutoff`, drop all. Returns the lowest dropped."""
        return math.inf


class DepthFirst(EntryQueue):
    """The first child of the youngest task first: a stack."""

    def __init__(self) -> None:
        super().__init__()
        self._stack: list[Entry] = []

    def push(self, siblings: list[Entry]) -> None:
        self._stack += siblings[::-1]
        self.size += len(siblings)

    def pop(self) -> Entry:
        self.size -= 1
        return self._stack.pop()

    def entries(self) -> Iterable[Entry]:
        return reversed(self._stack)

    def spare(self, count: int) -> list[Entry]:
        spared = _from_bottom(self._stack, count)
        self.size -= len(spared)
        return spared


class BreadthFirst(EntryQueue):
    """The oldest task first: a line."""

    def __init__(self) -> None:
        super().__init__()
        self._line: deque[Entry] = deque()

    def push(self, siblings: list[Entry]) -> None:
        self._line += siblings
        self.size += len(siblings)

    def pop(self) -> Entry:
        self.size -= 1
        return self._line.popleft()

    def entries(self) -> Iterable[Entry]:
        return self._line


class BestFirst(EntryQueue):
    """The best bound first, and of equal bounds the youngest.

    The heap holds each distinct bound once, as a bare number. That compares several times faster
    than a tuple would, and tasks that tie do not touch the heap at all.
    """

    def __init__(self) -> None:
        super().__init__()
        self._heap: list[float] = []
        self._held: dict[float, Entry | list[Entry]] = {}  # a stack only where there is a tie

    def push(self, siblings: list[Entry]) -> None:
        for entry in siblings:
            held = self._held.setdefault(entry[0], entry)
            if held is entry:
                heappush(self._heap, entry[0])
            elif type(held) is list:
                held.append(entry)
            else:
                self._held[entry[0]] = [*_listed(held), entry]
        self.size += len(siblings)

    def pop(self) -> Entry:
        self.size -= 1
        held: Any = self._held[self._heap[0]]
        if type(held) is tuple:
            del self._held[heappop(self._heap)]
            return held
        if len(held) == 1:
            del self._held[heappop(self._heap)]
        entry: Entry = held.pop()
        return entry

    def entries(self) -> Iterable[Entry]:
        return chain.from_iterable(reversed(_listed(held)) for held in self._held.values())

    def lowest_bound(self) -> float:
        return self._heap[0] if self._heap else math.inf

    def spare(self, count: int) -> list[Entry]:
        """Every other one of the best bounded; of a tie, the shallowest come first."""
        upcoming = [self.pop() for _ in range(min(2 * count, self.size))]
        upcoming.sort(key=itemgetter(0, 2))
        BestFirst.push(self, upcoming[1::2])
        return upcoming[::2]

    def clear_if_all_reach(self, cutoff: float) -> float:
        if (lowest := self.lowest_bound()) < cutoff:
            return math.inf
        self._heap, self._held, self.size = [], {}, 0
        return lowest


class ByPriority(EntryQueue):
    """The largest value of the problem's `priority` rule first, and of equals the youngest."""

    def __init__(self, priority: Callable[[Any], float]) -> None:
        super().__init__()
        self._priority = priority
        self._heap: list[tuple[float, int, Entry]] = []  # ids differ, so no task is ever compared

    def push(self, siblings: list[Entry]) -> None:
        # All keys come first, so that a rule that raises leaves the heap as it was.
        for item in [(-self._priority(entry[3]), -entry[1], entry) for entry in siblings]:
            heappush(self._heap, item)
        self.size += len(siblings)

    def pop(self) -> Entry:
        self.size -= 1
        return heappop(self._heap)[2]

    def entries(self) -> Iterable[Entry]:
        return map(itemgetter(2), self._heap)

    def spare(self, count: int) -> list[Entry]:
        upcoming = [heappop(self._heap) for _ in range(min(2 * count, self.size))]
        for item in upcoming[1::2]:
            heappush(self._heap, item)
        self.size = len(self._heap)
        return [item[2] for item in upcoming[::2]]


class Auto(BestFirst):
    """Best first, but diving until there is a solution and while memory is short.

    A dive takes the best child first. Its tasks are filed as one tie, ahead of every bound.
    """

    _DIVE = -math.inf
    _BYTES_PER_BOUND = 120  # its slots in the dict and the heap, at worst

    def __init__(self, incumbents: Incumbents, memory_budget: int) -> None:
        super().__init__()
        self._incumbents = incumbents
        self._budget = memory_budget
        self._is_diving = False
        self._room = 0  # below this size, the entries are known to fit
        self._is_full = False

    def push(self, siblings: list[Entry]) -> None:
        if self._is_diving or self.size >= self._room:
            was_diving, self._is_diving = self._is_diving, self._must_dive(siblings)
            if self._is_diving:
                siblings.sort(key=_bound_of)
                self._extend_dive(siblings[::-1])
                return
            if was_diving:
                super().push(self._take_dive())
        BestFirst.push(self, siblings)

    def entries(self) -> Iterable[Entry]:
        others = (held for key, held in self._held.items() if key != self._DIVE)
        return chain(reversed(self._dive()), chain.from_iterable(map(_listed, others)))

    def lowest_bound(self) -> float:
        # A heap's second smallest item is a child of its top.
        filed = self._heap[1:3] if self._dive() else self._heap[:1]
        return min([*filed, *(entry[0] for entry in self._dive())], default=math.inf)

    def spare(self, count: int) -> list[Entry]:
        dive = self._take_dive()
        spared = _from_bottom(dive, count) if len(dive) > self.size else super().spare(count)
        self._extend_dive(dive)
        return spared

    def clear_if_all_reach(self, cutoff: float) -> float:
        return math.inf if self._dive() else super().clear_if_all_reach(cutoff)

    def _dive(self) -> list[Entry]:
        return _listed(self._held.get(self._DIVE, []))

    def _take_dive(self) -> list[Entry]:
        if dive := self._dive():
            del self._held[heappop(self._heap)]
            self.size -= len(dive)
        return dive

    def _extend_dive(self, entries: list[Entry]) -> None:
        held = self._held.get(self._DIVE)
        if type(held) is list:
            held += entries
        elif entries:
            self._held[self._DIVE] = self._dive() + entries
            if held is None:
                heappush(self._heap, self._DIVE)
        self.size += len(entries)

    def _must_dive(self, siblings: list[Entry]) -> bool:
        """Sizes up the entries again each time that their number has doubled."""
        if not self._incumbents.found:
            return True
        if self.size >= self._room and not self._is_full:
            sample = [*islice(self.entries(), 8), *siblings[:8]]
            fit = self._budget // (bytes_each(sample) + self._BYTES_PER_BOUND)
            self._room, self._is_full = min(fit, 2 * self.size + 64), fit <= self.size
        return self._is_full and self.size >= self._room


def _listed(held: Entry | list[Entry]) -> list[Entry]:
    return held if isinstance(held, list) else [held]


def _from_bottom(stack: list[Entry], count: int) -> list[Entry]:
    """Remove every other one of the oldest entries: they stand for the largest subtrees."""
    rows = slice(0, 2 * count, 2)
    spared = stack[rows]
    del stack[rows]
    return spared[::-1]
