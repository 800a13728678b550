"""Which calls of one `map` still wait, which are under way, and which have been answered."""

from collections import deque
from collections.abc import Callable, Iterable
from time import perf_counter
from typing import Any, NamedTuple

from bbtemplate._job.signals import Abort
from bbtemplate._search.calls import Function, Pay
from bbtemplate._search.ledger import Pause


class CallOutcome(NamedTuple):
    """How one call went."""

    answer: Any = None
    error: BaseException | None = None
    seconds: float = 0.0


def attempt(
    function: Function, item: object, clock: Callable[[], float] = perf_counter
) -> CallOutcome:
    began = clock()
    try:
        return CallOutcome(function(item), None, clock() - began)
    except Abort:
        raise
    except BaseException as error:
        return CallOutcome(None, error, clock() - began)


class PendingCalls:
    """A call is waiting, then under way, and then answered.

    A limit or an exception starts no further call, and is raised only when the answers of the
    calls under way have been given. So no answer that was paid for is lost.
    """

    def __init__(self, items: Iterable[Any], pay: Pay) -> None:
        self.waiting = deque(enumerate(items))
        self.under_way = 0
        self.answers: deque[tuple[int, Any]] = deque()
        self._pay = pay
        self._stop: BaseException | None = None

    def is_open(self) -> bool:
        return bool(self.waiting or self.under_way or self.answers)

    def start_next(self) -> tuple[int, Any] | None:
        """The `(index, item)` of the next call, paid for; None if no more may start."""
        if not self.waiting:
            return None
        try:
            self._pay()
        except Pause as pause:
            self.stop(pause)
            return None
        self.under_way += 1
        return self.waiting.popleft()

    def settle(self, index: int, outcome: CallOutcome) -> None:
        self.under_way -= 1
        if outcome.error is None:
            self.answers.append((index, outcome.answer))
        else:
            self.stop(outcome.error)

    def stop(self, reason: BaseException) -> None:
        """The first exception counts for more than later ones, and than a limit."""
        self.waiting.clear()
        if self._stop is None or isinstance(self._stop, Pause):
            self._stop = reason

    def close(self) -> None:
        if self._stop is not None:
            raise self._stop
