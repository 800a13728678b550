"""A priority queue that takes and gives thousands of tasks at a time."""

import math
from typing import TypeAlias

import numpy as np

from bbtemplate._problem import Array
from bbtemplate._search.batch.task_table import TaskTable
from bbtemplate._search.block import Block

_MERGE_GAIN = 4

_Run: TypeAlias = tuple[Array, Array]  # ascending keys, and their slots


class ArrayHeap:
    """Tasks by ascending key; of equal keys, the youngest first.

    Tasks can be large, so they stay where they were put, in the slots of a table. Only
    (key, slot) pairs are ordered, as a few sorted runs: each push adds a run, runs of similar
    length are merged, and a pop merges just their heads.
    """

    def __init__(self, memory_budget: float = math.inf) -> None:
        self._table = TaskTable(memory_budget)
        self._runs: list[_Run] = []  # the youngest first

    def __len__(self) -> int:
        return self._table.size

    def push(self, keys: Array, block: Block) -> None:
        slots = self._table.store(block)
        keys, order = _sorted(keys[::-1])
        runs = self._runs
        runs.insert(0, (keys, slots[::-1].take(order)))
        if count := _worth_merging(runs):
            keys, slots = _joined(runs[:count])
            order = keys.argsort(kind="stable")  # which merges sorted stretches in linear time
            runs[:count] = [(keys.take(order), slots.take(order))]

    def pop(self, count: int) -> tuple[Array, Block]:
        """The `count` lowest keys, or all there are, and their tasks, in no particular order."""
        keys, slots = self._cut_lowest() if count == 1 else self._cut_heads(count)
        self._table.release(slots)
        return self._table.read(keys, slots)

    def lowest_key(self) -> float:
        return min([float(keys[0]) for keys, _ in self._runs], default=math.inf)

    def lowest_bound(self) -> float:
        return min([self._table.lowest_bound(slots) for _, slots in self._runs], default=math.inf)

    def blocks(self) -> list[Block]:
        return [self._table.read(*run)[1] for run in self._runs]

    def _cut_heads(self, count: int) -> _Run:
        lengths = _head_lengths([keys for keys, _ in self._runs], count)
        cuts = list(zip(self._runs, lengths, strict=True))
        self._runs = [(k[n:], s[n:]) for (k, s), n in cuts if n < len(k)]
        return _joined([(k[:n], s[:n]) for (k, s), n in cuts if n])

    def _cut_lowest(self) -> _Run:
        """The same for one task, as in the textbook's order, in a fraction of the time."""
        heads = [keys.item(0) for keys, _ in self._runs]
        run = heads.index(min(heads))
        keys, slots = self._runs[run]
        self._runs[run : run + 1] = [(keys[1:], slots[1:])] if len(keys) > 1 else []
        return keys[:1], slots[:1]


def _worth_merging(runs: list[_Run]) -> int:
    """The most runs, from the youngest on, that are several times as long as their longest.

    So a pair's run grows by that factor whenever it is merged, and runs stay few.
    """
    count = total = longest = 0
    for number, (keys, _) in enumerate(runs, start=1):
        total, longest = total + len(keys), max(longest, len(keys))
        if total >= _MERGE_GAIN * longest:
            count = number
    return count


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
