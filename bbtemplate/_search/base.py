"""The small interface that limits, progress, checkpoints and distribution are written against."""

import math
import sys
from abc import ABC, abstractmethod
from time import perf_counter

from bbtemplate._options import Settings
from bbtemplate._search import contradictions
from bbtemplate._search.block import Parcel
from bbtemplate._search.ledger import NODES, Ledger, Pause, Watch


class Search(ABC):
    """The open tasks of one rank, and the loop that works them off."""

    def __init__(self, ledger: Ledger, settings: Settings, watch: Watch | None = None) -> None:
        self._ledger = ledger
        self._settings = settings
        ledger.watch = watch
        self._root_bound: float | None = None

    def plant(self, bound: float = -math.inf) -> None:
        """Begin with the problem's roots, for which `bound` is already proved."""
        self._root_bound = bound
        if complaint := contradictions.state_left_by_bound(self._ledger.problem):
            self._ledger.warn_once("state", complaint)

    @property
    def lacks_roots(self) -> bool:
        return self._root_bound is not None

    def advance(self, seconds: float, nodes: float = math.inf) -> None:
        """Search for about `seconds` or `nodes`, and for one step at least.

        Where a call ends has no effect on the order of the search.
        """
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
        if allowance < 1 and self._has_unbounded():
            self._ledger.wanted = NODES, 1

    def __len__(self) -> int:
        """The number of open tasks."""
        return self._count() + self.lacks_roots

    def open_bound(self) -> float:
        """The lowest bound of the open tasks."""
        return self._lowest_bound() if self._root_bound is None else self._root_bound

    @abstractmethod
    def give(self) -> Parcel:
        """Remove up to half of the open tasks, those most worth a journey to another rank."""

    @abstractmethod
    def take(self, parcel: Parcel) -> None:
        """Add open tasks."""

    @abstractmethod
    def snapshot(self) -> Parcel:
        """All open tasks, which stay open here too."""

    @abstractmethod
    def _add_roots(self, bound: float) -> None: ...

    @abstractmethod
    def _loop(self) -> None: ...

    @abstractmethod
    def _count(self) -> int: ...

    @abstractmethod
    def _has_unbounded(self) -> bool: ...

    @abstractmethod
    def _lowest_bound(self) -> float: ...
