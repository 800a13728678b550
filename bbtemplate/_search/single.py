"""Branch and bound, one task at a time. Start reading at `SingleSearch._loop`."""

import math
from collections import deque
from collections.abc import Hashable
from itertools import groupby
from time import perf_counter
from typing import Any, cast

from .._errors import bad_return
from .._options import Settings
from .._problem import Problem
from .base import Search, Watch
from .block import Block, Parcel
from .checks import check_children, checked_number, checked_roots
from .ledger import Ledger
from .queues import Auto, BestFirst, BreadthFirst, ByPriority, DepthFirst, Entry, EntryQueue
from .users_queue import UsersQueue

_MOST_GIVEN = 4096


class SingleSearch(Search):
    """The search of a `Problem`.

    Every open task is in one of four places, even while a rule runs. So a limit or an exception
    can end the loop anywhere, and the lowest bound over those places is still true.
    """

    def __init__(self, ledger: Ledger, settings: Settings, watch: Watch | None = None) -> None:
        super().__init__(ledger, settings, watch)
        self._problem = cast(Problem[Any, Any], ledger.problem)
        self._settings = settings
        self._queue = self._new_queue()
        self._queued = 0
        self._order = 0  # minus the id of the task bounded last

        self._parent: Entry = (-math.inf, 0, -1, None)
        self._children: list[Any] = []  # of that parent, still unbounded, last first
        self._survivors: list[Entry] = []  # bounded, and queued once their siblings are too
        self._arrivals: deque[tuple[Entry, list[Any]]] = deque()  # more parents and children

    def _loop(self) -> None:
        while self._bound_children():
            if self._arrivals:
                self._parent, self._children = self._arrivals.popleft()
            elif self._queued:
                if not self._select_and_branch() and perf_counter() >= self._deadline:
                    return
            else:
                return

    def _select_and_branch(self) -> bool:
        """Take the next task from the queue, and say whether it had children."""
        entry = self._queue.pop()
        self._queued -= 1
        bound, order, _, task = entry
        if bound >= self._incumbents.cutoff:
            self._drop_overtaken(entry)
            return False
        try:
            if (self._has_dominance or self._has_indivisible) and self._is_settled(entry):
                return False
            if self._watch:
                self._watch.note("selected", -order)
            returned = self._problem.branch(task)
            try:
                children = [*returned]
            except TypeError:
                check_children(task, returned)
                raise
        except BaseException:
            self._survivors.append(entry)
            raise
        self._ledger.branched += 1
        if self._watch:
            self._watch.note("branched", -order)
        if not children:
            return False
        children.reverse()
        self._parent, self._children = entry, children
        return True

    def _bound_children(self) -> bool:
        """Bound the waiting children and queue the survivors. False if it is time to return."""
        problem, ledger, incumbents = self._problem, self._ledger, self._incumbents
        children, survivors, sign, watch = self._children, self._survivors, self._sign, self._watch
        parent_bound, parent_order, depth, _ = self._parent
        depth += 1
        in_time = True
        while children:
            if not in_time or ledger.nodes >= self._last_node:
                return False
            task = children[-1]

            bound = problem.bound(task)
            if (type(bound) is not float and type(bound) is not int) or bound != bound:
                bound = checked_number("bound", task, bound)
            bound *= sign
            if bound < parent_bound:
                bound = parent_bound
            order = self._order = self._order - 1
            if watch:
                watch.bounded(-order, -parent_order, depth, bound, task)

            if bound < incumbents.threshold:
                candidate = problem.candidate(task)
                if candidate is not None:
                    self._offer(candidate, task)

            if bound >= incumbents.cutoff:
                if bound < ledger.dropped:
                    ledger.dropped = bound
                if watch:
                    watch.note("pruned", -order, self._why_dropped(bound))
            elif not ((self._has_prune or self._has_dominance) and self._is_pruned(task)):
                survivors.append((bound, order, depth, task))
                if watch:
                    watch.note("queued", -order)

            children.pop()
            ledger.nodes += 1
            in_time = perf_counter() < self._deadline

        if survivors:
            self._queue.push(survivors)
            self._survivors = []
            self._queued += len(survivors)
            if self._queued > ledger.peak_pool:
                ledger.peak_pool = self._queued
        return in_time

    def _offer(self, candidate: Any, task: object) -> None:
        try:
            value, solution = candidate
        except (TypeError, ValueError):
            raise bad_return("candidate", task, candidate, "(value, solution) or None") from None
        if (type(value) is not float and type(value) is not int) or value != value:
            value = checked_number(
                "candidate", task, value, "(value, solution), with a number first"
            )
        cost = self._sign * value
        if cost < self._incumbents.threshold and self._ledger.offer(cost, solution):
            if self._watch:
                self._watch.found(-self._order, cost, solution)
            if self._eager:
                self._deadline = -math.inf

    def _is_pruned(self, task: object) -> bool:
        """Ask the optional rules about a task that was just bounded."""
        if self._has_prune and self._problem.prune(task):
            reason = "rule"
        elif (state := self._state(task)) and not self._ledger.dominance.admits(*state):
            reason = "dominated"
        else:
            return False
        if self._watch:
            self._watch.note("pruned", -self._order, reason)
        return True

    def _is_settled(self, entry: Entry) -> bool:
        """Ask the optional rules about a task that is about to be branched."""
        bound, order, _, task = entry
        ledger = self._ledger
        if (state := self._state(task)) and ledger.dominance.has_beaten(*state):
            if self._watch:
                self._watch.note("pruned", -order, "dominated")
            return True
        if self._has_indivisible and self._problem.indivisible(task):
            ledger.set_aside(_block([entry]), bound)
            if self._watch:
                self._watch.note("set_aside", -order)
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
            self._watch.note("pruned", -entry[1], "overtaken")
        elif self._queue.exhausted(self._incumbents.cutoff):
            ledger.dropped = min(ledger.dropped, self._queue.lowest_bound())
            self._queue, self._queued = self._new_queue(), 0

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
        roots = checked_roots(self._problem.roots())
        self._arrivals.append(((bound, 0, -1, None), roots[::-1]))

    def give(self) -> Parcel:
        count = min(_MOST_GIVEN, self._queued, self._count() // 2)
        if self._queued > 1:
            spared = self._queue.spare(min(count, self._queued // 2))
        elif count:
            spared = [self._queue.pop()]
        else:
            return self._give_unqueued()
        self._queued -= len(spared)
        return [_block(spared)]

    def _give_unqueued(self) -> Parcel:
        """With slow rules and many children, work is needed before any of it is queued."""
        if self._survivors and self._children:
            spared, self._survivors = self._survivors, []
            return [_block(spared)]
        half = len(self._children) // 2
        given, self._children = self._children[:half], self._children[half:]
        return [_unbounded(self._parent, given)] if given else []

    def take(self, parcel: Parcel) -> None:
        for block in parcel:
            rows = zip(block.bounds, block.depths, block.tasks, strict=True)
            if block.bounded:
                for bound, depth, task in rows:
                    self._order -= 1
                    self._survivors.append((bound, self._order, depth, task))
            else:
                for (bound, depth), group in groupby(rows, key=lambda row: row[:2]):
                    children = [task for _, _, task in group]
                    self._arrivals.append(((bound, 0, depth - 1, None), children[::-1]))

    def snapshot(self) -> Parcel:
        blocks = [_block([*self._survivors, *self._queue.entries()])]
        blocks += [_unbounded(parent, children) for parent, children in self._families()]
        return [block for block in blocks if block]

    def _families(self) -> list[tuple[Entry, list[Any]]]:
        return [(self._parent, self._children), *self._arrivals]

    def _count(self) -> int:
        unbounded = sum(len(children) for _, children in self._families())
        return self._queued + len(self._survivors) + unbounded

    def _has_unbounded(self) -> bool:
        return bool(self._children)

    def _lowest_bound(self) -> float:
        parents = [parent for parent, children in self._families() if children]
        others = [entry[0] for entry in self._survivors + parents]
        return min([self._queue.lowest_bound(), *others])


def _block(entries: list[Entry]) -> Block:
    bounds, depths, tasks = ([entry[column] for entry in entries] for column in (0, 2, 3))
    return Block(tasks, bounds, depths, range(len(entries)))


def _unbounded(parent: Entry, children: list[Any]) -> Block:
    count = len(children)
    return Block(children[::-1], [parent[0]] * count, [parent[2] + 1] * count, range(count), False)
