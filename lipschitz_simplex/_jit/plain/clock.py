"""Looking up from a long uncompiled call now and then. Every loop of a kernel starts here."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from time import perf_counter

INTERVAL = 0.02
_SHORT = 64


class _Alarm(threading.local):
    due = math.inf
    action: Callable[[], None] = staticmethod(lambda: None)


alarm = _Alarm()


def watched_range(*limits: int) -> Iterable[int]:
    if perf_counter() > alarm.due:
        alarm.action()
    numbers = range(*limits)
    return numbers if len(numbers) <= _SHORT else _in_parts(numbers)


def _in_parts(numbers: range) -> Iterator[int]:
    for first in range(0, len(numbers), _SHORT):
        if perf_counter() > alarm.due:
            alarm.action()
        yield from numbers[first : first + _SHORT]
