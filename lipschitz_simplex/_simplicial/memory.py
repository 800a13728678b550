"""Remembering values, since neighbouring simplices share their midpoints."""

import math

import numpy as np
from numpy.typing import NDArray

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._jit import kernel, subkernel

Bits = NDArray[np.uint64]

_GROWTH = 4
_FIRST_SLOTS = 1024
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio
_HALF = np.uint64(32)


class ValueTable:
    """A hash table from points to values. A slot is a row: a point, then its value or NaN.

    It grows while it fits `budget` bytes, and after that starts afresh whenever it is full. A
    search soon refills it with the points near where it is working.
    """

    def __init__(self, n: int, budget: int) -> None:
        final_share = _GROWTH / (_GROWTH + 1)  # while it grows, the old slots exist too
        self._sizes = [min(max(int(final_share * budget / (8 * (n + 1))), 2), 2**32)]
        while self._sizes[-1] >= _GROWTH * _FIRST_SLOTS:
            self._sizes.append(self._sizes[-1] // _GROWTH)
        self.slots = np.full((self._sizes.pop(), n + 1), math.nan)
        self._count = 0

    def recall(self, points: Floats) -> Floats:
        """The value at each point, or NaN where it is not known."""
        values = np.empty(len(points))
        _recall(self.slots, self.slots.view(np.uint64), points.view(np.uint64), values)
        return values

    def store(self, samples: Floats) -> None:
        """Remember rows of a point followed by its value."""
        while self._count + len(samples) > len(self.slots) // 2 and self._sizes:
            old = self.slots
            self.slots = np.full((self._sizes.pop(), old.shape[1]), math.nan)
            _insert(self.slots, old)
        room = len(self.slots) // 2
        if self._count + len(samples) > room:
            self.slots[:, -1], self._count = math.nan, 0
        self._count += _insert(self.slots, samples[-room:])


def representatives(points: Floats) -> Integers:
    """For each row, the number of the first row that is equal to it."""
    slots = np.full((2 * len(points), points.shape[1] + 1), math.nan)
    _insert(slots, np.column_stack([points, np.arange(len(points))]))
    rows = np.empty(len(points))
    _recall(slots, slots.view(np.uint64), points.view(np.uint64), rows)
    return rows.astype(np.int64)


def _insert(slots: Floats, samples: Floats) -> int:
    return _store(slots, slots.view(np.uint64), samples, samples.view(np.uint64))


@kernel(_nrt=False)
def _recall(slots: Floats, slot_bits: Bits, points: Bits, values: Floats) -> None:
    for row in range(len(points)):  # a first touch, so that the cache misses overlap
        values[row] = slots[_home(slots, points, row), -1]
    for row in range(len(points)):
        values[row] = slots[_find(slots, slot_bits, points, row), -1]


@kernel(_nrt=False)
def _store(slots: Floats, slot_bits: Bits, samples: Floats, sample_bits: Bits) -> int:
    added = 0
    for row in range(len(samples)):
        if not math.isnan(samples[row, -1]):
            slot = _find(slots, slot_bits, sample_bits, row)
            if math.isnan(slots[slot, -1]):
                added += 1
                for column in range(slots.shape[1]):
                    slots[slot, column] = samples[row, column]
    return added


@subkernel
def _home(slots: Floats, points: Bits, row: int) -> int:
    """The slot that a point hashes to."""
    code = _MULTIPLIER
    for k in range(slots.shape[1] - 1):
        code ^= points[row, k]
        code = (code ^ (code >> _HALF)) * _MULTIPLIER
    return int(np.int64(((code >> _HALF) * np.uint64(len(slots))) >> _HALF))


@subkernel
def _find(slots: Floats, slot_bits: Bits, points: Bits, row: int) -> int:
    """The slot that holds a point, or else the empty one where it belongs: linear probing."""
    slot = _home(slots, points, row)
    while not math.isnan(slots[slot, -1]):
        difference = np.uint64(0)
        for k in range(slots.shape[1] - 1):
            difference |= slot_bits[slot, k] ^ points[row, k]
        if not difference:
            break
        slot = slot + 1 if slot + 1 < len(slots) else 0
    return slot
