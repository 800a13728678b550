"""How work and incumbents move between ranks: stealing and gossip."""

import math
import random

from bbtemplate._job.messages import (
    NewIncumbents,
    Sealed,
    StealReply,
    StealRequest,
    children_of,
    parent_of,
    unseal,
)
from bbtemplate._job.searcher import Searcher
from bbtemplate._transport.base import Transport

_VICTIMS = 3  # the first to answer ends the wait; more would only disturb the busy ranks


class Thief:
    """Random work stealing: an idle rank keeps a few requests open, and gets half a pool each."""

    def __init__(self, searcher: Searcher, transport: Transport) -> None:
        self._searcher = searcher
        self._transport = transport
        self._random = random.Random(transport.rank)
        self._unanswered = 0
        self.last_asked = 0.0
        """When another rank last asked this one."""
        self._idle_since: float | None = None
        self._retry_at = 0.0

    @property
    def is_waiting(self) -> bool:
        """Whether a request is unanswered, in which case tasks may be on their way here."""
        return self._unanswered > 0

    def ask(self, epoch: int) -> float:
        """Ask for work if it is time to. Returns the seconds until it is worth calling again."""
        now, transport = self._transport.clock(), self._transport
        if self._idle_since is None:
            self._idle_since = now
        if count := min(_VICTIMS, transport.size - 1) - self._unanswered:
            if now < self._retry_at:
                return self._retry_at - now
            self._unanswered += count
            for distance in self._random.sample(range(1, transport.size), count):
                transport.send((transport.rank + distance) % transport.size, StealRequest(epoch))
        return math.inf

    def answer(self, thief: int, *, may_give: bool) -> None:
        searcher, sealed = self._searcher, None
        self.last_asked = self._transport.clock()
        with searcher.guard():
            if may_give and (parcel := searcher.search.give()):
                try:
                    sealed = searcher.seal(parcel)
                except BaseException:
                    searcher.search.take(parcel)
                    raise
        self._transport.send(thief, StealReply(sealed))

    def accept(self, reply: StealReply) -> None:
        self._unanswered -= 1
        if reply.parcel is None:
            # The longer there has been no work to be had, the less often it is asked for.
            now = self._transport.clock()
            self._retry_at = now + min((now - (self._idle_since or now)) / 128, 0.02)
            return
        self._idle_since = None
        self._searcher.steals += 1
        with self._searcher.guard():
            self._searcher.search.take(unseal(reply.parcel))


class Gossip:
    """Floods better solutions along the tree, with no rank waiting for another."""

    def __init__(self, searcher: Searcher, transport: Transport) -> None:
        self._searcher = searcher
        self._transport = transport
        self._incumbents = searcher.ledger.incumbents
        rank = transport.rank
        neighbours = [*children_of(rank, transport.size), *([parent_of(rank)] if rank else [])]
        self._known = dict.fromkeys(neighbours, math.inf)  # thresholds they have, or soon will
        self._told = math.inf

    def tell(self) -> None:
        threshold = self._incumbents.threshold
        if threshold < self._told and self._known:
            self._told = threshold
            with self._searcher.guard():
                count = self._searcher.ledger.settings.keep or 1
                news = NewIncumbents(self._searcher.seal(self._incumbents.found[:count]))
                for neighbour, known in self._known.items():
                    if threshold < known:
                        self._transport.send(neighbour, news)

    def hear(self, neighbour: int, found: Sealed) -> None:
        before = self._incumbents.threshold
        with self._searcher.guard():
            self._incumbents.merge(unseal(found))
        if self._incumbents.threshold < before and self._searcher.ledger.settings.keep is None:
            self._known[neighbour] = self._incumbents.threshold
