"""The small interface that distribution is written against."""

import math
import pickle
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any, Self, TypeVar

Value = TypeVar("Value")
# The thread must win Python's lock back after each system call. By default that takes 5 ms.
_SWITCH_SECONDS = 50e-6


class Transport(ABC):
    """Carries messages between ranks. Those from one rank to another arrive in the order sent."""

    rank = 0
    size = 1
    simulated = False

    def __init__(self, started: float | None = None) -> None:
        self.started = perf_counter() if started is None else started

    @abstractmethod
    def send(self, to: int, message: object) -> None:
        """Start sending, and return at once."""

    @abstractmethod
    def receive(self) -> Iterable[tuple[int, Any]]:
        """The `(sender, message)` pairs that have arrived. Does not wait."""

    @abstractmethod
    def wait(self, seconds: float) -> None:
        """Sleep until a message may have arrived, or for `seconds`, which can be infinite."""

    def serve_during(
        self, work: Callable[[], Value], serve: Callable[[], None]
    ) -> tuple[Value, float]:
        """Do `work`, and meanwhile `serve` the other ranks again and again.

        Returns the value of `work`, and the longest time that went by without serving.
        """
        with _MessageThread(serve) as thread:
            value = work()
        return value, thread.longest_gap

    def clock(self) -> float:
        """Seconds since the job began."""
        return perf_counter() - self.started

    def pace(self, seconds: float) -> tuple[float, float]:
        """What `seconds` on `clock` come to, as arguments of `Search.advance`."""
        return seconds, math.inf

    def dumps(self, value: object) -> bytes:
        """Pickle tasks or solutions so that the other ranks can load them."""
        return dumps(value)


class Solo(Transport):
    """A sequential run: a job of one rank."""

    def send(self, to: int, message: object) -> None:
        raise AssertionError("a lone rank has nobody to write to")

    def receive(self) -> Iterable[tuple[int, Any]]:
        return ()

    def wait(self, seconds: float) -> None:
        """There is nothing to wait for."""


def dumps(value: object) -> bytes:
    """Pickle by name where that works, and lambdas and local classes by value."""
    try:
        return pickle.dumps(value, protocol=5)
    except (pickle.PicklingError, AttributeError):
        import cloudpickle

        return bytes(cloudpickle.dumps(value, protocol=5))


def nap(waited: float) -> float:
    """How long to sleep between looks for a message that has not come in `waited` seconds."""
    longest = min(max(waited / 128, 1e-3), 20e-3)
    return min(max(waited / 4, 50e-6), longest)


class _MessageThread:
    """Calls `serve` again and again during the `with` block, which runs the user's code."""

    def __init__(self, serve: Callable[[], None]) -> None:
        self._serve = serve
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bbtemplate", daemon=True)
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

    def _run(self) -> None:
        began = served = perf_counter()
        try:
            while not self._done.wait(max(nap(served - began), 1e-3)):
                self._serve()
                served = self._note_gap(served)
        except BaseException as error:
            self._error = error
        self._note_gap(served)

    def _note_gap(self, since: float) -> float:
        now = perf_counter()
        self.longest_gap = max(self.longest_gap, now - since)
        return now
