"""Wrappers around the plain steps. A solve that needs none of them pays for none."""

from collections.abc import Iterable
from typing import Any

from bbtemplate._problem import overrides
from bbtemplate._rules.tracked import Tracked
from bbtemplate._search.block import Block
from bbtemplate._search.checks import checked_state
from bbtemplate._search.dominance import DominanceTable, Reached
from bbtemplate._search.ledger import Ledger
from bbtemplate._search.single.pools import Pool
from bbtemplate._search.single.steps import PlainSteps
from bbtemplate._search.steps import Entry

_OPTIONAL_RULES = "prune", "dominance", "indivisible"


def steps_for(rules: Any, pool: Pool, table: DominanceTable, ledger: Ledger) -> PlainSteps:
    """The plain steps, in as many wrappers as this solve needs."""
    if ledger.watch:
        return Watched(rules, pool, table, ledger)
    if any(overrides(ledger.problem, name) for name in _OPTIONAL_RULES):
        return WithOptionalRules(rules, pool, table, ledger)
    return PlainSteps(rules, pool, ledger)


class WithOptionalRules(PlainSteps):
    """Asks `prune`, `dominance` and `indivisible` before a task is kept or branched."""

    def __init__(self, rules: Any, pool: Pool, table: DominanceTable, ledger: Ledger) -> None:
        super().__init__(rules, pool, ledger)
        self._table, self.keep = table, self._keep_if_allowed
        self._has_prune, self._has_dominance, self._has_indivisible = (
            overrides(ledger.problem, name) for name in _OPTIONAL_RULES
        )

    def hold(self) -> None:
        self.kept = []

    def branch(self, parent: Entry) -> Iterable[Any]:
        return () if self._reason_not_to_branch(parent) else PlainSteps.branch(self, parent)

    def _keep_if_allowed(self, entry: Entry) -> None:
        if not self._reason_not_to_keep(entry[2]):
            self.kept.append(entry)

    def _reason_not_to_keep(self, task: object) -> str | None:
        if self._has_prune and self._rules.prune(task):
            return "rule"
        if self._has_dominance and not self._table.admits(self._state(task)):
            return "dominated"
        return None

    def _reason_not_to_branch(self, parent: Entry) -> str | None:
        """An indivisible task is also set aside here."""
        bound, depth, task = parent
        try:
            if self._has_dominance and self._table.has_beaten(self._state(task)):
                return "dominated"
            if self._has_indivisible and self._rules.indivisible(task):
                self._ledger.set_aside(Block([task], [bound], [depth], [0]), bound)
                return "indivisible"
        except BaseException:
            self.survivors.append(parent)
            raise
        return None

    def _state(self, task: object) -> Reached:
        return checked_state(task, self._rules.dominance(task), self._sign)


class Watched(WithOptionalRules):
    """Numbers the tasks, which are `Tracked`, and tells the ledger's `Watch` of each step."""

    def bound(self, task: Tracked) -> float:
        floor, depth, parent = self._parent
        bound = max(super().bound(task), floor)
        task.id = self._ledger.nodes + 1
        assert self._ledger.watch
        self._ledger.watch.bounded(task.id, parent.id if parent else 0, depth + 1, bound, task.task)
        return bound

    def prune(self, task: Tracked, bound: float) -> None:
        super().prune(task, bound)
        self._note("pruned", task, self._ledger.why_dropped(bound))

    def prune_overtaken(self, task: Tracked, bound: float) -> None:
        super().prune(task, bound)  # one at a time, so that each has its event
        self._note("pruned", task, "overtaken")

    def branch(self, parent: Entry) -> Iterable[Any]:
        task, reason = parent[2], self._reason_not_to_branch(parent)
        if reason == "indivisible":
            self._note("set_aside", task)
            return ()
        if reason:
            self._note("pruned", task, reason)
            return ()
        self._note("selected", task)
        children = PlainSteps.branch(self, parent)
        self._note("branched", task)
        return children

    def _keep_if_allowed(self, entry: Entry) -> None:
        if reason := self._reason_not_to_keep(entry[2]):
            self._note("pruned", entry[2], reason)
        else:
            self.kept.append(entry)
            self._note("queued", entry[2])

    def _note(self, kind: str, task: Tracked, reason: str | None = None) -> None:
        assert self._ledger.watch
        self._ledger.watch.note(kind, task.id, reason)
