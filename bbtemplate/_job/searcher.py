"""The searching half of a rank: it runs the user's code, and survives whatever that raises."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bbtemplate._errors import ParallelError
from bbtemplate._job.failures import Failure, describe
from bbtemplate._job.messages import RankDetail, Sealed, Survey, Tally
from bbtemplate._job.signals import Abort
from bbtemplate._options import Settings, has_beams
from bbtemplate._problem import AnyProblem, BatchProblem
from bbtemplate._result import RankStats, Status
from bbtemplate._search.base import Search
from bbtemplate._search.batch.search import BatchSearch
from bbtemplate._search.beams import WithBeams
from bbtemplate._search.block import compact
from bbtemplate._search.ledger import Ledger, Watch
from bbtemplate._search.loop_search import LoopSearch
from bbtemplate._search.single.search import SingleSearch
from bbtemplate._transport.base import Transport

_TASKS = "a task or a solution"


class StopCondition:
    """Every rank watches the clock and the signals itself; surveys spread the word."""

    def __init__(self, clock: Callable[[], float], interrupted: Callable[[], bool], limit: float):
        self._clock = clock
        self._interrupted = interrupted
        self.time_limit = limit
        self.reason: Status | None = None

    def is_met(self) -> bool:
        if self.reason is None:
            if self._interrupted():
                self.reason = Status.INTERRUPTED
            elif self._clock() >= self.time_limit:
                self.reason = Status.TIME_LIMIT
        return self.reason is not None


def new_search(ledger: Ledger, settings: Settings, watch: Watch | None = None) -> Search:
    kind: Callable[..., LoopSearch] = search_class(ledger.problem)
    if settings.compile:
        from bbtemplate._compile import compiled_search as kind  # which imports numba
    if not has_beams(ledger.problem, settings, ledger.rank_count):
        return kind(ledger, settings, watch)
    return WithBeams(partial(kind, ledger, settings, watch), ledger, settings)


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
        self.stop_condition = StopCondition(transport.clock, interrupted, time_limit)
        self.ledger = Ledger(problem, settings, transport.clock, self.stop_condition.is_met)
        self.ledger.rank_count = transport.size
        self.search = new_search(self.ledger, settings, watch)
        self.error: BaseException | None = None
        self._is_whole = True
        self._inherited: dict[str, dict[Any, Any]] = {}
        self.steals = 0
        self.busy_seconds = 0.0
        self._reported_best = math.inf

    def must_stop(self) -> bool:
        return self.stop_condition.is_met() or self.error is not None

    def advance(self, seconds: float, nodes: float = math.inf) -> None:
        began = self._transport.clock()
        seconds, affordable = self._transport.pace(
            min(seconds, self.stop_condition.time_limit - began)
        )
        with self.guard(may_lose_tasks=False):
            self.search.advance(seconds, min(nodes, affordable))
        self.busy_seconds += self._transport.clock() - began

    @contextmanager
    def guard(self, *, may_lose_tasks: bool = True) -> Iterator[None]:
        """Keep an exception for later, so that this rank can help end the job in good order."""
        try:
            yield
        except Abort:
            raise
        except KeyboardInterrupt:
            self.stop_condition.reason = Status.INTERRUPTED
        except BaseException as error:
            self.fail(error, may_lose_tasks=may_lose_tasks)

    def fail(self, error: BaseException, *, may_lose_tasks: bool) -> None:
        self.error = self.error or error
        self._is_whole &= not may_lose_tasks

    def seal(self, values: list[Any], what: str = _TASKS) -> bytes:
        try:
            return self._transport.dumps(values)
        except Exception as error:
            raise ParallelError(
                f"{what} cannot be pickled, so it cannot go to another process ({error}). Make "
                "it of plain data, and keep the rest in the problem."
            ) from error

    def inherit(self, memos: list[tuple[str, dict[Any, Any]]]) -> None:
        """Take over what rank 0 has learned before the deal, or has read from a checkpoint."""
        self._inherited = dict(memos)
        for name, memo in memos:
            self.ledger.memo(name).update(memo)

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
            stop=self.stop_condition.reason if self.stop_condition.is_met() else None,
            failure=self.failure(),
            is_whole=self._is_whole,
        )

    def _detail(self, survey: Survey) -> RankDetail:
        ledger = self.ledger
        stats = RankStats(
            nodes=ledger.nodes,
            branched=ledger.branched,
            peak_pool=ledger.peak_pool,
            busy_seconds=self.busy_seconds,
            steals=self.steals,
        )
        leftovers = self._for_rank_zero(compact(ledger.leftovers))
        tasks = self._for_rank_zero(self.search.snapshot() if survey.wants_tasks else [])
        memos = self._for_rank_zero(self._own_memos(), "a memo")
        return RankDetail(self._transport.rank, stats, leftovers, tasks, memos)

    def _own_memos(self) -> list[tuple[str, dict[Any, Any]]]:
        """The memos, without the entries that rank 0 has already."""
        memos = dict(self.ledger.memos)
        for name, old in self._inherited.items():
            memos[name] = {k: v for k, v in memos[name].items() if k not in old or old[k] is not v}
        return list(memos.items())

    def _for_rank_zero(self, values: list[Any], what: str = _TASKS) -> Sealed:
        return self.seal(values, what) if self._transport.rank else values


def search_class(problem: AnyProblem[Any]) -> type[SingleSearch | BatchSearch]:
    """The search that runs this kind of problem."""
    return BatchSearch if isinstance(problem, BatchProblem) else SingleSearch
