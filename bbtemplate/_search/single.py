"""Branch and bound, one task at a time. Start reading at `SingleSearch._loop`."""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from time import perf_counter
from typing import Any, TypeAlias, cast

from bbtemplate._errors import bad_return
from bbtemplate._options import Settings
from bbtemplate._problem import Problem
from bbtemplate._search.base import Search, Watch
from bbtemplate._search.block import Block, Parcel
from bbtemplate._search.checks import checked_children, checked_number, checked_roots
from bbtemplate._search.ledger import Ledger, Pause
from bbtemplate._search.queues import (
    Auto,
    BestFirst,
    BreadthFirst,
    ByPriority,
    DepthFirst,
    Entry,
    EntryQueue,
)
from bbtemplate._search.users_queue import UsersQueue

Family: TypeAlias = tuple[Entry, Sequence[Any]]
"""A task that was branched, and those of its children that are not yet bounded."""

_FEW = 2  # so many children are bounded without a look at the clock in between
_MOST_GIVEN = 4096


class SingleSearch(Search):
    """The search of a `Problem`.

    However the loop is left, by a limit or by an exception, every open task is in the queue,
    among the survivors or in a waiting family. So the lowest bound of those three is always true.
    """

    def __init__(self, ledger: Ledger, settings: Settings, watch: Watch | None = None) -> None:
        super().__init__(ledger, settings, watch)
        self._problem = cast(Problem[Any, Any], ledger.problem)
        self._settings = settings
        self._queue = self._new_queue()
        self._survivors: list[Entry] = []  # bounded, and queued once their siblings are too
        self._waiting: deque[Family] = deque()
        self._next_id = 1

    def _loop(self) -> None:
        """Bound the children of each selected task, try their candidates, prune or keep them."""
        ledger, incumbents, watch = self._ledger, self._incumbents, self._watch
        bound_of, candidate_of = self._problem.bound, self._problem.candidate
        maximise, more_rules = self._sign < 0, self._has_prune or self._has_dominance
        survivors, id, last_node = self._survivors, self._next_id, self._last_node

        for parent, children in self._select_and_branch():
            parent_bound, depth, first = parent[0], parent[2] + 1, id
            near_a_limit = len(children) > _FEW or ledger.nodes + _FEW > last_node
            try:
                for task in children:
                    if near_a_limit:
                        self._mind_limits(has_advanced=id != first)

                    bound = bound_of(task)
                    if (type(bound) is not float and type(bound) is not int) or bound != bound:
                        bound = checked_number("bound", task, bound)
                    if maximise:
                        bound = -bound
                    if bound < parent_bound:
                        bound = parent_bound
                    if watch:
                        watch.bounded(id, parent[1], depth, bound, task)

                    promising = bound < incumbents.cutoff
                    if promising or bound < incumbents.threshold:
                        candidate = candidate_of(task)
                        if candidate is not None and self._offer(candidate, task, id):
                            promising = bound < incumbents.cutoff

                    if not promising:
                        if bound < ledger.dropped:
                            ledger.dropped = bound
                        if watch:
                            watch.note("pruned", id, self._why_dropped(bound))
                    elif not (more_rules and self._is_pruned(task, id)):
                        survivors.append((bound, id, depth, task))
                        if watch:
                            watch.note("queued", id)
                    ledger.nodes += 1
                    self._next_id = id = id + 1
            except BaseException:
                self._waiting.appendleft((parent, children[id - first :]))
                raise

    def _select_and_branch(self) -> Iterator[Family]:
        """Queue the survivors and branch the next task, until none is left or the time is up."""
        ledger, incumbents, watch = self._ledger, self._incumbents, self._watch
        branch, queue = self._problem.branch, self._queue
        more_rules = self._has_dominance or self._has_indivisible
        survivors, is_late = self._survivors, False

        while self._waiting:
            if is_late:
                return
            yield self._waiting.popleft()
            is_late = perf_counter() >= self._ledger.deadline

        while True:
            if survivors:
                queue.push(survivors)
                survivors.clear()
                if queue.size > ledger.peak_pool:
                    ledger.peak_pool = queue.size
            if is_late or not queue.size:
                return

            entry = queue.pop()
            children: Any = None
            try:
                if entry[0] >= incumbents.cutoff:
                    self._drop_overtaken(entry)
                elif not (more_rules and self._is_settled(entry)):
                    if watch:
                        watch.note("selected", entry[1])
                    children = branch(entry[3])
                    if type(children) is not tuple and type(children) is not list:
                        children = checked_children(entry[3], children)
                    ledger.branched += 1
                    if watch:
                        watch.note("branched", entry[1])
            except BaseException:
                survivors.append(entry)
                raise
            if children:
                yield entry, children
            is_late = perf_counter() >= self._ledger.deadline

    def _mind_limits(self, has_advanced: bool) -> None:
        if self._ledger.nodes >= self._last_node:
            raise Pause
        if has_advanced and perf_counter() >= self._ledger.deadline:
            raise Pause

    def _offer(self, candidate: Any, task: object, id: int) -> bool:
        """Make a candidate the incumbent if it is better, and say whether it was."""
        try:
            value, solution = candidate
        except (TypeError, ValueError):
            raise bad_return("candidate", task, candidate, "(value, solution) or None") from None
        if (type(value) is not float and type(value) is not int) or value != value:
            value = checked_number("candidate", task, value, "(value, solution), a number first")
        cost = value if self._sign > 0 else -value
        if cost >= self._incumbents.threshold or not self._ledger.offer(cost, solution):
            return False
        self._announce(id, cost, solution)
        return True

    def _is_pruned(self, task: object, id: int) -> bool:
        """Ask the optional rules about a task that was just bounded."""
        if self._has_prune and self._problem.prune(task):
            reason = "rule"
        elif (state := self._state(task)) and not self._ledger.dominance.admits(*state):
            reason = "dominated"
        else:
            return False
        if self._watch:
            self._watch.note("pruned", id, reason)
        return True

    def _is_settled(self, entry: Entry) -> bool:
        """Ask the optional rules about a task that is about to be branched."""
        bound, id, _, task = entry
        ledger = self._ledger
        if (state := self._state(task)) and ledger.dominance.has_beaten(*state):
            if self._watch:
                self._watch.note("pruned", id, "dominated")
            return True
        if self._has_indivisible and self._problem.indivisible(task):
            ledger.set_aside(_block([entry]), bound)
            if self._watch:
                self._watch.note("set_aside", id)
            return True
        return False

    def _state(self, task: object) -> tuple[Hashable, float | None] | None:
        returned = self._problem.dominance(task) if self._has_dominance else None
        if returned is None:
            return None
        try:
            state, value = returned
            hash(state)
        except (TypeError, ValueError):
            expected = "(hashable state, value so far) or None"
            raise bad_return("dominance", task, returned, expected) from None
        return state, None if value is None else self._sign * checked_number(
            "dominance", task, value
        )

    def _drop_overtaken(self, entry: Entry) -> None:
        ledger = self._ledger
        ledger.dropped = min(ledger.dropped, entry[0])
        if self._watch:
            self._watch.note("pruned", entry[1], "overtaken")
        else:
            lowest = self._queue.clear_if_all_reach(self._incumbents.cutoff)
            ledger.dropped = min(ledger.dropped, lowest)

    def _new_queue(self) -> EntryQueue:
        match self._settings.selection:
            case "auto":
                return Auto(self._incumbents, self._settings.memory_budget)
            case "best":
                return BestFirst()
            case "depth":
                return DepthFirst()
            case "breadth":
                return BreadthFirst()
            case "priority":
                priority = self._problem.priority
                return ByPriority(lambda task: checked_number("priority", task, priority(task)))
            case own:
                return UsersQueue(own, self._sign)

    def _add_roots(self, bound: float) -> None:
        if roots := checked_roots(self._problem.roots()):
            self._waiting.append(((bound, 0, -1, None), roots))

    def give(self) -> Parcel:
        if self._count() < 2:
            return []
        if self._queue.size:
            return [_block(self._queue.spare(min(_MOST_GIVEN, max(1, self._queue.size // 2))))]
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
            rows = zip(block.bounds, block.depths, block.tasks, strict=True)
            if block.bounded:
                for bound, depth, task in rows:
                    self._survivors.append((bound, self._next_id, depth, task))
                    self._next_id += 1
            else:
                for (bound, depth), group in groupby(rows, key=lambda row: row[:2]):
                    self._waiting.append(((bound, 0, depth - 1, None), [row[2] for row in group]))

    def snapshot(self) -> Parcel:
        blocks = [_block([*self._survivors, *self._queue.entries()])]
        blocks += [_unbounded(parent, children) for parent, children in self._waiting]
        return [block for block in blocks if block]

    def _count(self) -> int:
        unbounded = sum([len(children) for _, children in self._waiting])
        return self._queue.size + len(self._survivors) + unbounded

    def _has_unbounded(self) -> bool:
        return bool(self._waiting)

    def _lowest_bound(self) -> float:
        others = self._survivors + [parent for parent, _ in self._waiting]
        return min([self._queue.lowest_bound(), *(entry[0] for entry in others)])


def _block(entries: list[Entry]) -> Block:
    bounds, depths, tasks = (list(map(itemgetter(column), entries)) for column in (0, 2, 3))
    return Block(tasks, bounds, depths, range(len(entries)))


def _unbounded(parent: Entry, children: Sequence[Any]) -> Block:
    count = len(children)
    return Block(list(children), [parent[0]] * count, [parent[2] + 1] * count, range(count), False)
