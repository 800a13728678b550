"""The small interface that distribution is written against."""

import math
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any, TypeVar

Value = TypeVar("Value")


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

    def beside(self, work: Callable[[], Value], serve: Callable[[], None]) -> tuple[Value, float]:
        """Do `work`, and meanwhile `serve` the other ranks again and again.

        Returns the value of `work`, and the longest time that went by without serving.
        """
        from bbtemplate._transport.attendant import Attendant

        with Attendant(serve, nap) as attendant:
            value = work()
        return value, attendant.longest_gap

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
