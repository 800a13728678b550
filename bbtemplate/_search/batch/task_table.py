"""Where a heap's tasks wait: in numbered slots, from which they need not move until selected."""

from collections.abc import Iterator

import numpy as np

from bbtemplate._problem import Array
from bbtemplate._search.block import Block

BYTES_PER_TASK = 88
"""Besides its row: its label, key and slot, the free list, and room for a merge."""

_LABEL = np.dtype([("bound", float), ("depth", np.int64), ("id", np.int64)])
_MOST_BYTES_COPIED = 2**25
_FEW = 64  # tasks, for which the plain way to copy is the faster


class TaskTable:
    """Tasks in numbered slots, which are used again once freed.

    A small table grows by copying. A large one adds a page, since a copy would need its memory
    twice over. From then on, slots are read and written in ascending order, a page at a time.
    """

    def __init__(self, memory_budget: float) -> None:
        self._budget = memory_budget
        self._pages: list[Array] = []
        self._labels = np.zeros(0, dtype=_LABEL)  # side by side, for one cache miss and not three
        self._free = np.zeros(0, dtype=np.intp)  # a stack of `_used - size` slots
        self._used = 0  # no slot from here on has ever been filled
        self.size = 0

    def store(self, block: Block) -> Array:
        """Put the tasks in free slots, and return those."""
        count, freed = len(block), self._used - self.size
        self.size += count
        if self.size > len(self._labels):
            self._grow(block.tasks)
        fresh = np.arange(self._used, max(self._used, self.size))
        slots = np.concatenate([self._free[max(0, freed - count) : freed], fresh])
        self._used += len(fresh)
        if len(self._pages) > 1:
            slots.sort()
        for page, part, places in self._by_page(slots):
            _put(page, places, block.tasks[part])
        labels = np.empty(count, dtype=_LABEL)
        labels["bound"], labels["depth"], labels["id"] = block.bounds, block.depths, block.ids
        _put(self._labels, slots, labels)
        return slots

    def read(self, keys: Array, slots: Array) -> tuple[Array, Block]:
        """The tasks in some slots, perhaps in another order, and their keys in that order."""
        first = self._pages[0]
        if len(self._pages) == 1:
            tasks = first.take(slots, axis=0)
        else:
            order = slots.argsort()
            keys, slots = keys.take(order), slots.take(order)
            tasks = np.empty((len(slots), *first.shape[1:]), dtype=first.dtype)
            for page, part, places in self._by_page(slots):
                page.take(places, axis=0, out=tasks[part], mode="clip")  # "raise" would buffer
        labels = self._labels.take(slots)
        return keys, Block(tasks, labels["bound"], labels["depth"], labels["id"])

    def release(self, slots: Array) -> None:
        freed = self._used - self.size
        self._free[freed : freed + len(slots)] = slots
        self.size -= len(slots)

    def lowest_bound(self, slots: Array) -> float:
        return float(self._labels["bound"][slots].min())

    def _by_page(self, slots: Array) -> Iterator[tuple[Array, slice, Array]]:
        """Each page that holds some of the slots, which of them, and where in the page they are."""
        start = first_slot = 0
        for page in self._pages:
            end = first_slot + len(page)
            stop = len(slots) if page is self._pages[-1] else int(slots.searchsorted(end))
            if start < stop:
                yield page, slice(start, stop), slots[start:stop] - first_slot
            start, first_slot = stop, end

    def _grow(self, like: Array) -> None:
        """Double; but near the budget go straight to it, while a copy still fits beside."""
        row_bytes = like[:1].nbytes
        most = self._budget / (row_bytes + BYTES_PER_TASK)
        capacity = 2 * self.size if 8 * self.size < most or self.size > most else int(most)

        def grown(old: Array, like: Array) -> Array:
            new = np.empty((capacity, *like.shape[1:]), dtype=like.dtype)
            if self._used:
                new[: self._used] = old[: self._used]
            return new

        if len(self._labels) * row_bytes > _MOST_BYTES_COPIED:
            shape = capacity - len(self._labels), *like.shape[1:]
            self._pages.append(np.empty(shape, dtype=like.dtype))
        else:
            self._pages = [grown(self._pages[0] if self._pages else like, like)]
        self._labels = grown(self._labels, self._labels)
        self._free = grown(self._free, self._free)


def _put(table: Array, slots: Array, part: Array) -> None:
    """`table[slots] = part`, with each row copied as one run of bytes and not field by field."""
    if len(part) < _FEW or table.dtype.hasobject or not part.size:
        table[slots] = part
        return
    whole = np.dtype((np.void, part[:1].nbytes))
    table.reshape(-1).view(whole).put(slots, np.ascontiguousarray(part).reshape(-1).view(whole))
