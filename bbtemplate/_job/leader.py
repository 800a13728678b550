"""Rank 0's part in the protocol of `rank`."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs

from bbtemplate._job.calls.dispatcher import Dispatcher
from bbtemplate._job.messages import CallReply, Finish, Survey, Tally
from bbtemplate._job.ramp_up import RampUp
from bbtemplate._job.rank import Rank
from bbtemplate._job.supervisor import Supervisor
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._search.calls import Calls
from bbtemplate._search.ledger import Watch
from bbtemplate._transport.base import Transport

if TYPE_CHECKING:
    from bbtemplate._job.calls.executors import UsersPool

_SECONDS_TO_USE_A_POOL = 10.0


class Leader(Rank):
    """Rank 0. It searches like any other, and also deals the first tasks and starts the surveys."""

    def __init__(
        self,
        problem: AnyProblem[Any],
        settings: Settings,
        transport: Transport,
        interrupted: Callable[[], bool],
        watch: Watch | None = None,
    ) -> None:
        super().__init__(problem, settings, transport, interrupted, watch)
        self._stepwise = watch is not None
        self._supervisor = Supervisor(problem, settings, transport)
        self._dispatcher: Dispatcher | None = None
        self._ramp_up: RampUp | None = None
        self._pool: UsersPool | None = None
        if settings.has_executor:
            from bbtemplate._job.calls.executors import calls_on

            self.ledger.calls = self._pool = calls_on(settings.workers, interrupted)
        elif transport.size > 1:
            self._prepare_to_share()
        self._idle_since: float | None = None
        with self._searcher.guard():
            self._supervisor.start(self.ledger, self._searcher.search)
        if self._ramp_up:
            self._ramp_up.may_map = self._supervisor.resumes_costly_work
        if self._searcher.stop_condition.reason:  # in mid-load: half a checkpoint is of no use
            self._searcher.fail(KeyboardInterrupt(), may_lose_tasks=True)

    def save_at_once(self) -> None:
        self._supervisor.save_at_once()

    def close(self) -> None:
        self._supervisor.close()
        self._end_ramp_up()  # or a cycle through the dispatcher would keep the pool alive

    def _prepare_to_share(self) -> None:
        searcher, transport, balancing = self._searcher, self._transport, self._settings.balancing
        if balancing in ("auto", "calls"):
            self._dispatcher = Dispatcher(searcher, transport, self._read_messages)
            self.ledger.calls = self._dispatcher
        if balancing != "calls":
            self._ramp_up = RampUp(searcher, transport, self._dispatcher)

    def _end_ramp_up(self) -> None:
        """From now on, this rank makes its own calls like any other."""
        self._ramp_up = self._dispatcher = None
        made, self.ledger.calls = self.ledger.calls.made, Calls()
        self.ledger.calls.made = made

    def _handle(self, sender: int, message: object) -> None:
        if isinstance(message, CallReply) and self._dispatcher:
            self._dispatcher.accept(sender, message)
        else:
            super()._handle(sender, message)

    def _coordinate(self) -> None:
        if self._survey is None and self._seconds_to_survey() <= 0:
            self._begin_survey(self._next_survey())
        super()._coordinate()

    def _work(self) -> float:
        patience = super()._work() if self._may_search() else math.inf
        if patience == 0:
            if self._ramp_up:
                self._ramp_up.review_step()
            self._idle_since = None
            return 0.0
        if self._idle_since is None:
            self._idle_since = self._transport.clock()
        return patience if self._survey else max(0.0, min(patience, self._seconds_to_survey()))

    def _may_search(self) -> bool:
        if self._supervisor.is_stopping or (self._ramp_up and self._ramp_up.is_over()):
            return False
        if self._dispatcher and self._dispatcher.has_calls_under_way:
            return False
        # A map would keep a survey, and so a checkpoint or a callback, waiting until its end.
        return self._survey is None or self.ledger.calls.width == 1

    def _slice(self) -> float:
        if self._ramp_up or self._stepwise:
            return 0.0
        if self._transport.size == 1:
            return min(0.02, self._seconds_to_survey())
        return super()._slice()

    def _seconds_to_survey(self) -> float:
        searcher = self._searcher
        if self._dispatcher and self._dispatcher.has_calls_under_way:
            return math.inf  # no answer may come after the last survey
        alone_and_done = (self._transport.size == 1 or not self._dealt) and not searcher.search
        can_deal = self._ramp_up is not None and self._ramp_up.is_over()
        if searcher.must_stop() or self.ledger.wanted or alone_and_done or can_deal:
            return 0.0
        return self._supervisor.seconds_to_survey(self.ledger.incumbents.best, self._idle_since)

    def _next_survey(self) -> Survey:
        if self._transport.size == 1 and not self._searcher.search:
            self._supervisor.is_stopping = True  # it takes no survey to learn that no task is left
        hands = found = memos = None
        if self._ramp_up and self._ramp_up.is_over() and not self._searcher.must_stop():
            with self._searcher.guard():
                found = self._searcher.seal(self.ledger.incumbents.found)
                memos = self._searcher.seal(list(self.ledger.memos.items()), "a memo")
                hands = self._ramp_up.deal()
                self._end_ramp_up()
        survey = self._supervisor.next_survey(self.ledger.incumbents.best)
        if found is None:
            return survey
        return attrs.evolve(survey, hands=hands, found=found, memos=memos)

    def _end_survey(self, survey: Survey, tally: Tally) -> None:
        searcher, sealed = self._searcher, b""
        with searcher.guard(may_lose_tasks=False):
            self._outcome = self._supervisor.conclude(survey, tally)
            is_late = survey.final or self._transport.clock() > _SECONDS_TO_USE_A_POOL
            if self._pool and is_late and self.ledger.branched:
                self._pool.warn_if_unused()
            if self._outcome is not None and self._children:
                sealed = searcher.seal([self._outcome])
        if survey.final:
            if self._outcome is None and not tally.failure:  # a KeyboardInterrupt came first
                searcher.error = searcher.error or KeyboardInterrupt()
            self._finish(Finish(tally.failure or searcher.failure() or sealed))
