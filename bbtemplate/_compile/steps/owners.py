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


def owner_of(state: Any, reached: Any) -> int:
    """Tasks that have no state go round. The low bits of a hash are for the owner's table."""
    state.turn = plus(state.turn, 1)
    owner: int = (state.turn if reached is None else hash_of(reached[0]) >> 28) % state.ranks
    return owner


def assign(state: Any, _: int) -> None:
    """Give each held task its owner, unless it has been beaten since."""
    for place in range(state.held_size):
        task = peek(state.held, place)[0]
        if not dominance.has_beaten(state, reached := dominance.reached_by(state, task)):
            poke(state.held, place, (task, owner_of(state, reached)))
        free_scratch()


def accepts(state: Any, task: int) -> bool:
    """Of a state that is not its own, this rank may know only tasks that it has sent away."""
    reached = dominance.reached_by(state, task)
    return owner_of(state, reached) != state.rank or dominance.admits(state, reached)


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


def keep_own(state: Any, _: int) -> None:
    """Make survivors of the tasks that this rank owns, and forget the others."""
    for task, owner in items_of(state.held, 0, state.held_size):
        if owner == state.rank:
            pool.add_survivor(state, task)
        else:
            records.release(state, task)
    state.held_size = 0
