"""The open tasks of a `Problem` on one rank, and the steps that the loop gets for it."""

from collections import deque
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter
from time import perf_counter
from typing import Any

from bbtemplate._loop import branch_and_bound, evaluate
from bbtemplate._options import Settings
from bbtemplate._problem import Problem
from bbtemplate._rules.tracked import Tracked, Tracker, untracked
from bbtemplate._search.base import Search
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.checks import checked_children, checked_priority, checked_roots
from bbtemplate._search.ledger import Ledger, Watch
from bbtemplate._search.single import pools
from bbtemplate._search.single.auto import Auto
from bbtemplate._search.single.steps import Family
from bbtemplate._search.single.users_queue import UsersQueue
from bbtemplate._search.single.wrappers import steps_for
from bbtemplate._search.steps import Entry

_MOST_GIVEN = 4096


class SingleSearch(Search):
    """The search of a `Problem`.

    However the loop is left, by a limit or by an exception, every open task is in the pool, among
    the survivors or in a waiting family. So the lowest bound of those three is always true.
    """

    def __init__(
        self, ledger: Ledger, settings: Settings, watch: Watch | None = None, rules: Any = None
    ) -> None:
        """`rules`, if given, stands in for the problem."""
        super().__init__(ledger, settings, watch)
        problem: Any = ledger.problem if rules is None else rules
        if watch and not ledger.tracker:
            ledger.tracker = Tracker(records_paths=False)
        self._rules: Any = _TrackedRules(problem, ledger.tracker) if ledger.tracker else problem
        self._pool = self._new_pool()
        self._steps = steps_for(self._rules, self._pool, ledger)
        self._survivors = self._steps.survivors
        self._waiting: deque[Family] = deque()

    def _loop(self) -> None:
        """Finish what was left unfinished, and then run the loop."""
        try:
            while self._waiting:
                family = (bound, depth, _), _ = self._waiting.popleft()
                evaluate(self._steps.resume(family), bound, depth + 1, self._steps, self._ledger)
                if perf_counter() >= self._ledger.deadline:
                    return
            self._steps.queue()
            branch_and_bound(self._steps, self._ledger)
        finally:
            parent, children = self._steps.take_unfinished()
            if children:
                self._waiting.appendleft((parent, children))

    def _new_pool(self) -> pools.Pool:
        match self._settings.selection:
            case "auto":
                return Auto(self._ledger.incumbents, self._settings.memory_budget)
            case "best":
                return pools.BestFirst()
            case "depth":
                return pools.DepthFirst()
            case "breadth":
                return pools.BreadthFirst()
            case "priority":
                priority = self._rules.priority
                return pools.ByPriority(lambda task: checked_priority(task, priority(task)))
            case own:
                return UsersQueue(own, self._ledger.sign, untracked)

    def _add_roots(self, bound: float) -> None:
        if roots := checked_roots(self._rules.roots()):
            self._waiting.append(((bound, -1, None), roots))

    def give(self) -> Parcel:
        if self._count() < 2:
            return []
        if self._pool.size:
            return [_block(self._pool.spare(min(_MOST_GIVEN, max(1, self._pool.size // 2))))]
        # With slow rules and many children, work is asked for before any of it is queued.
        if self._survivors:
            spared = self._survivors[::2]
            del self._survivors[::2]
            return [_block(spared)]
        parent, children = self._waiting.pop()
        if len(children) > 1:
            self._waiting.append((parent, children[1::2]))
        return [_unbounded(parent, children[::2])]

    def take(self, parcel: Parcel) -> None:
        for block in parcel:
            entries = zip(block.bounds, block.depths, map(self._fitted, block.tasks), strict=True)
            if block.bounded:
                self._survivors += entries
            else:
                for (bound, depth), family in groupby(entries, key=itemgetter(0, 1)):
                    children = [task for _, _, task in family]
                    self._waiting.append(((bound, depth - 1, None), children))

    def _fitted(self, task: Any) -> Any:
        """A checkpoint may come from a run that tracked its tasks when this one does not."""
        if self._ledger.tracker is None:
            return untracked(task)
        return task if type(task) is Tracked else Tracked(task)

    def snapshot(self) -> Parcel:
        blocks = [_block([*self._survivors, *self._pool.entries()])]
        blocks += [_unbounded(parent, children) for parent, children in self._waiting]
        return [block for block in blocks if block]

    def _count(self) -> int:
        unbounded = sum([len(children) for _, children in self._waiting])
        return self._pool.size + len(self._survivors) + unbounded

    def _has_unbounded(self) -> bool:
        return bool(self._waiting)

    def _lowest_bound(self) -> float:
        others = self._survivors + [parent for parent, _ in self._waiting]
        return min([self._pool.lowest_bound(), *(bound for bound, _, _ in others)])


class _TrackedRules:
    """Stands in for the problem. It unwraps each task for the rule, and wraps the new ones."""

    def __init__(self, problem: Problem[Any, Any], tracker: Tracker) -> None:
        self._problem, self._tracker = problem, tracker

    def roots(self) -> list[Tracked]:
        return self._tracker.adopt(checked_roots(self._tracker.ask_for_roots(self._problem.roots)))

    def branch(self, parent: Tracked) -> list[Tracked]:
        children = checked_children(parent, self._tracker.ask(self._problem.branch, parent))
        return self._tracker.adopt(children)

    def __getattr__(self, rule: str) -> Any:
        """The other rules, which make no tasks."""
        return partial(self._tracker.ask, getattr(self._problem, rule))


def _block(entries: list[Entry]) -> Block:
    bounds, depths, tasks = (list(map(itemgetter(column), entries)) for column in range(3))
    return Block(tasks, bounds, depths, range(len(entries)))


def _unbounded(parent: Entry, children: Sequence[Any]) -> Block:
    (bound, depth, _), count = parent, len(children)
    return Block(list(children), [bound] * count, [depth + 1] * count, range(count), False)
