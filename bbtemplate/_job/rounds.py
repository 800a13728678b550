"""Sharing a search by states: each state has an owner, and tasks travel to it in rounds.

A task can only be found dominated on a rank that has seen the better one. So all tasks in one
state go to one rank, chosen by a hash. In a *round*, each rank searches for a while, sends one
`Delivery` to every other, and waits for theirs. Between two rounds no task is in flight, and all
ranks know the same. That is when they record a survey, and when a beam begins a layer.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from bbtemplate._job.messages import Delivery, unseal
from bbtemplate._job.searcher import Searcher
from bbtemplate._transport.base import Transport

_LONGEST = 10e-3  # seconds of searching in a round
_FOR_EACH_RANK = 400e-6  # or this for each rank, so that writing to them all stays a small part
_FEWEST_TASKS = 64
_SHARE_OF_TASKS = 16  # a round adds at most this fraction to a rank's tasks so far


class Rounds:
    """One rank's part. No task moves in the first round: the ranks only come to agree."""

    def __init__(self, searcher: Searcher, transport: Transport) -> None:
        self._searcher, self._transport = searcher, transport
        self._inboxes: list[deque[Delivery]] = [deque() for _ in range(transport.size)]
        self._is_packed = False
        self.is_first = True

    @property
    def has_sent(self) -> bool:
        return bool(self._inboxes[self._transport.rank])

    @property
    def is_complete(self) -> bool:
        return all(self._inboxes)

    def length(self) -> tuple[float, int]:
        """The most seconds and tasks to search. A long round saves messages, but news is late."""
        seconds = max(_LONGEST, _FOR_EACH_RANK * self._transport.size)
        return seconds, max(_FEWEST_TASKS, self._searcher.ledger.nodes // _SHARE_OF_TASKS)

    def hear(self, sender: int, delivery: Delivery) -> None:
        """The sender may be one round ahead."""
        self._inboxes[sender].append(delivery)

    def send(self, has_survey: bool) -> None:
        """Every rank gets a message, even if this one has failed."""
        search, transport = self._searcher.search, self._transport
        report = packing = None
        sealed: Mapping[int, bytes] = {}
        with self._guard():
            if self.is_first:
                search.hold()
                packing, report = search.packing(), [search.report()]
            else:
                report = [search.report()]
                sealed = self._sealed(search.send(transport.rank, transport.size, self._is_packed))
        for rank in range(transport.size):
            delivery = Delivery(sealed.get(rank), report, has_survey, packing)
            (self.hear if rank == transport.rank else transport.send)(rank, delivery)

    def finish(self) -> bool:
        """Take in what has come, and say whether all ranks record a survey now."""
        deliveries, search = [inbox.popleft() for inbox in self._inboxes], self._searcher.search
        with self._guard():
            for tasks in filter(None, (delivery.tasks for delivery in deliveries)):
                search.receive(tasks if self._is_packed else unseal(tasks)[0])
            if all(reports := [delivery.report for delivery in deliveries]):
                search.agree([report[0] for report in reports if report])
        if self.is_first:
            packings = {delivery.packing for delivery in deliveries}
            self.is_first, self._is_packed = False, len(packings) == 1 and None not in packings
        return all(delivery.has_survey for delivery in deliveries)

    def _sealed(self, tasks: Mapping[int, Any]) -> Mapping[int, bytes]:
        if self._is_packed:
            return tasks
        return {rank: self._searcher.seal([theirs]) for rank, theirs in tasks.items()}

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Tasks are between two places here, so even an interrupt may lose some."""
        with self._searcher.guard():
            try:
                yield
            except KeyboardInterrupt as error:
                self._searcher.fail(error, may_lose_tasks=True)
