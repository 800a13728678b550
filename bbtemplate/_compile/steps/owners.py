"""Tasks that are held for the ranks that own their states. They travel as the words they are.

A packet is a tuple of `(bound, depth, task)`, followed by all that it points to. It begins at the
same address on every rank, so its pointers stay right.
"""

from typing import Any

from bbtemplate._compile.steps import dominance, pool, records
from bbtemplate._compile.steps.primitives import (
    at,
    free_scratch,
    put,
    scratch_end,
    words_in,
)
from bbtemplate._compile.steps.records import label_of
from bbtemplate._compile.values.copies import copied_to, extent
from bbtemplate._compile.values.keys import hash_of
from bbtemplate._compile.values.primitives import fail, plus
from bbtemplate._compile.values.sequences import items_of, peek, poke

NOBODY = -1


def hold(state: Any, task: int) -> None:
    if state.held_size == len(state.held):
        fail(MemoryError, records.FULL)
    poke(state.held, state.held_size, (task, NOBODY))
    state.held_size = plus(state.held_size, 1)


def assign(state: Any, ranks: int) -> None:
    """Give each held task its owner. Those that have no state go round."""
    for place in range(state.held_size):
        task = peek(state.held, place)[0]
        reached, state.turn = dominance.reached_by(state, task), plus(state.turn, 1)
        if not dominance.has_beaten(state, reached):
            # The low bits of a hash choose the slot in the owner's table.
            code = state.turn if reached is None else hash_of(reached[0]) >> 28
            poke(state.held, place, (task, code % ranks))
        free_scratch()


def pack(state: Any, owner: int) -> None:
    """Write an owner's tasks at the start of the scratch space, and claim that space."""
    start, count, size = scratch_end(), 0, words_in(state.entry_type)
    for _, theirs in items_of(state.held, 0, state.held_size):
        count = plus(count, 1 if theirs == owner else 0)
    put(state.word_type, start, entry := start + 2)
    put(state.word_type, start + 1, count)
    end = entry + count * size
    for task, theirs in items_of(state.held, 0, state.held_size):
        if theirs == owner:
            value, label = at(state.task_type, task), label_of(state, task)
            if end + (words := extent(value)) > state.memory_end:
                fail(MemoryError, records.FULL)
            put(state.entry_type, entry, (label.bound, label.depth, copied_to(value, end)))
            entry, end = entry + size, end + words
    free_scratch(end)


def keep_own(state: Any, rank: int) -> None:
    """Make survivors of the tasks that this rank owns, and forget the others."""
    for task, owner in items_of(state.held, 0, state.held_size):
        if owner == rank:
            pool.add_survivor(state, task)
        else:
            records.release(state, task)
    state.held_size = 0
