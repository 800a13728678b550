"""A search's limits inside an uncompiled call, which may take a long time.

The search says what to `check`. Every loop of a kernel's source is a `watched_range`, which pauses
now and then to see whether the call should go on.
"""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from time import perf_counter
from typing import Any, TypeVar, cast

from lipschitz_simplex._request.objective import CALLS

Method = TypeVar("Method", bound=Callable[..., Any])

_BRIEF = 0.5
MAY_WAIT = ContextVar("may_wait", default=False)
_CHECK: ContextVar[Callable[[], object]] = ContextVar("check", default=lambda: None)
_INTERVAL = 0.02
_GRACE = 0.2  # for the calls that tidy up after a stop
_SHORT = 64


def check() -> None:
    """Raise whatever ends the work, if it must end."""
    _CHECK.get()()


def interruptible(method: Method) -> Method:
    """In this method of a problem, an uncompiled call is undone and left if the search stops."""

    @functools.wraps(method)
    def wrapper(problem: Any, *arguments: Any, **keywords: Any) -> Any:
        token = _CHECK.set(lambda: problem.spend(CALLS, 0))
        try:
            return method(problem, *arguments, **keywords)
        finally:
            _CHECK.reset(token)

    return cast(Method, wrapper)


def until(
    deadline: float, error: Callable[[], BaseException]
) -> contextlib.AbstractContextManager[None]:
    """Inside, uncompiled calls raise the error after the deadline, unless they are all brief."""
    end = max(deadline, perf_counter() + _BRIEF)

    def check() -> None:
        if perf_counter() > end:
            raise error()

    return _setting(_CHECK, check)


def may_wait(is_allowed: bool) -> contextlib.AbstractContextManager[None]:
    """Inside, a kernel that earlier runs have spent much time in may wait for the compiler."""
    return _setting(MAY_WAIT, is_allowed)


@contextlib.contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


class Overtaken(BaseException):
    """Machine code for the call is ready."""


class Stopwatch:
    """Times one call."""

    def __init__(self, note_work: Callable[[float], bool]) -> None:
        self._note_work, self._start = note_work, perf_counter()

    def report(self) -> bool:
        is_ready, self._start = self._note_work(perf_counter() - self._start), perf_counter()
        return is_ready


class _Alarm(threading.local):
    due = 0.0
    watch: Stopwatch | None = None

    def ring(self) -> None:
        if self.watch is not None:
            self.due = perf_counter() + _GRACE
            is_ready = self.watch.report()
            check()
            self.due = perf_counter() + _INTERVAL
            if is_ready:
                raise Overtaken


alarm = _Alarm()


def watched_range(*ends: int) -> Iterable[int]:
    if perf_counter() > alarm.due:
        alarm.ring()
    numbers = range(*ends)
    return numbers if len(numbers) <= _SHORT else _in_parts(numbers)


def _in_parts(numbers: range) -> Iterator[int]:
    for first in range(0, len(numbers), _SHORT):
        if perf_counter() > alarm.due:
            alarm.ring()
        yield from numbers[first : first + _SHORT]
