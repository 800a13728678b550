"""Wrappers around the steps. A solve that needs none of them pays for none."""

from collections.abc import Hashable, Iterable
from typing import Any

import attrs

from bbtemplate._errors import bad_return
from bbtemplate._loop_steps import Entry, Steps
from bbtemplate._problem import overrides
from bbtemplate._search.block import Block
from bbtemplate._search.checks import checked_number
from bbtemplate._search.ledger import Ledger
from bbtemplate._search.watch import Watch
from bbtemplate._tracked import Tracked


class OptionalRules:
    """Asks `prune`, `dominance` and `indivisible` before a task is kept or branched."""

    def __init__(self, inner: Steps, rules: Any, ledger: Ledger, survivors: list[Entry]) -> None:
        self._inner, self._ledger, self._survivors = inner, ledger, survivors
        self._prune, self._dominance, self._indivisible = (
            getattr(rules, name) if overrides(ledger.problem, name) else None
            for name in ("prune", "dominance", "indivisible")
        )

    def as_steps(self) -> Steps:
        return attrs.evolve(
            self._inner,
            keep=self.keep if self._prune or self._dominance else self._inner.keep,
            branch=self.branch if self._dominance or self._indivisible else self._inner.branch,
        )

    def keep(self, entry: Entry) -> None:
        task = entry[2]
        if self._prune and self._prune(task):
            self._note("pruned", task, "rule")
        elif (state := self._state(task)) and not self._ledger.dominance.admits(*state):
            self._note("pruned", task, "dominated")
        else:
            self._inner.keep(entry)

    def branch(self, entry: Entry) -> Iterable[Any]:
        bound, depth, task = entry
        try:
            if (state := self._state(task)) and self._ledger.dominance.has_beaten(*state):
                self._note("pruned", task, "dominated")
                return ()
            if self._indivisible and self._indivisible(task):
                self._ledger.set_aside(Block([task], [bound], [depth], [0]), bound)
                self._note("set_aside", task)
                return ()
        except BaseException:
            self._survivors.append(entry)
            raise
        return self._inner.branch(entry)

    def _state(self, task: object) -> tuple[Hashable, float | None] | None:
        returned = self._dominance(task) if self._dominance else None
        if returned is None:
            return None
        try:
            state, value = returned
            hash(state)
        except (TypeError, ValueError):
            expected = "(hashable state, value so far) or None"
            raise bad_return("dominance", task, returned, expected) from None
        if value is None:
            return state, None
        return state, self._ledger.sign * checked_number("dominance", task, value)

    def _note(self, kind: str, task: Tracked, reason: str | None = None) -> None:
        if self._ledger.watch:
            self._ledger.watch.note(kind, task.id, reason)


class Watched:
    """Numbers the tasks, which are `Tracked`, and tells a `Watch` what happens to each."""

    def __init__(self, inner: Steps, ledger: Ledger, watch: Watch) -> None:
        self._inner, self._ledger, self._watch = inner, ledger, watch
        self._parent: Entry = -float("inf"), -1, Tracked(None)

    def as_steps(self) -> Steps:
        names = "branch", "bound", "prune", "prune_overtaken", "keep"
        return attrs.evolve(self._inner, **{name: getattr(self, name) for name in names})

    def branch(self, parent: Entry) -> Iterable[Any]:
        self._parent = _, _, task = parent
        self._watch.note("selected", task.id)
        children = self._inner.branch(parent)
        self._watch.note("branched", task.id)
        return children

    def bound(self, task: Tracked) -> float:
        floor, depth, parent = self._parent
        bound = max(self._inner.bound(task), floor)
        task.id = self._ledger.nodes + 1
        self._watch.bounded(task.id, parent.id, depth + 1, bound, task.task)
        return bound

    def prune(self, task: Tracked, bound: float) -> None:
        self._inner.prune(task, bound)
        self._watch.note("pruned", task.id, self._ledger.why_dropped(bound))

    def prune_overtaken(self, task: Tracked, bound: float) -> None:
        self._inner.prune(task, bound)  # one at a time, so that each has its event
        self._watch.note("pruned", task.id, "overtaken")

    def keep(self, entry: Entry) -> None:
        self._inner.keep(entry)
        self._watch.note("queued", entry[2].id)
