"""Wrappers around the plain steps. A solve that needs none of them pays for none."""

from collections.abc import Hashable, Iterable
from typing import Any

from bbtemplate._errors import bad_return
from bbtemplate._loop_steps import Entry
from bbtemplate._problem import overrides
from bbtemplate._search.block import Block
from bbtemplate._search.checks import checked_number
from bbtemplate._search.ledger import Ledger
from bbtemplate._search.single.pools import Pool
from bbtemplate._search.single.steps import PlainSteps
from bbtemplate._tracked import Tracked

_OPTIONAL_RULES = "prune", "dominance", "indivisible"


def steps_for(rules: Any, pool: Pool, ledger: Ledger) -> PlainSteps:
    """The plain steps, in as many wrappers as this solve needs."""
    if ledger.watch:
        return Watched(rules, pool, ledger)
    if any(overrides(ledger.problem, name) for name in _OPTIONAL_RULES):
        return WithOptionalRules(rules, pool, ledger)
    return PlainSteps(rules, pool, ledger)


class WithOptionalRules(PlainSteps):
    """Asks `prune`, `dominance` and `indivisible` before a task is kept or branched."""

    def __init__(self, rules: Any, pool: Pool, ledger: Ledger) -> None:
        super().__init__(rules, pool, ledger)
        del self.keep  # which uncovers the method below
        self._has_prune, self._has_dominance, self._has_indivisible = (
            overrides(ledger.problem, name) for name in _OPTIONAL_RULES
        )

    def keep(self, entry: Entry) -> None:
        task = entry[2]
        if self._has_prune and self._rules.prune(task):
            self._note("pruned", task, "rule")
        elif (state := self._state(task)) and not self._ledger.dominance.admits(*state):
            self._note("pruned", task, "dominated")
        else:
            self.survivors.append(entry)
            self._note("queued", task)

    def branch(self, parent: Entry) -> Iterable[Any]:
        bound, depth, task = parent
        try:
            if (state := self._state(task)) and self._ledger.dominance.has_beaten(*state):
                self._note("pruned", task, "dominated")
                return ()
            if self._has_indivisible and self._rules.indivisible(task):
                self._ledger.set_aside(Block([task], [bound], [depth], [0]), bound)
                self._note("set_aside", task)
                return ()
        except BaseException:
            self.survivors.append(parent)
            raise
        return self._split(parent)

    _split = PlainSteps.branch

    def _state(self, task: object) -> tuple[Hashable, float | None] | None:
        returned = self._rules.dominance(task) if self._has_dominance else None
        if returned is None:
            return None
        try:
            state, value = returned
            hash(state)
        except (TypeError, ValueError):
            expected = "(hashable state, value so far) or None"
            raise bad_return("dominance", task, returned, expected) from None
        if value is None or type(value) is int:
            return state, value and self._sign * value
        return state, self._sign * checked_number("dominance", task, value)

    def _note(self, kind: str, task: Tracked, reason: str | None = None) -> None:
        if self._ledger.watch:
            self._ledger.watch.note(kind, task.id, reason)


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

    def _split(self, parent: Entry) -> Iterable[Any]:
        self._note("selected", parent[2])
        children = super()._split(parent)
        self._note("branched", parent[2])
        return children
