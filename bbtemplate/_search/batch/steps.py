"""The loop's steps for a `BatchProblem`. A block leaves one place only on reaching the next."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from time import perf_counter
from typing import Any, cast

import numpy as np

from bbtemplate._problem import Array, BatchProblem
from bbtemplate._search import checks
from bbtemplate._search.batch.optional_rules import OptionalRules
from bbtemplate._search.batch.pools import BatchPool
from bbtemplate._search.batch.sizes import BatchSizes
from bbtemplate._search.block import Block, least
from bbtemplate._search.ledger import Ledger, Pause
from bbtemplate._values.numbers import as_number, float_above


class ArraySteps:
    """Each step calls a rule for a block of tasks, checks the answer and keeps accounts."""

    def __init__(
        self,
        new_pool: Callable[[], BatchPool],
        sizes: BatchSizes,
        optional: OptionalRules,
        ledger: Ledger,
    ) -> None:
        self.pool = new_pool()
        self.unbounded: deque[Block] = deque()
        self.survivors: list[Block] = []
        """Bounded, and on their way into the pool."""
        self.kept = self.survivors
        """Where new tasks go. That is another list while the search holds them."""
        self.task_bytes = 1
        self._new_pool, self._sizes, self._ledger = new_pool, sizes, ledger
        self._problem = cast(BatchProblem[Any], ledger.problem)
        self._incumbents = ledger.incumbents
        self._optional = optional

    def select(self) -> Block:
        return self.pool.pop(self._sizes.to_branch(self._ledger.last_id, self.pool.is_plunging))

    def prune_overtaken(self, selected: Block) -> Block:
        """If these were the best tasks of the pool and none is left, the others go with them."""
        ledger, left = self._ledger, self._drop(selected, "overtaken")
        if not left and not ledger.watch and self.pool.exhausted(self._incumbents.cutoff):
            ledger.dropped = min(ledger.dropped, self.pool.lowest_bound())
            self.pool = self._new_pool()
        return left

    def branch(self, block: Block) -> Iterator[Block]:
        try:
            self._sizes.in_hand = len(block)
            block = self._optional.without_dominated(block, queued=True)
            block = self._optional.without_indivisible(block)
            if block:
                self._split(block)
        except BaseException:
            self.survivors.append(block)
            raise
        return self.batches_to_bound()

    def batches_to_bound(self, may_wait: bool = True) -> Iterator[Block]:
        """The unbounded tasks, within the limits. A batch stays until the loop is done with it."""
        ledger = self._ledger
        while self.unbounded:
            if ledger.nodes >= ledger.last_node or (may_wait and perf_counter() >= ledger.deadline):
                raise Pause
            waiting, size = self.unbounded[0], self._sizes.to_bound()
            batch = waiting[:size] if size < len(waiting) else waiting
            self._sizes.in_hand, may_wait = len(batch), True
            yield batch
            self.unbounded.popleft()
            if size < len(waiting):
                self.unbounded.appendleft(waiting[size:])
            ledger.nodes += len(batch)

    def bound(self, children: Block) -> Block:
        tasks = children.tasks
        self.task_bytes = tasks[:1].nbytes or 1
        returned = checks.checked_numbers("bound", tasks, self._problem.bound(tasks))
        bounds = checks.costs_below(self._ledger.sign, returned)
        np.maximum(bounds, children.bounds, out=bounds)  # what holds for a parent holds for a child
        block = Block(tasks, bounds, children.depths, self.new_ids(len(tasks)))
        if watch := self._ledger.watch:
            columns = [c.tolist() for c in (block.ids, children.ids, block.depths, bounds)]
            for id, parent, depth, bound, task in zip(*columns, tasks, strict=True):
                watch.bounded(id, parent, depth, bound, task)
        return block

    def candidate(self, block: Block) -> tuple[Array, Any, Block] | None:
        """Values, their solutions, and the feasible tasks, which alone were asked."""
        if least(block.bounds) >= self._incumbents.threshold:
            return None
        has_infeasible = block.bounds.item(block.bounds.argmax()) == math.inf
        feasible = block.where(block.bounds < math.inf) if has_infeasible else block
        tasks = feasible.tasks
        returned = self._problem.candidate(tasks)
        if returned is None:
            return None
        values, solutions = checks.checked_pair("candidate", tasks, returned, "(values, solutions)")
        count = checks.checked_length("candidate", tasks, solutions)
        return checks.checked_numbers("candidate", tasks, values, count), solutions, feasible

    def offer(self, found: tuple[Array, Any, Block], block: Block) -> None:
        (values, solutions, feasible), ledger = found, self._ledger
        costs = checks.costs_below(ledger.sign, values)
        promising = (costs < float_above(self._incumbents.threshold)).nonzero()[0]
        if not len(promising):
            return
        # A rule need not say whose each solution is. But none can beat the best of the bounds.
        best = int(block.bounds.argmin())
        ledger.compare_with_bound(float(costs.min()), block.bounds.item(best), block.tasks[best])
        for row in promising[costs[promising].argsort(kind="stable")].tolist():
            if costs.item(row) >= self._incumbents.threshold:
                break
            cost = ledger.sign * cast(float, as_number(values[row]))
            id = feasible.ids.item(row if len(values) == len(feasible) else 0)
            ledger.offer(cost, _own(solutions[row]), id)

    def prune(self, block: Block) -> Block:
        block = self._optional.without_pruned(self._drop(block))
        return self._optional.without_dominated(block, queued=False)

    def keep(self, block: Block) -> None:
        self._ledger.note("queued", block)
        self.kept.append(block)

    def queue(self) -> None:
        self._sizes.in_hand = 0
        while self.survivors:
            if self.survivors[-1]:
                self.pool.push(self.survivors[-1])
            self.survivors.pop()
            self._ledger.peak_pool = max(self._ledger.peak_pool, len(self.pool))

    def new_ids(self, count: int) -> Array:
        self._ledger.last_id += count
        return np.arange(self._ledger.last_id - count + 1, self._ledger.last_id + 1)

    def _split(self, block: Block) -> None:
        self._sizes.in_hand = len(block)
        self._ledger.note("selected", block)
        children, parents = checks.checked_family(block.tasks, self._problem.branch(block.tasks))
        self._ledger.branched += len(block)
        self._sizes.grow(len(children))
        self._ledger.note("branched", block)
        if len(children):
            bounds, ids = block.bounds.take(parents), block.ids.take(parents)
            depths = (block.depths + 1).take(parents)
            self.unbounded.append(Block(children, bounds, depths, ids, bounded=False))

    def _drop(self, block: Block, reason: str | None = None) -> Block:
        """The block without the tasks whose bounds do not beat the cutoff."""
        ledger = self._ledger
        alive = block.bounds < float_above(self._incumbents.cutoff)
        survivors = block.where(alive)
        if survivors is not block:
            ledger.dropped = min(ledger.dropped, least(np.where(alive, math.inf, block.bounds)))
            if ledger.watch:
                dropped = block.where(~alive)
                for id, bound in zip(dropped.ids.tolist(), dropped.bounds.tolist(), strict=True):
                    ledger.watch.note("pruned", id, reason or ledger.why_dropped(bound))
        return survivors


def _own(solution: Any) -> Any:
    """A solution that is a view would keep its whole batch alive, and change with it."""
    return solution.copy() if isinstance(solution, np.ndarray | np.void) else solution
