"""Rank 0's side of `balancing="calls"`: each call goes to the first rank that is free."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from bbtemplate._errors import ParallelError
from bbtemplate._job.calls.order import Attempt, Order, attempt
from bbtemplate._job.calls.references import Reference, References
from bbtemplate._job.calls.timing import COSTLY_SECONDS, Attention, Cost, Share
from bbtemplate._job.failures import Failure
from bbtemplate._job.messages import Answer, Call, unseal
from bbtemplate._job.searcher import Searcher
from bbtemplate._search.calls import Calls, Function, Pay
from bbtemplate._transport.base import Transport


class Dispatcher(Calls):
    """A rank has one call at a time, so a long call never holds up a second one.

    Rank 0 makes calls too, and meanwhile a thread hands out the others. The user's code runs in
    the main thread only.
    """

    def __init__(
        self, searcher: Searcher, transport: Transport, read_messages: Callable[[], None]
    ) -> None:
        super().__init__()
        self._searcher = searcher
        self._transport = transport
        self._read_messages = read_messages
        self._settings = searcher.ledger.settings
        self._references = References(searcher.ledger.problem, transport.dumps)
        self._attention = Attention(transport.size)
        self.cost = Cost(is_costly=self._settings.balancing == "calls")
        self.share = Share()
        self.wide_maps = 0
        """How many maps had work for most ranks, or will have once the batches have grown."""
        self._free = deque(range(1, transport.size))
        self._busy: dict[int, tuple[Order, int]] = {}
        self._last_sent: dict[int, Reference] = {}
        self._is_in_own_call = False
        self._set_width()

    @property
    def has_calls_under_way(self) -> bool:
        """Between rules, this is true only if one has left a map before its end."""
        return bool(self._busy)

    def map(self, function: Function, items: Iterable[Any], pay: Pay) -> Iterator[tuple[int, Any]]:
        if self._is_in_own_call or self.cost.is_low:
            return super().map(function, items, pay)
        order = Order(items, pay)
        widest = max(len(order.waiting), self._settings.batch_size or 1)
        self.wide_maps += 2 * widest > self._transport.size
        return self._answers(function, order, pay)

    def accept(self, rank: int, answer: Answer) -> None:
        order, index = self._busy.pop(rank)
        self._free.append(rank)
        self._note_time(rank, answer.seconds)
        brake = self._searcher.brake
        brake.reason = brake.reason or answer.stop
        if isinstance(answer.outcome, Failure):
            order.settle(index, Attempt(error=answer.outcome.rebuild()))
        else:
            order.settle(index, attempt(lambda sealed: unseal(sealed)[0], answer.outcome))

    def _answers(self, function: Function, order: Order, pay: Pay) -> Iterator[tuple[int, Any]]:
        reference = functools.cache(lambda: self._references.refer_to(function))
        serve = functools.partial(self._serve, order, reference)
        began = self._transport.clock()
        while order.is_open():
            if order.answers:
                if self.cost.seems_high:
                    serve()
                yield order.answers.popleft()
            elif self.cost.is_low and not order.under_way:
                break
            elif self._attention.allows_own_calls and (call := order.start_next()):
                self._make_own_call(function, order, *call, serve)
            else:
                serve()
                if self._busy and order.is_open() and not order.answers:
                    self._wait()
        self.share.record_map(began, self._transport.clock())
        order.close()
        # Any that still wait have turned out to be cheap.
        first = order.waiting[0][0] if order.waiting else 0
        for place, answer in super().map(function, [item for _, item in order.waiting], pay):
            yield first + place, answer

    def _serve(self, order: Order, reference: Callable[[], Reference]) -> None:
        """Take in the answers that have come, and give each free rank a call."""
        self._read_messages()
        try:
            while self._free and order.waiting and not self.cost.is_low:
                self._hand_out(order, reference())
        except ParallelError as error:  # it cannot be pickled
            order.stop(error)

    def _hand_out(self, order: Order, reference: Reference) -> None:
        item = self._searcher.seal([order.waiting[0][1]], "an item of map()")
        if call := order.start_next():
            rank = self._free.popleft()
            self._busy[rank] = order, call[0]
            is_new = self._last_sent.get(rank) != reference
            self._last_sent[rank] = reference
            self._transport.send(rank, Call(reference if is_new else None, item))

    def _make_own_call(
        self, function: Function, order: Order, index: int, item: object, serve: Callable[[], None]
    ) -> None:
        clock = self._transport.clock
        serve_from = clock() + (0 if self.cost.seems_high else COSTLY_SECONDS)

        def serve_if_costly() -> None:
            if clock() >= serve_from:
                serve()

        def call() -> Attempt:
            self.made += 1
            return attempt(function, item, clock)

        serve_if_costly()
        self._is_in_own_call = True
        try:
            outcome, unattended = self._transport.beside(call, serve_if_costly)
        finally:
            self._is_in_own_call = False
        self._attention.record(outcome.seconds, unattended)
        self._note_time(0, outcome.seconds)
        order.settle(index, outcome)

    def _wait(self) -> None:
        began = self._transport.clock()
        self._transport.wait(math.inf)
        self._searcher.busy_seconds -= self._transport.clock() - began

    def _note_time(self, rank: int, seconds: float) -> None:
        self.cost.record(rank, seconds)
        self.share.seconds_of_calls += seconds
        self._set_width()

    def _set_width(self) -> None:
        callers = self._transport.size - (not self._attention.allows_own_calls)
        self.width = callers if self.cost.seems_high else 1
