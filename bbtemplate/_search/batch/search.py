"""The open tasks of a `BatchProblem` on one rank, and the steps that the loop gets for it."""

from collections.abc import Sequence
from functools import partial
from operator import itemgetter
from time import perf_counter
from typing import Any, cast

import numpy as np

from bbtemplate._loop import branch_and_bound_in_batches, evaluate_in_batches
from bbtemplate._options import Selection, Settings
from bbtemplate._problem import Array, BatchProblem
from bbtemplate._search import checks
from bbtemplate._search.batch import pools
from bbtemplate._search.batch.optional_rules import OptionalRules
from bbtemplate._search.batch.sizes import MOST_AT_ONCE, BatchSizes
from bbtemplate._search.batch.steps import ArraySteps
from bbtemplate._search.block import Block, Parcel, compact
from bbtemplate._search.dominance import Reached
from bbtemplate._search.ledger import Ledger, Pause, Watch
from bbtemplate._search.loop_search import Beam
from bbtemplate._search.python_search import PythonSearch
from bbtemplate._search.single.users_queue import UsersQueue
from bbtemplate._values.numbers import float_above

_MOST_BYTES_GIVEN = 2**22  # packing more would hold up the giver and the thief alike


class BatchSearch(PythonSearch):
    """The search of a `BatchProblem`. Every open task is unbounded, a survivor, or in the pool."""

    def __init__(
        self,
        ledger: Ledger,
        settings: Settings,
        watch: Watch | None = None,
        beam: Beam | None = None,
    ) -> None:
        super().__init__(ledger, settings, watch, beam)
        np.empty(2**21)  # once glibc has freed this, it keeps freed batches mapped for reuse
        self._problem = cast(BatchProblem[Any], ledger.problem)
        self._sizes = BatchSizes(settings.batch_size or 1, ledger)
        self._optional = OptionalRules(self._table, ledger)
        new_pool = partial(_new_pool, ledger, "beam" if beam else settings.selection)
        self._steps = ArraySteps(new_pool, self._sizes, self._optional, ledger)
        self._unbounded, self._survivors = self._steps.unbounded, self._steps.survivors
        if beam:
            self.hold()

    @property
    def _pool(self) -> pools.BatchPool:
        return self._steps.pool

    def _run_loop(self) -> None:
        """Finish what was left unfinished, and then run the loop."""
        steps = self._steps
        try:
            was_unfinished = self.has_unbounded()
            evaluate_in_batches(steps.batches_to_bound(may_wait=False), steps)
            if not (was_unfinished and perf_counter() >= self._ledger.deadline):
                branch_and_bound_in_batches(steps, self._ledger)
        except Pause:
            self._sizes.shrink()  # the next call then tries a smaller batch

    def _add_roots(self, bound: float) -> None:
        roots = checks.checked_root_array(self._ledger.roots())
        if len(roots):
            zeros = np.zeros(len(roots), dtype=np.int64)
            bounds = np.full(len(roots), -float_above(-bound))
            self._unbounded.append(Block(roots, bounds, zeros, zeros, bounded=False))

    def give(self) -> Parcel:
        count = min(
            MOST_AT_ONCE, 1 + _MOST_BYTES_GIVEN // self._steps.task_bytes, self._count() // 2
        )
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
            ids = block.ids if self._ledger.watch else self._steps.new_ids(len(block))
            arrived = Block(tasks, block.bounds, block.depths, ids, block.bounded)
            (self._survivors if block.bounded else self._unbounded).append(arrived)

    def hold(self) -> None:
        self._steps.kept = []

    def _take_kept(self) -> Parcel:
        if (kept := self._steps.kept) is self._survivors:
            return []
        self.hold()
        return kept

    def _states(self, block: Block) -> Sequence[Reached]:
        return self._optional.states(block)

    def _priority_keys(self, block: Block) -> Array:
        return _priority_keys(self._problem, block)

    def is_short_of_memory(self) -> bool:
        return isinstance(self._pool, pools.BatchAuto) and self._pool.is_full

    def snapshot(self) -> Parcel:
        return self._unqueued() + self._pool.blocks() + super().snapshot()

    def _unqueued(self) -> list[Block]:
        return [block for block in (*self._unbounded, *self._survivors) if block]

    def _count(self) -> int:
        return len(self._pool) + sum(map(len, self._unqueued())) + super()._count()

    def has_unbounded(self) -> bool:
        return bool(self._unbounded)

    def _lowest_bound(self) -> float:
        others = map(Block.lowest_bound, self._unqueued())
        return min(self._pool.lowest_bound(), super()._lowest_bound(), *others)


def _new_pool(ledger: Ledger, selection: Selection) -> pools.BatchPool:
    match selection:
        case "auto":
            return pools.BatchAuto(ledger.incumbents, ledger.settings.memory_budget)
        case "best":
            return pools.BatchBestFirst()
        case "depth":
            return pools.BatchDepthFirst()
        case "breadth" | "beam":
            return pools.BatchBreadthFirst()
        case "priority":
            return pools.ByKey(partial(_priority_keys, ledger.problem))
        case own:
            return pools.TaskByTask(UsersQueue(own, ledger.sign, shown=itemgetter(1)))


def _priority_keys(problem: Any, block: Block) -> Array:
    returned = problem.priority(block.tasks)
    return checks.costs_below(-1, checks.checked_numbers("priority", block.tasks, returned))
