"""What every search that runs the loop has in common: its roots, its limits and its layers."""

import math
import sys
from abc import abstractmethod
from time import perf_counter

import attrs

from bbtemplate._options import Settings
from bbtemplate._search import contradictions
from bbtemplate._search.base import Search
from bbtemplate._search.ledger import NODES, Ledger, Pause, Watch

MOST_WIDTHS = 3
"""How many times its width the next layer may grow to, before it is cut back."""


@attrs.define
class Beam:
    """Makes a search go layer by layer, and keep only the best tasks of each layer."""

    width: int
    layers_allowed: int = sys.maxsize
    """How many more layers it may begin. Ranks that share a beam begin each one together."""
    lowest_dropped: float = math.inf
    """The lowest bound of the tasks that did not fit."""


class LoopSearch(Search):
    """A search with one pool. Under a `Beam`, that pool is the current layer."""

    def __init__(
        self,
        ledger: Ledger,
        settings: Settings,
        watch: Watch | None = None,
        beam: Beam | None = None,
    ) -> None:
        self._ledger = ledger
        self._settings = settings
        self._beam = beam
        ledger.watch = watch
        self._root_bound: float | None = None

    def plant(self, bound: float = -math.inf) -> None:
        self._root_bound = bound
        if complaint := contradictions.state_left_by_bound(self._ledger.problem):
            self._ledger.warn_once("state", complaint)

    @property
    def lacks_roots(self) -> bool:
        return self._root_bound is not None

    def advance(self, seconds: float, nodes: float = math.inf) -> None:
        self._ledger.deadline = perf_counter() + seconds
        allowance = self._ledger.remaining(NODES)
        self._ledger.last_node = self._ledger.nodes + int(min(nodes, allowance, sys.maxsize // 2))
        try:
            if self._root_bound is None:
                self._loop()
            else:
                self._add_roots(self._root_bound)
                self._root_bound = None
                if not self._count() and not self._ledger.incumbents.found:
                    self._ledger.warn_once("roots", contradictions.NO_ROOTS)
        except Pause:
            pass
        if allowance < 1 and self.has_unbounded():
            self._ledger.wanted = NODES, 1

    def __len__(self) -> int:
        return self._count() + self.lacks_roots

    def open_bound(self) -> float:
        return self._lowest_bound() if self._root_bound is None else self._root_bound

    @abstractmethod
    def has_unbounded(self) -> bool:
        """Whether some tasks wait to be bounded."""

    @abstractmethod
    def has_work(self) -> bool:
        """Whether it has tasks besides those that are held, or are of the next layer."""

    @abstractmethod
    def is_short_of_memory(self) -> bool:
        """Whether the pool of `"auto"` has filled its budget."""

    @abstractmethod
    def forget_states(self) -> None:
        """Empty the dominance table, for a new pass."""

    @abstractmethod
    def _add_roots(self, bound: float) -> None: ...

    @abstractmethod
    def _loop(self) -> None: ...

    @abstractmethod
    def _count(self) -> int: ...

    @abstractmethod
    def _lowest_bound(self) -> float: ...
