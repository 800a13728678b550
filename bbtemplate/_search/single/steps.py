"""The loop's steps for a `Problem`: each calls a rule, checks its answer and keeps accounts."""

from collections.abc import Iterable, Iterator, Sequence
from time import perf_counter
from typing import Any, TypeAlias

from bbtemplate._errors import bad_return
from bbtemplate._search.checks import checked_children, checked_number
from bbtemplate._search.ledger import Ledger, Pause
from bbtemplate._search.single.pools import Pool
from bbtemplate._search.steps import Entry, LoopSteps

Family: TypeAlias = tuple[Entry, Sequence[Any]]
"""A task that was branched, and those of its children that are not yet bounded."""

_FEW = 2  # so many children are bounded without a look at the limits in between
_NOBODY: Family = (0.0, 0, None), ()


class PlainSteps(LoopSteps):
    """The steps with no optional rule and nobody watching.

    Any rule may raise. What the loop has in hand at that moment is in `survivors` or is given by
    `take_unfinished`, so no task is lost.
    """

    pool: Pool

    def __init__(self, rules: Any, pool: Pool, ledger: Ledger) -> None:
        self.survivors: list[Entry] = []
        """Bounded, and queued once their siblings are too."""
        self.kept = self.survivors
        """Where new tasks go. That is another list while the search holds them."""
        self.pool, self._rules, self._ledger = pool, rules, ledger
        self.select, self.candidate, self.keep = pool.pop, rules.candidate, self.survivors.append
        self._sign, self._incumbents = ledger.sign, ledger.incumbents
        self._parent, self._children = _NOBODY
        self._nodes_before = 0

    def hold(self) -> None:
        self.kept = []
        self.keep = self.kept.append

    def branch(self, parent: Entry) -> Iterable[Any]:
        try:
            children: Sequence[Any] = self._rules.branch(parent[2])
            if type(children) is not tuple and type(children) is not list:
                children = checked_children(parent[2], children)
        except BaseException:
            self.survivors.append(parent)
            raise
        ledger = self._ledger
        ledger.branched += 1
        if not children:
            return children
        self._parent, self._children, self._nodes_before = parent, children, ledger.nodes
        is_safe = len(children) <= _FEW and ledger.nodes + _FEW <= ledger.last_node
        return children if is_safe else self._within_limits()

    def resume(self, family: Family) -> Iterable[Any]:
        """The children of a family that was waiting, for the loop to bound."""
        (self._parent, self._children), self._nodes_before = family, self._ledger.nodes
        return self._within_limits()

    def take_unfinished(self) -> Family:
        """The family that the loop was left in, without the children that it has dealt with."""
        family = self._parent, self._children[self._ledger.nodes - self._nodes_before :]
        self._parent, self._children = _NOBODY
        return family

    def bound(self, task: Any) -> float:
        value: float = self._rules.bound(task)
        if type(value) is int or (type(value) is float and value == value):  # as NaN is not
            return self._sign * value
        return self._sign * checked_number("bound", task, value)

    def offer(self, found: Any, task: Any, bound: float) -> None:
        try:
            value, solution = found
        except (TypeError, ValueError):
            raise bad_return("candidate", task, found, "(value, solution) or None") from None
        if not (type(value) is int or (type(value) is float and value == value)):
            value = checked_number("candidate", task, value, "(value, solution), a number first")
        cost = self._sign * value
        if cost < self._incumbents.threshold:
            self._ledger.compare_with_bound(cost, bound, task)
            self._ledger.offer(cost, solution)

    def prune(self, task: Any, bound: float) -> None:
        if bound < self._ledger.dropped:
            self._ledger.dropped = bound

    def prune_overtaken(self, task: Any, bound: float) -> None:
        """If this was the best task of the pool, the others go with it."""
        self.prune(task, min(bound, self.pool.clear_if_all_reach(self._incumbents.cutoff)))

    def queue(self) -> None:
        if self.survivors:
            pool = self.pool
            pool.push(self.survivors)
            self.survivors.clear()
            if pool.size > self._ledger.peak_pool:
                self._ledger.peak_pool = pool.size

    def _within_limits(self) -> Iterator[Any]:
        ledger = self._ledger
        for task in self._children:
            if ledger.nodes >= ledger.last_node:
                raise Pause
            if ledger.nodes > self._nodes_before and perf_counter() >= ledger.deadline:
                raise Pause
            yield task
