"""The selection strategies, one task at a time."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import chain
from operator import itemgetter
from typing import Any

from bbtemplate._search.steps import Entry

_bound_of = itemgetter(0)


class Pool(ABC):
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


class DepthFirst(Pool):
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
        spared = from_bottom(self._stack, count)
        self.size -= len(spared)
        return spared


class BreadthFirst(Pool):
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


class BestFirst(Pool):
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
                self._held[entry[0]] = [*listed(held), entry]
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
        return chain.from_iterable(reversed(listed(held)) for held in self._held.values())

    def lowest_bound(self) -> float:
        return self._heap[0] if self._heap else math.inf

    def spare(self, count: int) -> list[Entry]:
        """Every other one of the best bounded.

        Of a tie, the thief starts on the shallowest. That is likely to be the largest, and would
        otherwise pass from thief to thief without ever being split.
        """
        upcoming = [self.pop() for _ in range(min(2 * count + 1, self.size))]
        upcoming.sort(key=itemgetter(0, 1))
        spared = from_bottom(upcoming, count)
        BestFirst.push(self, upcoming)
        return spared

    def clear_if_all_reach(self, cutoff: float) -> float:
        if (lowest := self.lowest_bound()) < cutoff:
            return math.inf
        self._heap, self._held, self.size = [], {}, 0
        return lowest


class ByPriority(Pool):
    """The largest value of the problem's `priority` rule first, and of equals the youngest."""

    def __init__(self, priority: Callable[[Any], tuple[float, ...]]) -> None:
        super().__init__()
        self._priority = priority
        # An item is (the first number, any others, the age, the entry), all negated but the entry.
        # Ages differ, so no task is ever compared.
        self._heap: list[tuple[float, list[float], int, Entry]] = []
        self._pushed = 0

    def push(self, siblings: list[Entry]) -> None:
        # All priorities come first, so that a rule that raises leaves the heap as it was.
        priorities = [self._priority(task) for _, _, task in siblings]
        for (first, *others), entry in zip(priorities, siblings, strict=True):
            self._pushed += 1
            heappush(self._heap, (-first, others and [-x for x in others], -self._pushed, entry))
        self.size += len(siblings)

    def pop(self) -> Entry:
        self.size -= 1
        return heappop(self._heap)[-1]

    def entries(self) -> Iterable[Entry]:
        return map(itemgetter(-1), self._heap)

    def spare(self, count: int) -> list[Entry]:
        upcoming = [heappop(self._heap) for _ in range(min(2 * count, self.size))]
        for item in upcoming[1::2]:
            heappush(self._heap, item)
        self.size = len(self._heap)
        return [item[-1] for item in upcoming[::2]]


def listed(held: Entry | list[Entry]) -> list[Entry]:
    return held if isinstance(held, list) else [held]


def from_bottom(stack: list[Entry], count: int) -> list[Entry]:
    """Remove every other one of the oldest entries: they stand for the largest subtrees."""
    rows = slice(0, 2 * count, 2)
    spared = stack[rows]
    del stack[rows]
    return spared[::-1]
