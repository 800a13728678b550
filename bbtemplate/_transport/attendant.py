"""A thread that looks after messages while the main thread is in the user's code."""

import sys
import threading
from collections.abc import Callable
from time import perf_counter
from typing import Self

# The thread must win Python's lock back after each system call. By default that takes 5 ms.
_SWITCH_SECONDS = 50e-6


class Attendant:
    """Calls `serve` between naps, for as long as the `with` block lasts."""

    def __init__(self, serve: Callable[[], None], nap: Callable[[float], float]) -> None:
        self._serve, self._nap = serve, nap
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._attend, name="bbtemplate", daemon=True)
        self._usual_switch = sys.getswitchinterval()
        self._error: BaseException | None = None
        self.longest_gap = 0.0

    def __enter__(self) -> Self:
        sys.setswitchinterval(min(self._usual_switch, _SWITCH_SECONDS))
        self._thread.start()
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        self._done.set()
        self._thread.join()
        sys.setswitchinterval(self._usual_switch)
        if self._error is not None and kind is None:
            raise self._error

    def _attend(self) -> None:
        began = served = perf_counter()
        try:
            while not self._done.wait(max(self._nap(served - began), 1e-3)):
                self._serve()
                served = self._note_gap(served)
        except BaseException as error:
            self._error = error
        self._note_gap(served)

    def _note_gap(self, since: float) -> float:
        now = perf_counter()
        self.longest_gap = max(self.longest_gap, now - since)
        return now
