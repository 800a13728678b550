"""Ramp-up: the start of a job, in which rank 0 searches alone, and the deal that ends it."""

import math

import attrs

from bbtemplate._job.calls.dispatcher import Dispatcher
from bbtemplate._job.messages import Sealed
from bbtemplate._job.searcher import Searcher, search_class
from bbtemplate._options import has_owners
from bbtemplate._search.base import Search
from bbtemplate._search.block import deal
from bbtemplate._transport.base import Transport

_SECONDS_BEFORE_STEALING = 0.001  # past this, thieves spread the work faster than one rank can
_MOST_STEPS_WITHOUT_A_MAP = 32
_BRANCHINGS_TO_SEE_A_MAP = 2  # every rule has run by then


class RampUp:
    """Rank 0 splits the roots, breadth first, until every rank can be dealt a task.

    With a `dispatcher`, as under `balancing="auto"`, the deal is put off for as long as the rules
    map calls that may be costly. That can be to the end of the search. Where states have owners,
    there is no need to split and deal: rank 0 just begins, and new tasks spread by themselves.
    """

    def __init__(
        self, searcher: Searcher, transport: Transport, dispatcher: Dispatcher | None
    ) -> None:
        self._searcher = searcher
        self._transport = transport
        self._dispatcher = dispatcher
        ledger = searcher.ledger
        spreads = has_owners(ledger.problem, ledger.settings)
        can_begin = spreads or ledger.settings.steals
        self._until = transport.clock() + _SECONDS_BEFORE_STEALING if can_begin else math.inf
        self._main_search: Search = searcher.search
        if not spreads:
            one_by_one = attrs.evolve(ledger.settings, selection="breadth", batch_size=1)
            searcher.search = search_class(ledger.problem)(ledger, one_by_one)
        self.may_map = False
        """Set for a resumed search, which has tasks enough before any rule has run."""
        self._steps_without_a_map: float = math.inf
        self._maps = self._nodes = 0

    def is_over(self) -> bool:
        looks = self.may_map and self._searcher.ledger.branched < _BRANCHINGS_TO_SEE_A_MAP
        return self._has_enough() and not (self._dispatcher and (looks or self._maps_costly()))

    def review_step(self) -> None:
        """Count the step just taken. While the deal is put off, search as a lone rank would."""
        if self._dispatcher is None:
            return
        searcher, maps = self._searcher, self._dispatcher.wide_maps
        if maps > self._maps:
            self._steps_without_a_map = 0
        elif searcher.ledger.nodes > self._nodes:
            self._steps_without_a_map += 1
        self._maps, self._nodes = maps, searcher.ledger.nodes
        if searcher.search is not self._main_search and self._has_enough() and self._maps_costly():
            with searcher.guard():
                self._main_search.take(searcher.search.snapshot())
                searcher.search = self._main_search

    def deal(self) -> dict[int, Sealed]:
        """Keep one hand, and return the others by rank. After a late deal, they must steal."""
        searcher = self._searcher
        if searcher.search is self._main_search:
            return {}
        own, *others = deal(searcher.search.snapshot(), self._transport.size)
        hands: dict[int, Sealed] = {r: searcher.seal(h) for r, h in enumerate(others, 1) if h}
        searcher.search = self._main_search
        searcher.search.take(own)
        return hands

    def _has_enough(self) -> bool:
        search = self._searcher.search
        enough = len(search) >= self._transport.size or self._transport.clock() > self._until
        return enough and not search.lacks_roots

    def _maps_costly(self) -> bool:
        if self._dispatcher is None or self._steps_without_a_map > _MOST_STEPS_WITHOUT_A_MAP:
            return False
        return not (self._dispatcher.cost.is_low or self._dispatcher.share.is_small)
