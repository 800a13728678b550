"""The default selection, one task at a time."""

import math
from collections.abc import Iterable
from heapq import heappop, heappush
from itertools import chain, islice
from operator import itemgetter

from bbtemplate._search.incumbents import Incumbents
from bbtemplate._search.plunges import Plunges
from bbtemplate._search.single.pools import BestFirst, from_bottom, listed
from bbtemplate._search.steps import Entry
from bbtemplate._values.memory import bytes_each

_bound_of = itemgetter(0)


class Auto(BestFirst):
    """Best first, but diving during `Plunges` and while memory is short.

    A dive takes the best child first. Its tasks are filed as one tie, ahead of every bound.
    """

    _DIVE = -math.inf
    _BYTES_PER_BOUND = 120  # its slots in the dict and the heap, at worst

    def __init__(self, incumbents: Incumbents, memory_budget: int) -> None:
        super().__init__()
        self._plunges = Plunges(incumbents)
        self._budget = memory_budget
        self._is_diving = False
        self._room = 0  # below this size, the entries are known to fit
        self.is_full = False

    def push(self, siblings: list[Entry]) -> None:
        plunges = self._plunges
        plunges.steps += 1
        if self._is_diving or self.size >= self._room or plunges.steps >= plunges.rest_until:
            was_diving = self._is_diving
            self._is_diving = plunges.goes_deeper(siblings[0][1]) or self._is_short(siblings)
            if self._is_diving:
                siblings.sort(key=_bound_of)
                self._extend_dive(siblings[::-1])
                return
            if was_diving:
                super().push(self._take_dive())
        BestFirst.push(self, siblings)

    def entries(self) -> Iterable[Entry]:
        others = (held for key, held in self._held.items() if key != self._DIVE)
        return chain(reversed(self._dive()), chain.from_iterable(map(listed, others)))

    def lowest_bound(self) -> float:
        # A heap's second smallest item is a child of its top.
        filed = self._heap[1:3] if self._dive() else self._heap[:1]
        return min([*filed, *(entry[0] for entry in self._dive())], default=math.inf)

    def spare(self, count: int) -> list[Entry]:
        dive = self._take_dive()
        spared = from_bottom(dive, count) if len(dive) > self.size else super().spare(count)
        self._extend_dive(dive)
        return spared

    def clear_if_all_reach(self, cutoff: float) -> float:
        return math.inf if self._dive() else super().clear_if_all_reach(cutoff)

    def _dive(self) -> list[Entry]:
        return listed(self._held.get(self._DIVE, []))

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

    def _is_short(self, siblings: list[Entry]) -> bool:
        """Whether memory is short. Sizes up the entries each time their number has doubled."""
        if self.size >= self._room and not self.is_full:
            sample = [*islice(self.entries(), 8), *siblings[:8]]
            fit = self._budget // (bytes_each(sample) + self._BYTES_PER_BOUND)
            self._room, self.is_full = min(fit, 2 * self.size + 64), fit <= self.size
        return self.is_full and self.size >= self._room
