"""The other ranks' side of `balancing="calls"`: they make the calls that rank 0 sends."""

import functools
import pickle
from collections.abc import Callable
from typing import Any, TypeAlias

from bbtemplate._errors import ParallelError, brief
from bbtemplate._job.calls.pending import attempt
from bbtemplate._job.failures import describe
from bbtemplate._job.messages import CallReply, CallRequest, unseal
from bbtemplate._job.searcher import Searcher
from bbtemplate._search.calls import Function
from bbtemplate._transport.base import Transport
from bbtemplate._values.digest import attributes

Reference: TypeAlias = tuple[str, ...] | bytes
"""The names of the attributes that lead from the problem to the function, or else its pickle."""


class CallServer:
    """Answers every call, whatever the limits say: rank 0 has paid for it, and waits."""

    def __init__(self, searcher: Searcher, transport: Transport) -> None:
        self._searcher = searcher
        self._transport = transport
        self._reference: Reference = ()
        self._look_up = functools.lru_cache(1)(lambda name: look_up(name, searcher.ledger.problem))

    def answer(self, call: CallRequest) -> None:
        searcher, transport = self._searcher, self._transport
        if call.function is not None:
            self._reference = call.function
        sealed, error, seconds = attempt(self._make, call, transport.clock)
        outcome = sealed if error is None else describe(error, transport.rank, transport.dumps)
        searcher.busy_seconds += seconds
        stop = searcher.stop_condition.reason if searcher.stop_condition.is_met() else None
        transport.send(0, CallReply(outcome, seconds, stop))

    def _make(self, call: CallRequest) -> bytes:
        self._searcher.ledger.calls.made += 1
        answer = self._look_up(self._reference)(*unseal(call.item))
        return self._searcher.seal([answer], "an answer of map()")


class References:
    """Knows the attributes that the problem had at the start, which all ranks have too."""

    def __init__(self, problem: object, dumps: Callable[[object], bytes]) -> None:
        self._dumps = dumps
        self._known: list[tuple[tuple[str, ...], object]] = [((), problem)]
        self._known += [((name,), value) for name, value in attributes(problem).items()]

    def refer_to(self, function: Function) -> Reference:
        owner, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
        is_method = owner is not None and getattr(owner, name, None) == function
        for path, value in self._known:
            if value is function:
                return path
            if is_method and value is owner:
                return *path, name
        try:
            return self._dumps(function)
        except Exception as error:
            raise ParallelError(
                f"the function {brief(function)} cannot be pickled, so map() cannot call it in "
                f"another process ({error}). Make it a method of the problem."
            ) from error


def look_up(reference: Reference, problem: Any) -> Any:
    if isinstance(reference, bytes):
        return pickle.loads(reference)
    return functools.reduce(getattr, reference, problem)
