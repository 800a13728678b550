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
from bbtemplate._problem import Problem, overrides
from bbtemplate._rules.tracked import Tracked, Tracker, untracked
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.checks import (
    checked_children,
    checked_priority,
    checked_roots,
    checked_state,
)
from bbtemplate._search.dominance import Reached
from bbtemplate._search.ledger import Ledger, Watch
from bbtemplate._search.loop_search import Beam
from bbtemplate._search.python_search import PythonSearch
from bbtemplate._search.single import pools
from bbtemplate._search.single.auto import Auto
from bbtemplate._search.single.steps import Family
from bbtemplate._search.single.users_queue import UsersQueue
from bbtemplate._search.single.wrappers import steps_for
from bbtemplate._search.steps import Entry

_MOST_GIVEN = 4096


class SingleSearch(PythonSearch):
    """The search of a `Problem`.

    However the loop is left, by a limit or by an exception, every open task is in the pool, among
    the survivors or in a waiting family. So the lowest bound of those three is always true.
    """

    def __init__(
        self,
        ledger: Ledger,
        settings: Settings,
        watch: Watch | None = None,
        beam: Beam | None = None,
        rules: Any = None,
    ) -> None:
        """`rules`, if given, stands in for the problem."""
        super().__init__(ledger, settings, watch, beam)
        problem: Any = ledger.problem if rules is None else rules
        if watch and not ledger.tracker:
            ledger.tracker = Tracker(records_paths=False)
        self._rules: Any = _TrackedRules(problem, ledger.tracker) if ledger.tracker else problem
        self._pool = self._new_pool()
        self._steps = steps_for(self._rules, self._pool, self._table, ledger)
        self._survivors = self._steps.survivors
        self._waiting: deque[Family] = deque()
        if beam:
            self.hold()

    def _run_loop(self) -> None:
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
        match "beam" if self._beam else self._settings.selection:
            case "auto":
                return Auto(self._ledger.incumbents, self._settings.memory_budget)
            case "best":
                return pools.BestFirst()
            case "depth":
                return pools.DepthFirst()
            case "breadth" | "beam":
                return pools.BreadthFirst()
            case "priority":
                return pools.ByPriority(partial(_priority, self._rules))
            case own:
                return UsersQueue(own, self._ledger.sign, untracked)

    def _add_roots(self, bound: float) -> None:
        if tracker := self._ledger.tracker:
            roots = tracker.adopt(checked_roots(tracker.ask_for_roots(self._ledger.roots)))
        else:
            roots = checked_roots(self._ledger.roots())
        if roots:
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

    def hold(self) -> None:
        self._steps.hold()

    def _take_kept(self) -> Parcel:
        if (kept := self._steps.kept) is self._survivors or not kept:
            return []
        block = self._numbered(kept)
        kept.clear()
        return [block]

    def _numbered(self, entries: list[Entry]) -> Block:
        block = _block(entries)
        if self._ledger.watch:
            block.ids = [task.id for task in block.tasks]
        return block

    def _states(self, block: Block) -> Sequence[Reached]:
        if not overrides(self._ledger.problem, "dominance"):
            return [None] * len(block)
        rule, sign = self._rules.dominance, self._ledger.sign
        return [checked_state(task, rule(self._fitted(task)), sign) for task in block.tasks]

    def _priority_keys(self, block: Block) -> list[list[float]]:
        return [[-x for x in _priority(self._rules, self._fitted(task))] for task in block.tasks]

    def is_short_of_memory(self) -> bool:
        return isinstance(self._pool, Auto) and self._pool.is_full

    def snapshot(self) -> Parcel:
        blocks = [self._numbered([*self._survivors, *self._pool.entries()])]
        blocks += [_unbounded(parent, children) for parent, children in self._waiting]
        return [block for block in blocks if block] + super().snapshot()

    def _count(self) -> int:
        unbounded = sum([len(children) for _, children in self._waiting])
        return self._pool.size + len(self._survivors) + unbounded + super()._count()

    def has_unbounded(self) -> bool:
        return bool(self._waiting)

    def _lowest_bound(self) -> float:
        others = self._survivors + [parent for parent, _ in self._waiting]
        return min(self._pool.lowest_bound(), super()._lowest_bound(), *map(itemgetter(0), others))


class _TrackedRules:
    """Stands in for the problem. It unwraps each task for the rule, and wraps the new ones."""

    def __init__(self, problem: Problem[Any, Any], tracker: Tracker) -> None:
        self._problem, self._tracker = problem, tracker

    def branch(self, parent: Tracked) -> list[Tracked]:
        children = checked_children(parent, self._tracker.ask(self._problem.branch, parent))
        return self._tracker.adopt(children)

    def __getattr__(self, rule: str) -> Any:
        """The other rules, which make no tasks."""
        return partial(self._tracker.ask, getattr(self._problem, rule))


def _priority(rules: Any, task: Any) -> tuple[float, ...]:
    return checked_priority(task, rules.priority(task))


def _block(entries: list[Entry]) -> Block:
    bounds, depths, tasks = (list(map(itemgetter(column), entries)) for column in range(3))
    return Block(tasks, bounds, depths, range(len(entries)))


def _unbounded(parent: Entry, children: Sequence[Any]) -> Block:
    (bound, depth, _), count = parent, len(children)
    return Block(list(children), [bound] * count, [depth + 1] * count, range(count), False)
