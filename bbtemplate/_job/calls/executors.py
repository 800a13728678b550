"""Calls on what the user has given as `workers=`: an executor, Dask, or a function like `map`."""

import functools
import os
import queue
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from time import perf_counter
from typing import Any

from bbtemplate._errors import OptionError, warn
from bbtemplate._job.calls.pending import CallOutcome, PendingCalls, attempt
from bbtemplate._job.failures import portable
from bbtemplate._search.calls import Calls, Function, Pay

_ROUNDS = 4  # calls for each process that a `map` gets at once; a limit may wait for them all
_SECONDS_BETWEEN_COUNTS = 1.0  # of a Dask cluster's threads


def calls_on(workers: Any, interrupted: Callable[[], bool]) -> "UsersPool":
    owner = getattr(workers, "__self__", None)
    if hasattr(owner, "submit") and getattr(workers, "__name__", "") == "map":
        workers = owner  # the executor itself can start a call as soon as another has ended
    if dask := sys.modules.get("distributed"):
        if isinstance(workers, dask.Client):
            workers = workers.get_executor()
        if isinstance(workers, dask.cfexecutor.ClientExecutor):
            return _OnDask(workers, interrupted)
    if hasattr(workers, "submit"):
        return _OnExecutor(workers, workers, interrupted)
    return _OnMap(workers, owner, interrupted)


class UsersPool(Calls, ABC):
    """No standard attribute tells the size of a pool. If it is not found, it is measured."""

    def __init__(self, workers: Any, pool: object, interrupted: Callable[[], bool]) -> None:
        super().__init__()
        self._workers = workers
        self._interrupted = interrupted
        sizes = [getattr(pool, name, None) for name in ("_max_workers", "_processes")]
        known = [size for size in sizes if isinstance(size, int)]
        self._is_width_known = bool(known)
        self.width = known[0] if known else 1
        self._seems_unused = workers is not map

    def warn_if_unused(self) -> None:
        if self._seems_unused:
            self._seems_unused = False
            warn(
                "the pool given as workers= has had nothing to do: it gets only the calls that the "
                "rules make through self.map(), and they have made none. To share out the search "
                "itself, pass a number of processes, such as workers=4, or use MPI.",
                RuntimeWarning,
            )

    def map(self, function: Function, items: Iterable[Any], pay: Pay) -> Iterator[tuple[int, Any]]:
        self._seems_unused = False
        return self._answers(function, PendingCalls(items, pay))

    @abstractmethod
    def _answers(self, function: Function, pending: PendingCalls) -> Iterator[tuple[int, Any]]: ...

    def _measure_width(self, seconds_of_calls: float, began: float) -> None:
        if not self._is_width_known:
            at_once = seconds_of_calls / max(perf_counter() - began, 1e-9)
            self.width = max(self.width, round(at_once))

    def _settle(self, pending: PendingCalls, index: int, outcome: CallOutcome) -> None:
        if outcome.error is not None and self._interrupted():  # Ctrl-C has hit the pool as well
            outcome = CallOutcome(error=KeyboardInterrupt())
        pending.settle(index, outcome)


class _OnExecutor(UsersPool):
    def _answers(self, function: Function, pending: PendingCalls) -> Iterator[tuple[int, Any]]:
        began, seconds = perf_counter(), 0.0
        ended: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._submit(function, pending, ended)
        while pending.under_way:
            index, future = ended.get()
            fetched = attempt(lambda future: future.result(), future)
            outcome = fetched.answer or fetched
            self._settle(pending, index, outcome)
            seconds += outcome.seconds
            self._measure_width(seconds, began)
            self._submit(function, pending, ended)
            if pending.answers:
                yield pending.answers.pop()
        pending.close()

    def _submit(
        self, function: Function, pending: PendingCalls, ended: "queue.SimpleQueue[Any]"
    ) -> None:
        most = self.width * (1 if self._is_width_known else _ROUNDS)
        while pending.under_way < most and (call := pending.start_next()):
            index, item = call
            try:
                future = self._start(function, item)
            except Exception as error:
                self._settle(pending, index, CallOutcome(error=error))
            else:
                future.add_done_callback(lambda done, index=index: ended.put((index, done)))

    def _start(self, function: Function, item: object) -> Any:
        return self._workers.submit(_attempt_there, os.getpid(), function, item)


class _OnDask(_OnExecutor):
    """A cluster tells its size, which may change. It repeats the calls of a worker that dies."""

    def __init__(self, executor: Any, interrupted: Callable[[], bool]) -> None:
        super().__init__(executor, None, interrupted)
        self._client = executor._client
        if self._client.asynchronous:
            raise OptionError("workers= needs a Dask Client that was made with asynchronous=False.")
        self._is_width_known = True
        self._count_threads()

    def _count_threads(self) -> None:
        self.width = max(1, sum(self._client.nthreads().values()))
        self._counted_at = perf_counter()

    def _start(self, function: Function, item: object) -> Any:
        if perf_counter() > self._counted_at + _SECONDS_BETWEEN_COUNTS:
            self._count_threads()
        # Dask would merge equal calls that it takes to be pure, and look for tasks in an argument.
        call = functools.partial(_attempt_there, os.getpid(), function, item)
        return self._workers.submit(call, pure=False)


class _OnMap(UsersPool):
    def _answers(self, function: Function, pending: PendingCalls) -> Iterator[tuple[int, Any]]:
        there = functools.partial(_attempt_there, os.getpid(), function)
        while calls := dict(islice(iter(pending.start_next, None), _ROUNDS * self.width)):
            began = perf_counter()
            outcomes = list(self._workers(there, list(calls.values())))
            if len(outcomes) != len(calls) or not all(type(o) is CallOutcome for o in outcomes):
                raise OptionError(
                    "workers(function, items) must return function(item) for each item, as the "
                    "built-in map does. If it returns futures, pass its executor instead."
                )
            self._measure_width(sum(outcome.seconds for outcome in outcomes), began)
            for index, outcome in zip(calls, outcomes, strict=True):
                self._settle(pending, index, outcome)
            while pending.answers:
                yield pending.answers.popleft()
        pending.close()


def _attempt_there(home: int, function: Function, item: object) -> CallOutcome:
    """An exception is returned, so that it costs no other answer. Pickle drops its traceback."""
    outcome = attempt(function, item)
    if outcome.error is not None and os.getpid() != home:
        text = "".join(traceback.format_exception(outcome.error))
        outcome.error.add_note(f"In a process of the pool:\n{text}")
        outcome = outcome._replace(error=portable(outcome.error))
    return outcome
