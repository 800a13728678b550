"""Pausing uncompiled calls now and then, to see if they should go on. Every loop starts here."""

import threading
from collections.abc import Callable, Iterable, Iterator
from time import perf_counter

from lipschitz_simplex._jit import limits

_INTERVAL = 0.02
_GRACE = 0.2  # for the calls that tidy up after a stop
_SHORT = 64


class Overtaken(BaseException):
    """Machine code for the call is ready."""


class Watch:
    """Times one call."""

    def __init__(self, note_work: Callable[[float], bool]) -> None:
        self._note_work, self._start = note_work, perf_counter()

    def report(self) -> bool:
        is_ready, self._start = self._note_work(perf_counter() - self._start), perf_counter()
        return is_ready


class _Alarm(threading.local):
    due = 0.0
    watch: Watch | None = None

    def ring(self) -> None:
        if self.watch is not None:
            self.due = perf_counter() + _GRACE
            is_ready = self.watch.report()
            limits.check()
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
