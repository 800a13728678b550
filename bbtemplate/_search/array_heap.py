"""A priority queue that takes and gives thousands of tasks at a time."""

import math

import numpy as np

from .._problem import Array
from .block import Block

BYTES_PER_TASK = 88
"""Besides its row: bound, depth and id, key and slot, the free list, and room for a merge."""


class ArrayHeap:
    """Tasks by ascending key; of equal keys, the youngest first.

    Tasks can be large, so they stay where they were put, in the slots of one growing table. Only
    (key, slot) pairs are ordered, as a few sorted runs: each push adds a run, runs of similar
    length are merged, and a pop merges just their heads.
    """

    def __init__(self) -> None:
        self._table: Block | None = None
        self._free = np.zeros(0, dtype=np.intp)  # a stack of the table's empty slots
        self._free_count = 0
        self._runs: list[tuple[Array, Array]] = []  # (keys, slots), the youngest run first

    def __len__(self) -> int:
        return len(self._free) - self._free_count

    def push(self, keys: Array, block: Block) -> None:
        slots = self._store(block)[::-1]
        order = _stable_order(keys[::-1])
        runs = self._runs
        runs.insert(0, (keys[::-1].take(order), slots.take(order)))
        merged, length = 1, len(keys)
        while merged < len(runs) and len(runs[merged][0]) < 2 * length:
            length += len(runs[merged][0])
            merged += 1
        if merged >= _MERGE_WIDTH or len(runs) > _MOST_RUNS:
            merged = max(merged, 2)
            keys, slots = (np.concatenate(column) for column in zip(*runs[:merged], strict=True))
            order = keys.argsort(kind="stable")  # which merges sorted stretches in linear time
            runs[:merged] = [(keys.take(order), slots.take(order))]

    def pop(self, count: int) -> tuple[Array, Block]:
        """The `count` lowest keys, or all there are, and their tasks."""
        runs = self._runs
        # Nothing after the `count`-th key of any one run can be among the lowest.
        limit = min([keys[count - 1] for keys, _ in runs if len(keys) >= count], default=math.inf)
        lengths = [int(keys[:count].searchsorted(limit, "right")) for keys, _ in runs]
        heads = [(keys[:n], slots[:n]) for (keys, slots), n in zip(runs, lengths, strict=True)]
        keys, slots = (np.concatenate(column) for column in zip(*heads, strict=True))
        order = keys.argsort(kind="stable")[:count]
        origins = np.repeat(np.arange(len(runs)), lengths).take(order)
        taken = np.bincount(origins, minlength=len(runs)).tolist()
        self._runs = [(k[n:], s[n:]) for (k, s), n in zip(runs, taken, strict=True) if n < len(k)]
        return keys.take(order), self._fetch(slots.take(order))

    def lowest_key(self) -> float:
        return min([float(keys[0]) for keys, _ in self._runs], default=math.inf)

    def lowest_bound(self) -> float:
        table = self._table
        lowest = [table.bounds.take(slots).min() for _, slots in self._runs if table]
        return float(min(lowest, default=math.inf))

    def blocks(self) -> list[Block]:
        return [self._table.take(slots) for _, slots in self._runs if self._table]

    def _store(self, block: Block) -> Array:
        if self._table is None:
            self._table = block.take(np.zeros(0, dtype=np.intp))
        if self._free_count < len(block):
            self._grow(self._table, len(block) + len(self._free) // 16)
        self._free_count -= len(block)
        slots = self._free[self._free_count : self._free_count + len(block)].copy()
        for stored, column in zip(self._table.columns, block.columns, strict=True):
            stored[slots] = column
        return slots

    def _fetch(self, slots: Array) -> Block:
        assert self._table is not None
        self._free[self._free_count : self._free_count + len(slots)] = slots
        self._free_count += len(slots)
        return self._table.take(slots)

    def _grow(self, table: Block, extra: int) -> None:
        """Resize in place: the allocator extends a large array without copying it."""
        size = len(self._free)
        for column in (*table.columns, self._free):
            column.resize((size + extra, *column.shape[1:]), refcheck=False)
        self._free[self._free_count : self._free_count + extra] = np.arange(size, size + extra)
        self._free_count += extra


_MERGE_WIDTH = 4  # merging several runs at once moves each pair fewer times
_MOST_RUNS = 24


def _stable_order(keys: Array) -> Array:
    """`argsort(kind="stable")`, by way of NumPy's much faster unstable sorts."""
    if len(keys) < 256:
        return keys.argsort(kind="stable")
    order = keys.argsort()
    ordered = keys.take(order)
    rises = ordered[1:] != ordered[:-1]
    if rises.all():
        return order
    # Sort again by (rank of the key, position), packed into one integer.
    order[1:] += rises.cumsum() << 32
    order.sort()
    return order & 0xFFFFFFFF
