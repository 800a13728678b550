"""The searching half of a rank: it runs the user's code, and survives whatever that raises."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from bbtemplate._errors import ParallelError
from bbtemplate._job.failures import Failure, describe
from bbtemplate._job.messages import Detail, Sealed, Survey, Tally
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._result import RankStats, Status
from bbtemplate._search import Ledger, Watch, compact, search_class
from bbtemplate._signals import Abort
from bbtemplate._transport.base import Transport


class Brake:
    """Every rank watches the clock and the signals itself; surveys spread the word."""

    def __init__(self, clock: Callable[[], float], interrupted: Callable[[], bool], limit: float):
        self._clock = clock
        self._interrupted = interrupted
        self.time_limit = limit
        self.reason: Status | None = None

    def is_on(self) -> bool:
        if self.reason is None:
            if self._interrupted():
                self.reason = Status.INTERRUPTED
            elif self._clock() >= self.time_limit:
                self.reason = Status.TIME_LIMIT
        return self.reason is not None


class Searcher:
    """One rank's search, and its answers to questions about it."""

    def __init__(
        self,
        problem: AnyProblem[Any],
        settings: Settings,
        transport: Transport,
        interrupted: Callable[[], bool],
        watch: Watch | None = None,
    ) -> None:
        self._transport = transport
        time_limit = math.inf if settings.time_limit is None else settings.time_limit
        self.brake = Brake(transport.clock, interrupted, time_limit)
        self.ledger = Ledger(problem, settings, transport.clock, self.brake.is_on)
        self.search = search_class(problem)(self.ledger, settings, watch)
        self.error: BaseException | None = None
        self.steals = 0
        self._busy_seconds = 0.0
        self._reported_best = math.inf

    def must_stop(self) -> bool:
        return self.brake.is_on() or self.error is not None

    def advance(self, seconds: float) -> None:
        began = self._transport.clock()
        pace = self._transport.pace(min(seconds, self.brake.time_limit - began))
        with self.guard():
            self.search.advance(*pace)
        self._busy_seconds += self._transport.clock() - began

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Keep an exception for later, so that this rank can help end the job in good order."""
        try:
            yield
        except Abort:
            raise
        except KeyboardInterrupt:
            self.brake.reason = Status.INTERRUPTED
        except BaseException as error:
            self.error = self.error or error

    def seal(self, values: list[Any]) -> bytes:
        try:
            return self._transport.dumps(values)
        except Exception as error:
            raise ParallelError(
                f"a task or a solution cannot be pickled, so it cannot go to another process "
                f"({error}). Make them of plain data, and keep the rest in the problem."
            ) from error

    def failure(self) -> Failure | None:
        if self.error is None:
            return None
        if self._transport.size == 1:  # it goes nowhere
            return Failure(0, "", None)
        return describe(self.error, self._transport.rank, self._transport.dumps)

    def tally(self, survey: Survey) -> Tally:
        """This rank's state at this moment."""
        ledger, search, began = self.ledger, self.search, self._transport.clock()
        open_bound, found, details = -math.inf, [], []
        with self.guard():
            if survey.wants_bound or not search:
                open_bound = search.open_bound()
            if survey.wants_tasks or survey.final:
                found = [self._for_rank_zero(list(ledger.incumbents.found))]
                details = [self._detail(survey)]
            elif ledger.incumbents.best < self._reported_best:
                found = [self._for_rank_zero(ledger.incumbents.found[:1])]
            self._reported_best = ledger.incumbents.best
        return Tally(
            open_tasks=len(search),
            open_bound=open_bound,
            leftover_bound=ledger.leftover_bound,
            dropped=ledger.dropped,
            spent=ledger.spent(),
            branched=ledger.branched,
            peak_pool=ledger.peak_pool,
            lacks_roots=search.lacks_roots,
            effort=self._transport.clock() - began,
            found=found,
            details=details,
            wanted=(self._transport.rank, *ledger.wanted) if ledger.wanted else None,
            stop=self.brake.reason if self.brake.is_on() else None,
            failure=self.failure(),
        )

    def _detail(self, survey: Survey) -> Detail:
        ledger = self.ledger
        stats = RankStats(
            nodes=ledger.nodes,
            branched=ledger.branched,
            peak_pool=ledger.peak_pool,
            busy_seconds=self._busy_seconds,
            steals=self.steals,
        )
        leftovers = self._for_rank_zero(compact(ledger.leftovers))
        tasks = self._for_rank_zero(self.search.snapshot() if survey.wants_tasks else [])
        memos = self._for_rank_zero(list(ledger.memos.items()))
        return Detail(self._transport.rank, stats, leftovers, tasks, memos)

    def _for_rank_zero(self, values: list[Any]) -> Sealed:
        return self.seal(values) if self._transport.rank else values
