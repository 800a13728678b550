"""Remembering values, since neighbouring simplices share their midpoints."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._jit import kernel, subkernel
from lipschitz_simplex._simplicial.storage.layout import USUAL_SIZES

Bits = NDArray[np.uint64]
Index = NDArray[np.uint32]

_GROWTH = 4
_FIRST_SIZE = 512
_LARGEST_SIZE = 2**30
_SLOTS_PER_ROW = 3
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF = np.uint64(32)


class ValueTable:
    """Distinct points in the order of their coming, each followed by its value, and a hash index.

    It grows while it fits `budget` bytes, and after that starts afresh whenever it is full. A
    search soon refills it with the points near where it is working.
    """

    def __init__(self, n: int, budget: float) -> None:
        final_share = _GROWTH / (_GROWTH + 1)  # while it grows, the old rows exist too
        row_bytes = 8 * (n + 1) + 4 * _SLOTS_PER_ROW
        self._most = int(min(final_share * budget / row_bytes, _LARGEST_SIZE))
        self._entries = np.empty((0, n + 1))
        self._index = np.zeros(1, dtype=np.uint32)  # a row's number plus 1, or 0 for none
        self._n, self._count = n, 0

    @property
    def samples(self) -> Floats:
        """The rows in use, as a view."""
        return self._entries[: self._count]

    def enter(self, points: Floats) -> tuple[Integers, Floats]:
        """The number of each point's row, and the rows that are new, with NaN for their values."""
        self._reserve(len(points))
        numbers, first_new = np.empty(len(points), dtype=np.int64), self._count
        self._count = _enter(
            self._index,
            self._entries.view(np.uint64),
            self._n,
            first_new,
            points.view(np.uint64),
            numbers,
        )
        self._entries[first_new : self._count, -1] = math.nan
        return numbers, self._entries[first_new : self._count]

    def store(self, samples: Floats) -> None:
        """Remember rows of a point followed by its value."""
        numbers, _ = self.enter(samples)
        self._entries[numbers, -1] = samples[:, -1]

    def withdraw(self, new: Floats) -> None:
        """Of the rows that `enter` has just made, keep only those that have got their values."""
        known, self._count = new[~np.isnan(new[:, -1])], self._count - len(new)
        _unindex(self._index, self._entries.view(np.uint64), self._n, self._count, len(new))
        self.store(known)

    def _reserve(self, count: int) -> None:
        if self._count + count <= len(self._entries):
            return
        old = self.samples if self._count + count <= self._most else self._entries[:0]
        size = self._most
        while size // _GROWTH >= max(len(old) + count, _FIRST_SIZE):
            size //= _GROWTH
        size = max(size, count)
        if size != len(self._entries):
            self._entries = np.empty((size, old.shape[1]))
            self._index = np.empty(_SLOTS_PER_ROW * size, dtype=np.uint32)
        self._index[:], self._count = 0, len(old)
        self._entries[: len(old)] = old
        _reindex(self._index, self._entries.view(np.uint64), self._n, self._count)


def _enter_in_python(
    index: Index, entries: Bits, n: int, count: int, points: Bits, numbers: Integers
) -> int:
    homes = _home(index, points, slice(None), n)
    for i, (slot, point) in enumerate(zip(homes.tolist(), points[:, :n].tolist(), strict=True)):
        while (entry := index.item(slot)) and entries[entry - 1].tolist()[:n] != point:
            slot = (slot + 1) % len(index)
        if not entry:
            entries[count, :n] = points[i, :n]
            index[slot] = entry = count = count + 1
        numbers[i] = entry - 1
    return count


def _reindex_in_python(index: Index, entries: Bits, n: int, count: int) -> None:
    _enter_in_python(index, entries, n, 0, entries[:count], np.empty(count, dtype=np.int64))


@kernel(plain=_enter_in_python, unrolled=USUAL_SIZES)
def _enter(index: Index, entries: Bits, n: int, count: int, points: Bits, numbers: Integers) -> int:
    """Fill `numbers`, adding rows for unknown points. Return the new count of rows."""
    for i in range(len(points)):
        numbers[i] = _home(index, points, i, n)
    for i in range(len(points)):  # most are at home; with no branch here, the cache misses overlap
        row = max(_row_in(index, numbers[i]), 0)
        is_at_home = (row < count) & _is_same(entries, row, points, i, n)
        numbers[i] = row if is_at_home else ~numbers[i]
    for i in range(len(points)):
        if numbers[i] >= 0:
            continue
        slot = _find(index, ~numbers[i], entries, points, i, n)
        if not index[slot]:
            for k in range(n):
                entries[count, k] = points[i, k]
            count += 1
            index[slot] = count
        numbers[i] = index[slot] - 1
    return count


@kernel(plain=_reindex_in_python, unrolled=USUAL_SIZES)
def _reindex(index: Index, entries: Bits, n: int, count: int) -> None:
    for row in range(count):
        home = _home(index, entries, row, n)
        index[_find(index, home, entries, entries, row, n)] = row + 1


@kernel
def _unindex(index: Index, entries: Bits, n: int, first: int, count: int) -> None:
    """Remove the last rows. The youngest goes first, so no other is cut off from its home."""
    for row in range(first + count - 1, first - 1, -1):
        home = _home(index, entries, row, n)
        index[_find(index, home, entries, entries, row, n)] = 0


@subkernel
def _home(index: Index, points: Bits, i: int | slice, n: int) -> Any:
    """The slot that a point hashes to. From Python, also those of a slice of the points."""
    code: Any = _MULTIPLIER
    for k in range(n):
        code ^= points[i, k]
        code = (code ^ (code >> _HALF)) * _MULTIPLIER
    return np.int64(((code >> _HALF) * np.uint64(len(index))) >> _HALF)


@subkernel
def _find(index: Index, slot: int, entries: Bits, points: Bits, i: int, n: int) -> int:
    """From `slot` on, the one that holds a point, or else an empty one: linear probing."""
    while index[slot] and not _is_same(entries, _row_in(index, slot), points, i, n):
        slot = slot + 1 if slot + 1 < len(index) else 0
    return slot


@subkernel
def _row_in(index: Index, slot: int) -> int:
    """The number of the row in a slot, or -1."""
    return int(np.int64(index[slot])) - 1


@subkernel
def _is_same(entries: Bits, row: int, points: Bits, i: int, n: int) -> bool:
    difference = np.uint64(0)
    for k in range(n):
        difference |= entries[row, k] ^ points[i, k]
    return not difference
