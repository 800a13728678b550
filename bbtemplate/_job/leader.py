"""Rank 0's part in the protocol of `rank`."""

import math
from collections.abc import Callable
from typing import Any

import attrs

from bbtemplate._job.balancing import Opening
from bbtemplate._job.messages import Finish, Survey, Tally
from bbtemplate._job.rank import Rank
from bbtemplate._job.supervisor import Supervisor
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._search import Watch
from bbtemplate._transport.base import Transport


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
        self._opening = None if self._dealt else Opening(self._searcher, transport)
        self._idle_since: float | None = None
        with self._searcher.guard():
            self._supervisor.start(self.ledger, self._searcher.search)
        if self._searcher.brake.reason:  # in mid-load: go no further with half a checkpoint
            self._searcher.error = KeyboardInterrupt()

    def close(self) -> None:
        self._supervisor.close()

    def _coordinate(self) -> None:
        if self._survey is None and self._seconds_to_survey() <= 0:
            self._begin_survey(self._next_survey())
        super()._coordinate()

    def _work(self) -> float:
        if self._supervisor.is_stopping or (self._opening and self._opening.is_over()):
            patience = math.inf
        else:
            patience = super()._work()
        if patience == 0:
            self._idle_since = None
            return 0.0
        if self._idle_since is None:
            self._idle_since = self._transport.clock()
        return patience if self._survey else max(0.0, min(patience, self._seconds_to_survey()))

    def _slice(self) -> float:
        if self._opening or self._stepwise:
            return 0.0
        if self._transport.size == 1:
            return min(0.02, self._seconds_to_survey())
        return super()._slice()

    def _seconds_to_survey(self) -> float:
        searcher = self._searcher
        alone_and_done = self._transport.size == 1 and not searcher.search
        can_deal = self._opening is not None and self._opening.is_over()
        if searcher.must_stop() or self.ledger.wanted or alone_and_done or can_deal:
            return 0.0
        return self._supervisor.seconds_to_survey(self.ledger.incumbents.best, self._idle_since)

    def _next_survey(self) -> Survey:
        hands = found = None
        if self._opening and self._opening.is_over() and not self._searcher.must_stop():
            with self._searcher.guard():
                found = self._searcher.seal(self.ledger.incumbents.found)
                hands = self._opening.deal()
                self._opening = None
        survey = self._supervisor.next_survey(self.ledger.incumbents.best)
        return attrs.evolve(survey, hands=hands, found=found)

    def _end_survey(self, survey: Survey, tally: Tally) -> None:
        searcher, sealed = self._searcher, b""
        with searcher.guard():
            self._outcome = self._supervisor.conclude(survey, tally)
            if self._outcome is not None and self._children:
                sealed = searcher.seal([self._outcome])
        if survey.final:
            if self._outcome is None and not tally.failure:  # a KeyboardInterrupt came first
                searcher.error = searcher.error or KeyboardInterrupt()
            self._finish(Finish(tally.failure or searcher.failure() or sealed))
