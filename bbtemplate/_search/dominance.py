"""The memory of states behind the optional `dominance` rule."""

import bisect
import math
from collections.abc import Hashable
from itertools import islice

from bbtemplate._options import Settings
from bbtemplate._values.memory import bytes_each

_DICT_BYTES = 100  # what a dict takes for an item at worst, just after it has grown


class DominanceTable:
    """The lowest costs so far at which each state was reached.

    Forgetting a state only means pruning less. So each rank has a table of its own, checkpoints
    store none, and a table that fills its memory budget forgets the half it has used least lately.
    """

    def __init__(self, settings: Settings) -> None:
        self._keep = settings.capacity
        self._budget = settings.memory_budget
        self._recent: dict[Hashable, tuple[float, ...]] = {}
        self._older: dict[Hashable, tuple[float, ...]] = {}
        self._review_at = 16

    def admits(self, state: Hashable, cost: float | None) -> bool:
        """Remember a new task, and say whether it is still needed."""
        known = self._recall(state)
        if cost is None:
            self._remember(state, known or ())
            return known is None
        if self._keep == math.inf:  # any completion of any task may be wanted
            return True
        costs = known or ()
        rank = bisect.bisect_left(costs, cost)
        if rank >= self._keep:
            return False
        if costs[rank : rank + 1] == (cost,):
            return self._keep > 1  # a tie adds nothing to the best, but may be second best
        self._remember(state, (*costs[:rank], cost, *costs[rank:])[: int(self._keep)])
        return True

    def has_beaten(self, state: Hashable, cost: float | None) -> bool:
        """Whether better tasks have arrived since this one was admitted."""
        costs = self._recall(state) or ()
        return cost is not None and len(costs) == self._keep and costs[-1] < cost

    def _recall(self, state: Hashable) -> tuple[float, ...] | None:
        costs = self._recent.get(state)
        if costs is None and (costs := self._older.get(state)) is not None:
            self._remember(state, costs)
        return costs

    def _remember(self, state: Hashable, costs: tuple[float, ...]) -> None:
        self._recent[state] = costs
        if len(self._recent) >= self._review_at:
            self._review_size()

    def _review_size(self) -> None:
        sample = list(islice(reversed(self._recent.items()), 16))
        room = self._budget // 2 // (bytes_each(sample) + _DICT_BYTES)
        if len(self._recent) >= room:
            self._older, self._recent = self._recent, {}
        self._review_at = min(room, max(16, 2 * len(self._recent)))
