"""Ctrl-C and SIGTERM, turned into a flag that the search reads between steps."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ECHO_SECONDS = 0.5  # a terminal and a launcher may each pass on the same Ctrl-C


class Abort(KeyboardInterrupt):
    """A second Ctrl-C: leave now, in mid-rule if need be, with no result."""


class _Handler:
    def __init__(self) -> None:
        self._first: float | None = None

    def __call__(self, number: int, frame: object) -> None:
        if self._first is None:
            self._first = time.monotonic()
        elif number == signal.SIGINT and time.monotonic() > self._first + _ECHO_SECONDS:
            raise Abort

    def has_fired(self) -> bool:
        return self._first is not None


@contextmanager
def interrupts(*, sigterm: bool) -> Iterator[Callable[[], bool]]:
    """Catch the signals for a while. Gives a function that says whether one has come."""
    outer = signal.getsignal(signal.SIGINT)
    handler = outer if isinstance(outer, _Handler) else _Handler()  # a solve within a rule
    numbers = [signal.SIGINT, signal.SIGTERM] if sigterm else [signal.SIGINT]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        yield handler.has_fired
    finally:
        for number, restored in previous.items():
            signal.signal(number, signal.SIG_DFL if restored is None else restored)
