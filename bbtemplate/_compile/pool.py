"""The pool of a compiled search as Python sees it: setting it up, and tasks in and out of it."""

import math
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bbtemplate._compile.runtime.memory import Fields
from bbtemplate._compile.runtime.rules import CompiledRules
from bbtemplate._compile.steps import dominance, pool, records
from bbtemplate._compile.steps.state import FRESH_PLUNGES, PLUNGES, STATE_ADDRESS, TABLE_HALF
from bbtemplate._compile.translation.inputs import FIRST_ADDRESS
from bbtemplate._compile.values.joins import layout
from bbtemplate._compile.values.types import Fixed, Numeric, Tuple
from bbtemplate._options import Settings
from bbtemplate._search.block import Block
from bbtemplate._values.numbers import float_above

_STAGGER = 1031
_SELECTIONS = {
    "auto": pool.AUTO,
    "best": pool.BEST,
    "depth": pool.DEPTH,
    "breadth": pool.BREADTH,
    "priority": pool.PRIORITY,
    "beam": pool.DEPTH,  # of the search that only keeps the roots
}


def float_below(cost: float) -> float:
    return -float_above(-cost)


class CompiledPool:
    """Holds tasks by their addresses. The survivors count as part of it."""

    def __init__(self, rules: CompiledRules, settings: Settings, is_beam: bool) -> None:
        self.rules, self._memory, kind = rules, rules.memory, rules.program.state
        self.state = Fields(rules.memory, kind, STATE_ADDRESS)
        self.state.selection = pool.BEAM if is_beam else _SELECTIONS[str(settings.selection)]
        self.state.too_bad, self.state.ranks = math.inf, 1
        self._entries = Tuple(_field(kind, "entry_type").value)
        self._label_words = _field(kind, "label_type").value.fields.words
        self._entry_words = _field(kind, "heap").item.words
        bound = rules.program.results["bound"]
        self._has_int_bounds = isinstance(bound, Numeric) and bound.kind != "float"
        self._divide_memory(settings)

    def _divide_memory(self, settings: Settings) -> None:
        """An eighth of it, at the least, is left as scratch space."""
        memory, state, budget = self._memory, self.state, settings.memory_budget // 8
        memory.top = self.rules.scratch
        share = (len(memory.array) - memory.top) // 32
        # Rounded, so that like machines have like addresses. But parts that lie a power of two
        # apart would compete for the same lines of the cache.
        share -= share % 2 ** (share.bit_length() - 3) + _STAGGER
        state.free_lists = memory.allocate(records.FREE_LISTS), records.FREE_LISTS
        memory.array[self.rules.scratch : memory.top] = 0
        state.plunges = memory.add(Fixed(PLUNGES.fields.items), tuple(FRESH_PLUNGES.values()))
        state.stack = memory.allocate(share), share
        state.heap = memory.allocate(5 * share), 5 * share // self._entry_words - 1
        state.records_start = state.records_end = memory.allocate(16 * share)
        state.records_limit, state.words_allowed = memory.top, min(budget, 8 * share)
        state.held, state.memory_end = (memory.allocate(share), share // 2), len(memory.array)
        state.recent, state.older = (self._table_half(min(budget, 5 * share) // 2) for _ in "12")
        state.values_kept = settings.capacity if settings.capacity <= dominance.MOST_KEPT else 0
        self.rules.scratch = memory.top

    def _table_half(self, words: int) -> int:
        start = self._memory.allocate(words)
        return self._memory.add(
            Fixed(TABLE_HALF.fields.items), (start, start, start + words, 0, False, ())
        )

    def __len__(self) -> int:
        return int(self.state.stack_size + self.state.heap_size + self.state.held_size)

    def has_work(self) -> bool:
        state = self.state
        return bool(state.stack_size or (state.heap_size and state.selection != pool.BEAM))

    def is_short_of_memory(self) -> bool:
        state = self.state
        words = state.words_in_use + pool.HEAP_ENTRY_WORDS * state.heap_size
        return bool(words > 0.9 * state.words_allowed)  # a dive makes it rise and fall

    def cost(self, bound: float) -> float:
        """A bound as the rule gave it: the pool keeps floats, also for integers."""
        return int(bound) if self._has_int_bounds and bound.is_integer() else bound

    def lowest_bound(self) -> float:
        is_sorted = self.state.selection in (pool.AUTO, pool.BEST)
        tasks = np.concatenate(
            [self._stack(), self._held(), self._heap()[: 1 if is_sorted else None]]
        )
        return self.cost(float(self._labels(tasks)[0].min(initial=math.inf)))

    def any_task(self, turn: int) -> Any:
        """One of the tasks that are next or, every other turn, one of them all."""
        tasks = self._stack()[::-1] if self.state.stack_size else self._heap()
        tasks = tasks if len(tasks) else self._held()
        return self.rules.read_task(tasks.item(turn % 2 * turn * 7919 % len(tasks)))

    def snapshot(self) -> Block:
        stack, queued = self._stack(), self.state.dive_size
        heap = self._heap()
        if self.state.selection == pool.BREADTH:
            heap = heap[self._heap(column=-2).argsort()]
        return self._block(
            np.concatenate([stack[queued:], stack[:queued][::-1], heap, self._held()])
        )

    def add(self, entries: Sequence[tuple[float, int, Any]]) -> None:
        """Take in survivors, each as (bound, depth, task). Raises `Misfit`."""
        try:
            self._run("adopt", self.lay_out(entries))
        finally:
            self._stay_in_layer()

    def lay_out(self, entries: Iterable[tuple[float, int, Any]]) -> int:
        """Write entries at the start of the scratch space. Raises `Misfit`."""
        plain = tuple([(float_below(bound), int(depth), task) for bound, depth, task in entries])
        self._memory.top = self.rules.scratch
        return self._memory.add(self._entries, plain)

    def packing(self) -> int:
        """A checksum of all that a packet depends on. Tasks may point into the problem's data."""
        data = self._memory.array[FIRST_ADDRESS : self.rules.board.fields.end_of_data]
        facts = layout(self.rules.program.task), self.rules.scratch
        return zlib.crc32(data.data, zlib.crc32(repr(facts).encode()))

    def pack(self, owner: int, packed: bool) -> bytes | Block:
        """The held tasks that have been assigned to `owner`; nothing if there are none."""
        memory, start = self._memory, self.rules.scratch
        memory.top = start
        words = memory.array[start : self._run("pack", owner)]
        if not words[1]:
            return b""
        return words.tobytes() if packed else self._read_packet(start)

    def unpack(self, packet: bytes) -> int:
        """Like `lay_out`, for what `pack` has made on another rank."""
        memory, start = self._memory, self.rules.scratch
        memory.top = start
        memory.bytes[8 * memory.allocate(len(packet) // 8) :][: len(packet)] = packet
        return start

    def _read_packet(self, address: int) -> Block:
        bounds, depths, tasks = zip(*self._memory.reader(self._entries)(address), strict=True)
        return Block(list(tasks), list(map(self.cost, bounds)), list(depths), range(len(tasks)))

    def _stay_in_layer(self) -> None:
        """Under a beam, survivors would go into the next layer."""
        if self.state.selection == pool.BEAM:
            self.state.dive_size = self.state.stack_size

    def put_back_selected(self) -> None:
        """The task that was being branched when a rule was left becomes a survivor."""
        state = self.state
        if state.selected:
            self._memory.ints[state.stack[0] + state.stack_size] = state.selected
            state.stack_size, state.selected = state.stack_size + 1, 0
            self._stay_in_layer()

    def spare(self, count: int) -> Block:
        """Remove up to `count` tasks: every other one of the oldest, or of the best."""
        state = self.state
        if state.stack_size > state.heap_size:
            stack, rows = self._stack(), np.arange(0, min(2 * count, state.stack_size), 2)
            spared, kept = stack[rows][::-1], np.delete(stack, rows)
            stack[: len(kept)] = kept
            state.stack_size = len(kept)
            state.dive_size -= int((rows < state.dive_size).sum())
        else:
            ends = (self._run("pop_heap") for _ in range(min(2 * count, state.heap_size)))
            upcoming = np.array([self._memory.ints[end - 1] for end in ends])
            if state.selection in (pool.AUTO, pool.BEST):
                upcoming = upcoming[np.lexsort(self._labels(upcoming)[::-1])]
            spared = upcoming[::2]
            for task in upcoming[1::2].tolist():
                self._run("push_heap", task)
        block = self._block(spared)
        for task in spared.tolist():
            self._run("release", task)
        return block

    def _run(self, routine: str, argument: int = 0) -> int:
        if (end := self.rules.run(routine, argument, None)) < 0:
            self.rules.raise_fault(end)
        return end

    def _stack(self) -> Any:
        return self._memory.array[self.state.stack[0] :][: self.state.stack_size]

    def _held(self) -> Any:
        return self._memory.array[self.state.held[0] :][: 2 * self.state.held_size : 2]

    def _heap(self, column: int = -1) -> Any:
        words = self._memory.array[self.state.heap[0] :][: self.state.heap_size * self._entry_words]
        return words.reshape(-1, self._entry_words)[:, column]

    def _labels(self, tasks: Any) -> tuple[Any, Any]:
        """The bounds and the depths."""
        array, labels = self._memory.array, tasks - self._label_words
        return array.view(np.float64)[labels], array[labels + 1]

    def _block(self, tasks: Any) -> Block:
        bounds, depths = (column.tolist() for column in self._labels(tasks))
        values: Sequence[Any] = list(map(self.rules.read_task, tasks.tolist()))
        return Block(values, list(map(self.cost, bounds)), depths, range(len(values)))


def _field(kind: Any, name: str) -> Any:
    return kind.field(name)[1]
