"""The protocol that every rank runs, between slices of searching.

All that concerns the job as a whole rests on *surveys*: rank 0 sends one down a tree, each rank
records its state, and the sum comes back up. Nobody stops searching for it. A rank's *epoch* is
the number of surveys it has recorded. Two rules keep tasks from slipping through:

1. A rank does not record while a request of its own for work is unanswered.
2. A rank gives work only to a thief of its own epoch.

So tasks are always sent and received in the same epoch, and the recorded states form a consistent
cut with no task in flight (Chandy and Lamport's snapshot, with empty channels). Each open task is
in exactly one record, which makes the sum a true global bound and a whole checkpoint. If no
record holds a task, the search has ended, since only tasks make tasks.

Where states have owners, nothing is stolen. All ranks then record between the same two `rounds`.
"""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import attrs

from bbtemplate._job.balancing import Gossip, Thief
from bbtemplate._job.budgets import no_allowance
from bbtemplate._job.calls.server import CallServer
from bbtemplate._job.failures import Failure
from bbtemplate._job.messages import (
    CallRequest,
    Delivery,
    Finish,
    NewIncumbents,
    StealReply,
    StealRequest,
    Survey,
    Tally,
    children_of,
    is_below,
    parent_of,
    unseal,
)
from bbtemplate._job.rounds import Rounds
from bbtemplate._job.searcher import Searcher
from bbtemplate._options import Settings, has_owners
from bbtemplate._problem import AnyProblem
from bbtemplate._result import Result
from bbtemplate._search.ledger import Watch
from bbtemplate._transport.base import Transport

_SHORTEST_SLICE, _LONGEST_SLICE = 200e-6, 2e-3  # seconds


class Rank:
    """One participant in a job. Call `step` until it returns None, then `result`."""

    def __init__(
        self,
        problem: AnyProblem[Any],
        settings: Settings,
        transport: Transport,
        interrupted: Callable[[], bool],
        watch: Watch | None = None,
    ) -> None:
        self._transport = transport
        self._settings = settings
        self._children = children_of(transport.rank, transport.size)
        self._searcher = Searcher(problem, settings, transport, interrupted, watch)
        self.ledger = self._searcher.ledger
        self.ledger.allow(no_allowance(settings))
        self._thief = Thief(self._searcher, transport)
        self._gossip = Gossip(self._searcher, transport)
        self._call_server = CallServer(self._searcher, transport)
        has_rounds = transport.size > 1 and has_owners(problem, settings)
        self._rounds = Rounds(self._searcher, transport) if has_rounds else None

        self._epoch = 0
        self._dealt = transport.size == 1
        self._halted = False
        self._survey: Survey | None = None  # the one being answered
        self._recorded = False
        self._has_recorded_last = False
        self._tallies: list[Tally] = []
        self._outcome: Result[Any] | BaseException | None = None

    def run(self) -> None:
        with self.ledger.attached(), closing(self):
            while (patience := self.step()) is not None:
                if patience > 0:
                    self._transport.wait(patience)

    def step(self) -> float | None:
        """Do what can be done now. Returns the longest it may sleep, or None at the end."""
        self._read_messages()
        self._coordinate()
        if self._outcome is not None:
            return None
        if self._rounds and self._dealt and not self._has_recorded_last:
            return self._take_part_in(self._rounds)
        return self._work()

    def result(self) -> Result[Any]:
        assert self._outcome is not None
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def count_work(self) -> tuple[int, int]:
        """The tasks bounded and the calls made here."""
        return self.ledger.nodes, self.ledger.calls.made

    def save_at_once(self) -> None:
        """From any thread: write the checkpoint without a survey, if this rank is the one to."""

    def close(self) -> None:
        """Give back what the run has held."""

    def _read_messages(self) -> None:
        for sender, message in self._transport.receive():
            self._handle(sender, message)

    def _handle(self, sender: int, message: object) -> None:
        match message:
            case StealRequest(epoch):
                self._thief.answer(sender, may_give=epoch == self._epoch and not self._halted)
            case StealReply():
                self._thief.accept(message)
            case Delivery() if self._rounds:
                self._rounds.hear(sender, message)
            case NewIncumbents(found):
                self._gossip.hear(sender, found)
            case CallRequest():
                self._call_server.answer(message)
            case Survey():
                self._begin_survey(message)
            case Tally():
                self._tallies.append(message)
            case Finish():
                self._finish(message)

    def _coordinate(self) -> None:
        if self._dealt and self._settings.balancing != "static" and not self._halted:
            self._gossip.tell()
        may_record = not self._thief.is_waiting
        if self._rounds and self._dealt:
            may_record = self._rounds.is_complete and self._rounds.finish()
        if self._survey is None:
            return
        if may_record and not self._recorded:
            self._tallies.append(self._searcher.tally(self._survey))
            self._recorded, self._has_recorded_last = True, self._survey.final
            self._epoch += 1
        if self._recorded and len(self._tallies) > len(self._children):
            survey, tally = self._survey, sum(self._tallies[1:], self._tallies[0])
            self._survey, self._recorded, self._tallies = None, False, []
            self._end_survey(survey, tally)

    @property
    def _owes_a_record(self) -> bool:
        return self._survey is not None and not self._recorded

    def _take_part_in(self, rounds: Rounds) -> float:
        if not rounds.has_sent:
            if not rounds.is_first:
                self._work()
            rounds.send(has_survey=self._owes_a_record)
        return 0.0 if rounds.is_complete else math.inf

    def _work(self) -> float:
        searcher = self._searcher
        if self._halted or searcher.must_stop() or self.ledger.wanted:
            return math.inf
        if searcher.search:
            in_rounds = self._rounds if self._dealt else None
            searcher.advance(*(in_rounds.length() if in_rounds else (self._slice(),)))
            return 0.0
        if self._dealt and self._settings.steals and not self._rounds and not self._owes_a_record:
            return self._thief.ask(self._epoch)
        return math.inf

    def _slice(self) -> float:
        """How long to search before looking for messages: less while thieves are about.

        Looks cost in proportion to 1 / slice, and a thief's wait to slice / (time between thieves).
        The sum is least if the slice grows as the square root of that time.
        """
        undisturbed = max(self._transport.clock() - self._thief.last_asked, _SHORTEST_SLICE)
        return min(math.sqrt(_SHORTEST_SLICE * undisturbed), _LONGEST_SLICE)

    def _begin_survey(self, survey: Survey) -> None:
        for child in self._children:
            hands = survey.hands and {r: h for r, h in survey.hands.items() if is_below(r, child)}
            self._transport.send(child, attrs.evolve(survey, hands=hands))
        self._survey = survey
        self._halted |= survey.final
        if survey.grant is not None:
            self.ledger.allow(survey.grant.amounts_for(self._transport.rank))
        if survey.hands is not None:
            self._dealt = True
            with self._searcher.guard():
                self.ledger.incumbents.merge(unseal(survey.found or []))
                if self._transport.rank:
                    self._searcher.inherit(unseal(survey.memos or []))
                self._searcher.search.take(unseal(survey.hands.get(self._transport.rank, [])))

    def _end_survey(self, survey: Survey, tally: Tally) -> None:
        self._transport.send(parent_of(self._transport.rank), tally)

    def _finish(self, finish: Finish) -> None:
        for child in self._children:
            self._transport.send(child, finish)
        if isinstance(finish.outcome, Failure):
            self._outcome = self._searcher.error or finish.outcome.rebuild()
        elif self._outcome is None:
            self._outcome = unseal(finish.outcome)[0]
