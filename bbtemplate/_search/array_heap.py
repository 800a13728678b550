"""A priority queue that takes and gives thousands of tasks at a time."""

import math
from typing import TypeAlias

import numpy as np

from .._problem import Array
from .block import Block

BYTES_PER_TASK = 88
"""Besides its row: its label, key and slot, the free list, and room for a merge."""

_LABEL = np.dtype([("bound", float), ("depth", np.int64), ("id", np.int64)])
_MERGE_WIDTH = 4  # merging several runs at once moves each pair fewer times
_MOST_RUNS = 24

_Run: TypeAlias = tuple[Array, Array]  # ascending keys, and their slots


class ArrayHeap:
    """Tasks by ascending key; of equal keys, the youngest first.

    Tasks can be large, so they stay where they were put, in the slots of a table. Only
    (key, slot) pairs are ordered, as a few sorted runs: each push adds a run, runs of similar
    length are merged, and a pop merges just their heads.
    """

    def __init__(self, memory_budget: float = math.inf) -> None:
        self._table = _Table(memory_budget)
        self._runs: list[_Run] = []  # the youngest first

    def __len__(self) -> int:
        return self._table.size

    def push(self, keys: Array, block: Block) -> None:
        slots = self._table.store(block)
        keys, order = _sorted(keys[::-1])
        runs = self._runs
        runs.insert(0, (keys, slots[::-1].take(order)))
        similar, length = 1, len(keys)
        while similar < len(runs) and len(runs[similar][0]) <= length + len(keys):
            length = max(length, len(runs[similar][0]))
            similar += 1
        if similar >= _MERGE_WIDTH or len(runs) > _MOST_RUNS:
            similar = max(similar, _MERGE_WIDTH)
            keys, slots = _joined(runs[:similar])
            order = keys.argsort(kind="stable")  # which merges sorted stretches in linear time
            runs[:similar] = [(keys.take(order), slots.take(order))]

    def pop(self, count: int) -> tuple[Array, Block]:
        """The `count` lowest keys, or all there are, and their tasks, in no particular order."""
        runs = self._runs
        lengths = _head_lengths([keys for keys, _ in runs], count)
        cuts = list(zip(runs, lengths, strict=True))
        keys, slots = _joined([(k[:n], s[:n]) for (k, s), n in cuts if n])
        self._runs = [(k[n:], s[n:]) for (k, s), n in cuts if n < len(k)]
        return keys, self._table.remove(slots)

    def lowest_key(self) -> float:
        return min([float(keys[0]) for keys, _ in self._runs], default=math.inf)

    def lowest_bound(self) -> float:
        return min([self._table.lowest_bound(slots) for _, slots in self._runs], default=math.inf)

    def blocks(self) -> list[Block]:
        return [self._table.read(slots) for _, slots in self._runs]


class _Table:
    """Tasks in numbered slots, which are used again once freed."""

    def __init__(self, memory_budget: float) -> None:
        self._budget = memory_budget
        self._tasks: Array = np.zeros(0)
        self._labels = np.zeros(0, dtype=_LABEL)  # side by side, for one cache miss and not three
        self._free = np.zeros(0, dtype=np.intp)  # a stack of `_used - size` slots
        self._used = 0  # no slot from here on has ever been filled
        self.size = 0

    def store(self, block: Block) -> Array:
        count, freed = len(block), self._used - self.size
        self.size += count
        if self.size > len(self._labels):
            self._grow(block.tasks)
        fresh = np.arange(self._used, max(self._used, self.size))
        slots = np.concatenate([self._free[max(0, freed - count) : freed], fresh])
        self._used += len(fresh)
        labels = np.empty(count, dtype=_LABEL)
        labels["bound"], labels["depth"], labels["id"] = block.bounds, block.depths, block.ids
        _put_rows(self._tasks, slots, block.tasks)
        _put_rows(self._labels, slots, labels)
        return slots

    def read(self, slots: Array) -> Block:
        labels = self._labels.take(slots)
        tasks = self._tasks.take(slots, axis=0)
        return Block(tasks, labels["bound"], labels["depth"], labels["id"])

    def remove(self, slots: Array) -> Block:
        freed = self._used - self.size
        self._free[freed : freed + len(slots)] = slots
        self.size -= len(slots)
        return self.read(slots)

    def lowest_bound(self, slots: Array) -> float:
        return float(self._labels["bound"][slots].min())

    def _grow(self, like: Array) -> None:
        """Double; but near the budget go straight to it, while a copy still fits beside."""
        most = self._budget / (like[:1].nbytes + BYTES_PER_TASK)
        capacity = 2 * self.size if 8 * self.size < most or self.size > most else int(most)

        def grown(old: Array, like: Array) -> Array:
            new = np.empty((capacity, *like.shape[1:]), dtype=like.dtype)
            if self._used:
                new[: self._used] = old[: self._used]
            return new

        self._tasks = grown(self._tasks, like)
        self._labels = grown(self._labels, self._labels)
        self._free = grown(self._free, self._free)


def _put_rows(table: Array, slots: Array, rows: Array) -> None:
    """`table[slots] = rows`, with each row copied as one run of bytes and not field by field."""
    if table.dtype.hasobject or not rows.size:
        table[slots] = rows
        return
    whole = np.dtype((np.void, rows[:1].nbytes))
    table.reshape(-1).view(whole).put(slots, np.ascontiguousarray(rows).reshape(-1).view(whole))


def _joined(runs: list[_Run]) -> tuple[Array, Array]:
    keys, slots = (np.concatenate(column) for column in zip(*runs, strict=True))
    return keys, slots


def _head_lengths(runs: list[Array], count: int) -> list[int]:
    """How many of the `count` lowest keys are in each sorted run. Ties go to the earlier run."""
    # Nothing after the `count`-th key of any one run can be among the lowest.
    limit = min([keys[count - 1] for keys in runs if len(keys) >= count], default=math.inf)
    heads = [keys[: keys[:count].searchsorted(limit)] for keys in runs]
    lengths = [len(head) for head in heads]
    if sum(lengths) > count:
        candidates = np.concatenate(heads)
        candidates.partition(count - 1)
        limit = candidates[count - 1]
        lengths = [int(head.searchsorted(limit)) for head in heads]
    missing = count - sum(lengths)
    for run, keys in enumerate(runs):
        ties = min(missing, int(keys.searchsorted(limit, "right")) - lengths[run])
        lengths[run] += ties
        missing -= ties
        if not missing:
            break
    return lengths


def _sorted(keys: Array) -> tuple[Array, Array]:
    """The sorted keys and their stable `argsort`, by way of NumPy's far faster integer sort.

    Each key's last bits make way for its position. Keys that differ only in those bits are rare,
    and a second pass puts them right.
    """
    if len(keys) < 200:
        order = keys.argsort(kind="stable")
        return keys.take(order), order
    if (keys[1:] >= keys[:-1]).all():
        return keys.copy(), np.arange(len(keys))
    last_bits = (1 << len(keys).bit_length()) - 1
    order = (keys + 0.0).view(np.int64)  # adding zero turns -0.0 into 0.0
    order ^= (order >> 63) & (2**63 - 1)  # negative floats count backwards
    order &= ~last_bits
    order |= np.arange(len(keys))
    order.sort()
    order &= last_bits
    keys = keys.take(order)
    if (keys[1:] < keys[:-1]).any():
        again = keys.argsort(kind="stable")
        return keys.take(again), order.take(again)
    return keys, order
