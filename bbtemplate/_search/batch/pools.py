"""The selection strategies over arrays. At one task a time, they order as `single.pools` does."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from bbtemplate._problem import Array
from bbtemplate._search.batch.array_heap import ArrayHeap
from bbtemplate._search.batch.task_table import BYTES_PER_TASK
from bbtemplate._search.block import Block, join
from bbtemplate._search.incumbents import Incumbents
from bbtemplate._search.plunges import Plunges
from bbtemplate._search.single.pools import Pool
from bbtemplate._search.steps import Entry


class BatchPool(ABC):
    """Open tasks in arrays, in the order of one strategy."""

    is_plunging = False

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    def size(self) -> int:
        return len(self)

    @abstractmethod
    def push(self, block: Block) -> None: ...

    @abstractmethod
    def pop(self, count: int) -> Block:
        """Remove the next tasks: at least one, and at most `count`."""

    @abstractmethod
    def blocks(self) -> list[Block]:
        """Everything held, the next tasks first."""

    def lowest_bound(self) -> float:
        return min(map(Block.lowest_bound, self.blocks()), default=math.inf)

    def spare(self, count: int) -> Block:
        """Remove at most `count` tasks for another rank: every other one of the next."""
        upcoming = self.pop(2 * count)
        if len(upcoming) > 1:
            self.push(upcoming[1::2])
        return upcoming[::2]

    def exhausted(self, cutoff: float) -> bool:
        """True if it is plain, without a search, that no task is below `cutoff`."""
        return False


class _Line(BatchPool):
    """Blocks in a line, taken from its front. Queueing one copies nothing."""

    def __init__(self) -> None:
        self._blocks: deque[Block] = deque()
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def pop(self, count: int) -> Block:
        parts: list[Block] = []
        wanted = count
        while self._blocks and 2 * wanted > count:  # half a batch is not worth a copy to fill up
            block = self._blocks.popleft()
            if len(block) > wanted:
                self._blocks.appendleft(block[wanted:])
                block = block[:wanted]
            parts.append(block)
            wanted -= len(block)
        self._size -= count - wanted
        return join(parts)

    def blocks(self) -> list[Block]:
        return list(self._blocks)


class BatchBreadthFirst(_Line):
    """The oldest block first."""

    def push(self, block: Block) -> None:
        self._blocks.append(block)
        self._size += len(block)


class BatchDepthFirst(_Line):
    """The youngest block first."""

    def push(self, block: Block) -> None:
        self._blocks.appendleft(block)
        self._size += len(block)

    def spare(self, count: int) -> Block:
        """Every other one of the oldest tasks: they stand for the largest subtrees."""
        parts: list[Block] = []
        wanted = 2 * count
        while self._blocks and wanted > 0:
            parts.append(self._blocks.pop())
            wanted -= len(parts[-1])
        oldest = join(parts[::-1])
        given = np.zeros(len(oldest), dtype=bool)
        given[: -2 * count - 1 : -2] = True
        if not given.all():
            self._blocks.append(oldest.where(~given))
        self._size -= int(given.sum())
        return oldest.where(given)


class ByKey(BatchPool):
    """The lowest key first."""

    def __init__(self, key: Callable[[Block], Array], memory_budget: float = math.inf) -> None:
        self._key = key
        self._heap = ArrayHeap(memory_budget)

    def __len__(self) -> int:
        return len(self._heap)

    def push(self, block: Block) -> None:
        self._heap.push(self._key(block), block)

    def pop(self, count: int) -> Block:
        return self._heap.pop(count)[1]

    def blocks(self) -> list[Block]:
        return self._heap.blocks()

    def lowest_bound(self) -> float:
        return self._heap.lowest_bound()

    def spare(self, count: int) -> Block:
        keys, upcoming = self._heap.pop(2 * count)
        if len(upcoming) > 1:
            self._heap.push(keys[1::2], upcoming[1::2])
        return upcoming[::2]


class BatchBestFirst(ByKey):
    """The best bounds first."""

    def __init__(self, memory_budget: float = math.inf) -> None:
        super().__init__(lambda block: block.bounds, memory_budget)

    def lowest_bound(self) -> float:
        return self._heap.lowest_key()

    def exhausted(self, cutoff: float) -> bool:
        return self.lowest_bound() >= cutoff


class BatchAuto(BatchPool):
    """Best first, but diving during `Plunges` and while memory is short.

    A plunge of whole batches is costly, and a problem that offers solutions itself needs none.
    """

    _HEAP_SHARE = 0.75  # of the budget; the rest is for the dive

    def __init__(self, incumbents: Incumbents, memory_budget: int) -> None:
        self._incumbents = incumbents
        self._plunges = Plunges(incumbents)
        self.is_full = False
        self._selected = 1
        self._budget = self._HEAP_SHARE * memory_budget
        self._best = BatchBestFirst(self._budget)
        self._dive = BatchDepthFirst()

    def __len__(self) -> int:
        return len(self._best) + len(self._dive)

    def push(self, block: Block) -> None:
        needed = (len(self) + len(block)) * (block.tasks[:1].nbytes + BYTES_PER_TASK)
        self._plunges.steps += self._selected
        self.is_plunging = not self._incumbents.has_offers and self._plunges.goes_deeper(
            block.depths.item(0)
        )
        if self.is_plunging:
            self._dive.push(block.take(block.bounds.argsort(kind="stable")))
        elif needed > self._budget:
            self.is_full = True
            self._dive.push(block)
        else:
            for earlier in reversed(self._dive.blocks()):
                self._best.push(earlier[::-1])
            self._dive = BatchDepthFirst()
            self._best.push(block)

    def pop(self, count: int) -> Block:
        block = (self._dive or self._best).pop(count)
        self._selected = len(block)
        return block

    def blocks(self) -> list[Block]:
        return self._dive.blocks() + self._best.blocks()

    def lowest_bound(self) -> float:
        return min(self._best.lowest_bound(), self._dive.lowest_bound())

    def spare(self, count: int) -> Block:
        return max(self._best, self._dive, key=len).spare(count)

    def exhausted(self, cutoff: float) -> bool:
        return not self._dive and self._best.exhausted(cutoff)


class TaskByTask(BatchPool):
    """A pool of single tasks, such as the user's queue, that holds pairs of an id and a row."""

    def __init__(self, queue: Pool) -> None:
        self._queue = queue
        self._like: Array = np.zeros(0)  # no rows, but the tasks' shape and dtype

    def __len__(self) -> int:
        return self._queue.size

    def push(self, block: Block) -> None:
        numbered = zip(block.ids.tolist(), block.tasks, strict=True)
        columns = block.bounds.tolist(), block.depths.tolist(), numbered
        self._queue.push(list(zip(*columns, strict=True)))
        self._like = block.tasks[:0].copy()

    def pop(self, count: int) -> Block:
        return self._block([self._queue.pop() for _ in range(min(count, len(self)))])

    def blocks(self) -> list[Block]:
        return [self._block(self._queue.entries())] if self else []

    def _block(self, entries: Iterable[Entry]) -> Block:
        bounds, depths, numbered = zip(*entries, strict=True)
        ids, tasks = zip(*numbered, strict=True)
        array = np.empty((len(tasks), *self._like.shape[1:]), dtype=self._like.dtype)
        for row, task in enumerate(tasks):
            array[row] = task
        return Block(array, np.array(bounds), np.array(depths), np.array(ids))
