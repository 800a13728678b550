"""Rank 0's decisions for the whole job: when to report, when to save, and when to stop."""

import math
from time import thread_time
from typing import TYPE_CHECKING, Any

import attrs

from bbtemplate._job.budgets import Budgets
from bbtemplate._job.messages import Survey, Tally, unseal
from bbtemplate._job.progress import ProgressLine, has_audience
from bbtemplate._job.results import ResultBuilder
from bbtemplate._options import Settings
from bbtemplate._problem import AnyProblem
from bbtemplate._result import Result, Status
from bbtemplate._search.base import Search
from bbtemplate._search.ledger import Ledger
from bbtemplate._transport.base import Transport

if TYPE_CHECKING:
    from bbtemplate._job.saver import Saver

_HEARTBEAT = 0.1  # seconds until rank 0 learns, at the latest, that another rank has stopped
_REPORT_COST = 0.02  # the share of the time that finding the global bound may take


class Supervisor:
    """Plans each survey, and acts on its answer."""

    def __init__(self, problem: AnyProblem[Any], settings: Settings, transport: Transport) -> None:
        self._settings = settings
        self._transport, self._clock = transport, transport.clock
        self._results = ResultBuilder(problem, settings, transport.simulated)
        self._budgets = Budgets(settings, transport.size)
        self._saver: Saver | None = None
        shows = has_audience() if settings.progress is None else settings.progress
        self._line = ProgressLine(at_once=bool(settings.progress)) if shows else None
        target = settings.target
        self._target = None if target is None else self._results.sign * target

        self._reason: Status | None = None
        self.is_stopping = False
        self.resumes_costly_work = False
        """Whether the rules of an earlier run have spent or remembered anything."""
        self._last_survey = 0.0
        self._report_at = settings.report_every if shows or settings.callback else math.inf
        self._reported_best = math.inf

    def start(self, ledger: Ledger, search: Search) -> None:
        """Give rank 0 its tasks: the roots, or those of the checkpoint."""
        results, resumed = self._results, False
        if self._settings.checkpoint is not None:
            from bbtemplate._job.saver import Saver

            saver = Saver(ledger, self._transport)
            if saved := saver.load():
                results.resume(saved, ledger, search)
                resumed = True
                self.resumes_costly_work = bool(saved.stats.counts or saved.memos)
            self._saver, ledger.after_call = saver, saver.after_call
        if not resumed:
            search.plant()
        ledger.incumbents.merge(results.incumbents.found)
        ledger.allow(self._budgets.limits)
        self._reported_best = results.incumbents.best

    def seconds_to_survey(self, own_best: float, idle_since: float | None) -> float:
        if self.is_stopping or self._budgets.next_grant or self._has_news(own_best):
            return 0.0
        now = self._clock()
        due = min(self._last_survey + _HEARTBEAT, self._report_at, self._save_at)
        if idle_since is not None:  # the search may be over
            pause = max(min((now - idle_since) / 4, now / 100), 500e-6)
            due = min(due, max(self._last_survey, idle_since) + pause)
        return due - now

    def next_survey(self, own_best: float) -> Survey:
        if self.is_stopping:
            return Survey(final=True, wants_bound=True, wants_tasks=self._saver is not None)
        now = self._clock()
        saves = self._saver is not None and self._saver.wants_snapshot()
        return Survey(
            wants_bound=saves or now >= self._report_at or self._has_news(own_best),
            wants_tasks=saves,
            grant=self._budgets.next_grant,
        )

    def conclude(self, survey: Survey, tally: Tally) -> Result[Any] | None:
        """Act on a survey's answer. The final survey gives the result, unless a rank failed."""
        self._last_survey = self._clock()
        self.is_stopping |= tally.failure is not None or tally.open_tasks == 0
        if tally.is_whole:
            for sealed in tally.found:
                self._results.incumbents.merge(unseal(sealed))
        if tally.failure:
            if survey.final and tally.is_whole:
                self._save(tally, final=True)
            return None
        self._stop_for(tally.stop)
        if self._target is not None and self._results.incumbents.best <= self._target:
            self._stop_for(Status.TARGET)
        self._stop_for(self._budgets.review(survey, tally))
        if survey.wants_tasks and (survey.final or not self.is_stopping):
            self._save(tally, survey.final)
        if survey.wants_bound and (survey.final or not self.is_stopping):
            self._report(tally, survey.final)
        return self._results.result(tally, self._reason, self._clock()) if survey.final else None

    def save_at_once(self) -> None:
        if self._saver:
            self._saver.write_kept()

    def close(self) -> None:
        if self._line:
            self._line.close()

    def _stop_for(self, reason: Status | None) -> None:
        self._reason = self._reason or reason
        self.is_stopping |= reason is not None

    def _has_news(self, own_best: float) -> bool:
        """Whether there is an incumbent that the callback or the target must hear of."""
        best = min(own_best, self._results.incumbents.best)
        if self._target is not None and best <= self._target:
            return True
        return self._settings.callback is not None and best < self._reported_best

    @property
    def _save_at(self) -> float:
        return self._saver.due_at if self._saver else math.inf

    def _save(self, tally: Tally, final: bool) -> None:
        """After a failure, only new memos make it worth replacing the last checkpoint."""
        if self._saver:
            began = thread_time() - tally.effort
            saved = self._results.to_save(tally, self._clock())
            if tally.lacks_roots:  # with everything dropped, a resume begins at the roots
                saved = attrs.evolve(saved, tasks=[], dropped=-math.inf, finished=False)
            if not tally.failure or self._saver.has_new_facts(saved):
                self._saver.save(saved, final=final, began=began)

    def _report(self, tally: Tally, final: bool) -> None:
        callback, now = self._settings.callback, self._clock()
        is_due = final or now >= self._report_at
        is_news = self._results.incumbents.best < self._reported_best
        self._reported_best = self._results.incumbents.best
        if not (self._line or callback):
            return
        progress = self._results.progress(tally, now)
        if self._line and is_due:
            self._line.show(progress)
        may_call = self._reason is not Status.CALLBACK and (is_due or is_news)
        if callback and may_call and callback(progress):
            self._stop_for(Status.CALLBACK)
        if is_due:
            every = self._settings.report_every
            self._report_at = self._clock() + (every and max(every, tally.effort / _REPORT_COST))
