"""Branch and bound over arrays of tasks: the steps of `single`, for many tasks at once."""

import math
from collections import deque
from time import perf_counter
from typing import Any, cast

import numpy as np

from bbtemplate._numbers import as_number, float_above
from bbtemplate._options import Settings
from bbtemplate._problem import Array, BatchProblem
from bbtemplate._search import checks
from bbtemplate._search.base import Search, Watch
from bbtemplate._search.block import Block, Parcel, compact
from bbtemplate._search.ledger import NODES, Ledger, Pause
from bbtemplate._search.pools import (
    Auto,
    BestFirst,
    BreadthFirst,
    ByKey,
    DepthFirst,
    OneByOne,
    Pool,
)
from bbtemplate._search.users_queue import UsersQueue

_MOST_AT_ONCE = 2**16  # tasks bounded in one call, or given away in one message
_MOST_BYTES_GIVEN = 2**22  # packing more would hold up the giver and the thief alike
_RAMP = 8  # a batch is at most this fraction of the tasks seen
_DIVE_BATCHES = 16  # in the first dive, its size doubles once in so many batches


class BatchSearch(Search):
    """The search of a `BatchProblem`. A block leaves one place only on reaching the next."""

    def __init__(self, ledger: Ledger, settings: Settings, watch: Watch | None = None) -> None:
        super().__init__(ledger, settings, watch)
        self._problem = cast(BatchProblem[Any], ledger.problem)
        self._settings = settings
        self._pool = self._new_pool()
        self._unbounded: deque[Block] = deque()
        self._survivors: list[Block] = []  # bounded, and on their way into the pool
        self._last_id = 0
        self._task_bytes = 1
        self._batches = 0
        self._affordable: float = math.inf  # the batch size that the budgets seem to allow

    def _loop(self) -> None:
        while True:
            self._queue_survivors()
            if self._unbounded and self._ledger.nodes < self._last_node:
                self._bound_next()
            elif self._pool and not self._unbounded:
                self._select_and_branch()
            else:
                return
            if perf_counter() >= self._ledger.deadline:
                return

    def _select_and_branch(self) -> None:
        size = min(self._settings.batch_size or 1, self._ramp(), self._affordable)
        block = self._drop(self._pool.pop(int(size)), "overtaken")
        if not block:
            self._drop_pool_if_exhausted()
            return
        try:
            if self._has_dominance:
                block = self._without_dominated(block, queued=True)
            if self._has_indivisible and block:
                block = self._without_indivisible(block)
            if not block:
                return
            self._note("selected", block)
            children, parents = checks.checked_family(
                block.tasks, self._problem.branch(block.tasks)
            )
        except BaseException as stop:
            self._survivors.append(block)
            self._retry_smaller(stop, len(block))
            return
        self._ledger.branched += len(block)
        self._affordable *= 2
        self._batches += 1
        self._note("branched", block)
        if len(children):
            bounds, depths, ids = (column.take(parents) for column in block.columns[1:])
            self._unbounded.append(Block(children, bounds, depths + 1, ids, bounded=False))

    def _ramp(self) -> float:
        """A batch is a small part of the work so far, so that a small search wastes little."""
        seen = 1 + self._last_id // _RAMP
        # Until there is a solution batches grow slowly, or wide trees would never see a leaf.
        return seen if self._incumbents.found else min(seen, 1 << self._batches // _DIVE_BATCHES)

    def _bound_next(self) -> None:
        waiting = self._unbounded[0]
        size = int(min(_MOST_AT_ONCE, self._ledger.remaining(NODES), self._affordable))
        children = waiting[:size] if size < len(waiting) else waiting
        try:
            block = self._bound(children)
            self._offer_candidates(block)
            block = self._drop(block)
            if self._has_prune and block:
                pruned = checks.checked_mask("prune", block.tasks, self._problem.prune(block.tasks))
                block = self._without(block, pruned, "pruned", "rule")
            if self._has_dominance and block:
                block = self._without_dominated(block, queued=False)
        except BaseException as stop:
            self._retry_smaller(stop, len(children))
            return
        self._unbounded.popleft()
        if size < len(waiting):
            self._unbounded.appendleft(waiting[size:])
        self._ledger.nodes += len(children)
        self._note("queued", block)
        self._survivors.append(block)

    def _bound(self, children: Block) -> Block:
        tasks = children.tasks
        self._task_bytes = tasks[:1].nbytes or 1
        returned = checks.checked_numbers("bound", tasks, self._problem.bound(tasks))
        bounds = checks.costs_below(self._sign, returned)
        np.maximum(bounds, children.bounds, out=bounds)
        block = Block(tasks, bounds, children.depths, self._new_ids(len(tasks)))
        if self._watch:
            columns = block.ids, children.ids, block.depths, bounds
            for row, task in zip(
                zip(*[c.tolist() for c in columns], strict=True), tasks, strict=True
            ):
                self._watch.bounded(row[0], row[1], row[2], row[3], task)
        return block

    def _offer_candidates(self, block: Block) -> None:
        incumbents = self._incumbents
        if float(block.bounds.min()) >= incumbents.threshold:
            return
        feasible = block.where(block.bounds < math.inf)
        tasks = feasible.tasks
        returned = self._problem.candidate(tasks)
        if returned is None:
            return
        values, solutions = checks.checked_pair("candidate", tasks, returned, "(values, solutions)")
        count = checks.checked_length("candidate", tasks, solutions)
        values = checks.checked_numbers("candidate", tasks, values, count)
        costs = checks.costs_below(self._sign, values)
        rows = (costs < float_above(incumbents.threshold)).nonzero()[0]
        for row in rows[costs[rows].argsort(kind="stable")].tolist():
            if costs.item(row) >= incumbents.threshold:
                break
            cost, solution = self._sign * cast(float, as_number(values[row])), _own(solutions[row])
            if self._ledger.offer(cost, solution):
                # A rule that returns fewer solutions than tasks does not say whose they are.
                self._announce(feasible.ids.item(row if count == len(tasks) else 0), cost, solution)

    def _drop(self, block: Block, reason: str | None = None) -> Block:
        """The block without the tasks whose bounds do not beat the cutoff."""
        alive = block.bounds < float_above(self._incumbents.cutoff)
        survivors = block.where(alive)
        if survivors is not block:
            lowest = np.where(alive, math.inf, block.bounds).min()
            self._ledger.dropped = min(self._ledger.dropped, float(lowest))
            if self._watch:
                dropped = block.where(~alive)
                for id, bound in zip(dropped.ids.tolist(), dropped.bounds.tolist(), strict=True):
                    self._watch.note("pruned", id, reason or self._why_dropped(bound))
        return survivors

    def _drop_pool_if_exhausted(self) -> None:
        if not self._watch and self._pool.exhausted(self._incumbents.cutoff):
            self._ledger.dropped = min(self._ledger.dropped, self._pool.lowest_bound())
            self._pool = self._new_pool()

    def _without_dominated(self, block: Block, queued: bool) -> Block:
        tasks, table = block.tasks, self._ledger.dominance
        returned = self._problem.dominance(tasks)
        if returned is None:
            return block
        states, values = checks.checked_pair("dominance", tasks, returned, "(states, values)")
        checks.checked_length("dominance", tasks, states, len(tasks))
        states = np.asarray(states)
        keys = states.tolist() if states.ndim == 1 else [row.tobytes() for row in states]
        costs: list[Any] = [None] * len(tasks)
        if values is not None:
            numbers = checks.checked_numbers("dominance", tasks, values).tolist()
            costs = [self._sign * number for number in numbers]
        if queued:
            dominated = np.array(list(map(table.has_beaten, keys, costs)))
        else:
            dominated = ~np.array(list(map(table.admits, keys, costs)))
        return self._without(block, dominated, "pruned", "dominated")

    def _without_indivisible(self, block: Block) -> Block:
        returned = self._problem.indivisible(block.tasks)
        indivisible = checks.checked_mask("indivisible", block.tasks, returned)
        if not indivisible.any():
            return block
        aside = block.take(indivisible.nonzero()[0])
        self._ledger.set_aside(aside, float(aside.bounds.min()))
        return self._without(block, indivisible, "set_aside")

    def _without(self, block: Block, gone: Array, kind: str, reason: str | None = None) -> Block:
        if self._watch:
            self._note(kind, block.where(gone), reason)
        return block.where(~gone)

    def _note(self, kind: str, block: Block, reason: str | None = None) -> None:
        if self._watch:
            for id in block.ids.tolist():
                self._watch.note(kind, id, reason)

    def _retry_smaller(self, stop: BaseException, size: int) -> None:
        """If a budget does not cover a batch, half of it may do. Anything else ends the loop."""
        if not (isinstance(stop, Pause) and self._ledger.wanted and size > 1):
            raise stop
        self._ledger.wanted = None
        self._affordable = float(size // 2)

    def _queue_survivors(self) -> None:
        while self._survivors:
            if self._survivors[-1]:
                self._pool.push(self._survivors[-1])
            self._survivors.pop()
            self._ledger.peak_pool = max(self._ledger.peak_pool, len(self._pool))

    def _new_ids(self, count: int) -> Array:
        self._last_id += count
        return np.arange(self._last_id - count + 1, self._last_id + 1)

    def _new_pool(self) -> Pool:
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
                return ByKey(lambda block: _priority_keys(block.tasks, priority(block.tasks)))
            case own:
                return OneByOne(UsersQueue(own, self._sign))

    def _add_roots(self, bound: float) -> None:
        roots = checks.checked_root_array(self._problem.roots())
        if len(roots):
            zeros = np.zeros(len(roots), dtype=np.int64)
            bounds = np.full(len(roots), -float_above(-bound))
            self._unbounded.append(Block(roots, bounds, zeros, zeros, bounded=False))

    def give(self) -> Parcel:
        count = min(_MOST_AT_ONCE, 1 + _MOST_BYTES_GIVEN // self._task_bytes, self._count() // 2)
        if count == 0:
            return []
        if self._pool:
            return [self._pool.spare(count)]
        blocks = self._survivors if any(self._survivors) else self._unbounded
        largest = max(range(len(blocks)), key=lambda index: len(blocks[index]))
        block = blocks[largest]
        if len(block) > 1:
            blocks[largest] = block[1::2]
        else:
            del blocks[largest]
        return [block[::2]]

    def take(self, parcel: Parcel) -> None:
        for block in compact(parcel):
            tasks = np.require(block.tasks, requirements=["C_CONTIGUOUS", "ALIGNED", "WRITEABLE"])
            ids = self._new_ids(len(block))
            arrived = Block(tasks, block.bounds, block.depths, ids, block.bounded)
            (self._survivors if block.bounded else self._unbounded).append(arrived)

    def snapshot(self) -> Parcel:
        return self._unqueued() + self._pool.blocks()

    def _unqueued(self) -> list[Block]:
        return [block for block in (*self._unbounded, *self._survivors) if block]

    def _count(self) -> int:
        return len(self._pool) + sum(map(len, self._unqueued()))

    def _has_unbounded(self) -> bool:
        return bool(self._unbounded)

    def _lowest_bound(self) -> float:
        others = [float(block.bounds.min()) for block in self._unqueued()]
        return min([self._pool.lowest_bound(), *others])


def _priority_keys(tasks: Array, returned: object) -> Array:
    return checks.costs_below(-1, checks.checked_numbers("priority", tasks, returned))


def _own(solution: Any) -> Any:
    """A solution that is a view would keep its whole batch alive, and change with it."""
    return solution.copy() if isinstance(solution, np.ndarray | np.void) else solution
