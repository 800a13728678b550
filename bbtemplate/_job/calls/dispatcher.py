"""Rank 0's side of `balancing="calls"`: each call goes to the first rank that is free."""

import functools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from bbtemplate._errors import ParallelError
from bbtemplate._job.calls.pending import CallOutcome, PendingCalls, attempt
from bbtemplate._job.calls.server import Reference, References
from bbtemplate._job.failures import Failure
from bbtemplate._job.messages import CallReply, CallRequest, unseal
from bbtemplate._job.searcher import Searcher
from bbtemplate._search.calls import Calls, Function, Pay
from bbtemplate._transport.base import Transport

COSTLY_SECONDS = 2e-3  # the messages for one call take a fraction of this
_SAMPLES = 8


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
        self._responsiveness = Responsiveness(transport.size)
        self.cost = CallCost(is_costly=self._settings.balancing == "calls")
        self.share = CallShare()
        self.wide_maps = 0
        """How many maps had work for most ranks, or will have once the batches have grown."""
        self._free = deque(range(1, transport.size))
        self._busy: dict[int, tuple[PendingCalls, int]] = {}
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
        pending = PendingCalls(items, pay)
        widest = max(len(pending.waiting), self._settings.batch_size or 1)
        self.wide_maps += 2 * widest > self._transport.size
        return self._answers(function, pending, pay)

    def accept(self, rank: int, answer: CallReply) -> None:
        pending, index = self._busy.pop(rank)
        self._free.append(rank)
        self._note_time(rank, answer.seconds)
        stop_condition = self._searcher.stop_condition
        stop_condition.reason = stop_condition.reason or answer.stop
        if isinstance(answer.outcome, Failure):
            pending.settle(index, CallOutcome(error=answer.outcome.rebuild()))
        else:
            pending.settle(index, attempt(lambda sealed: unseal(sealed)[0], answer.outcome))

    def _answers(
        self, function: Function, pending: PendingCalls, pay: Pay
    ) -> Iterator[tuple[int, Any]]:
        reference = functools.cache(lambda: self._references.refer_to(function))
        serve = functools.partial(self._serve, pending, reference)
        began = self._transport.clock()
        while pending.is_open():
            if pending.answers:
                if self.cost.seems_high:
                    serve()
                yield pending.answers.popleft()
            elif self.cost.is_low and not pending.under_way:
                break
            elif self._responsiveness.allows_own_calls and (call := pending.start_next()):
                self._make_own_call(function, pending, *call, serve)
            else:
                serve()
                if self._busy and pending.is_open() and not pending.answers:
                    self._wait()
        self.share.record_map(began, self._transport.clock())
        pending.close()
        # Any that still wait have turned out to be cheap.
        first = pending.waiting[0][0] if pending.waiting else 0
        for place, answer in super().map(function, [item for _, item in pending.waiting], pay):
            yield first + place, answer

    def _serve(self, pending: PendingCalls, reference: Callable[[], Reference]) -> None:
        """Take in the answers that have come, and give each free rank a call."""
        self._read_messages()
        try:
            while self._free and pending.waiting and not self.cost.is_low:
                self._hand_out(pending, reference())
        except ParallelError as error:  # it cannot be pickled
            pending.stop(error)

    def _hand_out(self, pending: PendingCalls, reference: Reference) -> None:
        item = self._searcher.seal([pending.waiting[0][1]], "an item of map()")
        if call := pending.start_next():
            rank = self._free.popleft()
            self._busy[rank] = pending, call[0]
            is_new = self._last_sent.get(rank) != reference
            self._last_sent[rank] = reference
            self._transport.send(rank, CallRequest(reference if is_new else None, item))

    def _make_own_call(
        self,
        function: Function,
        pending: PendingCalls,
        index: int,
        item: object,
        serve: Callable[[], None],
    ) -> None:
        clock = self._transport.clock
        serve_from = clock() + (0 if self.cost.seems_high else COSTLY_SECONDS)

        def serve_if_costly() -> None:
            if clock() >= serve_from:
                serve()

        def call() -> CallOutcome:
            self.made += 1
            return attempt(function, item, clock)

        serve_if_costly()
        self._is_in_own_call = True
        try:
            outcome, unattended = self._transport.serve_during(call, serve_if_costly)
        finally:
            self._is_in_own_call = False
        self._responsiveness.record(outcome.seconds, unattended)
        self._note_time(0, outcome.seconds)
        pending.settle(index, outcome)

    def _wait(self) -> None:
        began = self._transport.clock()
        self._transport.wait(math.inf)
        self._searcher.busy_seconds -= self._transport.clock() - began

    def _note_time(self, rank: int, seconds: float) -> None:
        self.cost.record(rank, seconds)
        self.share.seconds_of_calls += seconds
        self._set_width()

    def _set_width(self) -> None:
        callers = self._transport.size - (not self._responsiveness.allows_own_calls)
        self.width = callers if self.cost.seems_high else 1


class CallCost:
    """Whether the calls are worth a journey to another rank."""

    def __init__(self, *, is_costly: bool) -> None:
        self.seems_high = is_costly
        self.is_known = is_costly
        self._warm: set[int] = set()
        self._samples: list[float] = []

    @property
    def is_low(self) -> bool:
        return self.is_known and not self.seems_high

    def record(self, rank: int, seconds: float) -> None:
        """A rank's first call may load or compile something. Any call may wait for the CPU."""
        if self.is_known:
            return
        self.seems_high = seconds >= COSTLY_SECONDS
        if rank in self._warm:
            self._samples.append(seconds)
        self._warm.add(rank)
        if len(self._samples) == _SAMPLES:
            typical = sorted(self._samples)[:-1]
            self.seems_high = sum(typical) / len(typical) >= COSTLY_SECONDS
            self.is_known = True


class CallShare:
    """Whether the calls are most of the work. If the search itself is, it should be shared."""

    _MOST_LIGHT_MAPS = 32  # in a row, so that compiling a rule does not count

    def __init__(self) -> None:
        self.seconds_of_calls = 0.0
        """Since the end of the last map, on all ranks."""
        self._last_end = 0.0
        self._light_maps = 0

    @property
    def is_small(self) -> bool:
        return self._light_maps >= self._MOST_LIGHT_MAPS

    def record_map(self, began: float, ended: float) -> None:
        if self.seconds_of_calls:
            is_light = self.seconds_of_calls < began - self._last_end
            self._light_maps = self._light_maps + 1 if is_light else 0
        self.seconds_of_calls, self._last_end = 0.0, ended


class Responsiveness:
    """Whether rank 0 can make a call and still serve the other ranks.

    It cannot if the function is compiled code that holds Python's lock. Then its own share of the
    calls is worth less than the time that the others wait, unless they are few.
    """

    _FEW_RANKS = 4
    _MOST_LAPSES = 3

    def __init__(self, ranks: int) -> None:
        self._ranks = ranks
        self._lapses = 0

    @property
    def allows_own_calls(self) -> bool:
        return self._ranks <= self._FEW_RANKS or self._lapses < self._MOST_LAPSES

    def record(self, seconds: float, unattended: float) -> None:
        is_lapse = unattended > max(seconds / 2, COSTLY_SECONDS)
        self._lapses = self._lapses + 1 if is_lapse else 0
