"""The other ranks' side of `balancing="calls"`: they make the calls that rank 0 sends."""

import functools

from bbtemplate._job.calls.order import attempt
from bbtemplate._job.calls.references import Reference, look_up
from bbtemplate._job.failures import describe
from bbtemplate._job.messages import Answer, Call, unseal
from bbtemplate._job.searcher import Searcher
from bbtemplate._transport.base import Transport


class Caller:
    """Answers every call, whatever the limits say: rank 0 has paid for it, and waits."""

    def __init__(self, searcher: Searcher, transport: Transport) -> None:
        self._searcher = searcher
        self._transport = transport
        self._reference: Reference = ()
        self._look_up = functools.lru_cache(1)(lambda name: look_up(name, searcher.ledger.problem))

    def answer(self, call: Call) -> None:
        searcher, transport = self._searcher, self._transport
        if call.function is not None:
            self._reference = call.function
        sealed, error, seconds = attempt(self._make, call, transport.clock)
        outcome = sealed if error is None else describe(error, transport.rank, transport.dumps)
        searcher.busy_seconds += seconds
        stop = searcher.brake.reason if searcher.brake.is_on() else None
        transport.send(0, Answer(outcome, seconds, stop))

    def _make(self, call: Call) -> bytes:
        self._searcher.ledger.calls.made += 1
        answer = self._look_up(self._reference)(*unseal(call.item))
        return self._searcher.seal([answer], "an answer of map()")
