"""The pool: a stack for dives, and a heap for the rest. It orders as the pools of Python do.

The survivors of the current family lie on top of the stack until they are queued.
"""

from typing import Any

from bbtemplate._compile.library.lists import merge_sort
from bbtemplate._compile.steps import records
from bbtemplate._compile.steps.primitives import ask, cost_below, free_scratch, run
from bbtemplate._compile.steps.records import label_of
from bbtemplate._compile.values.primitives import fail, plus
from bbtemplate._compile.values.sequences import items_of, peek, poke

AUTO, BEST, DEPTH, BREADTH, PRIORITY, BEAM = range(6)
HEAP_ENTRY_WORDS = 3


def add_survivor(state: Any, task: int) -> None:
    if state.stack_size == len(state.stack):
        fail(MemoryError, records.FULL)
    poke(state.stack, state.stack_size, task)
    state.stack_size = plus(state.stack_size, 1)


def pop(state: Any) -> Any:
    if not state.dive_size:
        return run("pop_heap", 0)
    state.dive_size = state.stack_size = plus(state.dive_size, -1)
    return peek(state.stack, state.dive_size)


def queue_survivors(state: Any) -> None:
    if state.selection == AUTO and _must_dive(state):
        merge_sort(
            _survivors(state), lambda a, b: label_of(state, a).bound < label_of(state, b).bound
        )
    elif state.selection != DEPTH:
        file_survivors(state, 0)
        state.dive_size = 0
    extend_dive(state)


def file_survivors(state: Any, first: int) -> None:
    """Move the stack into the heap, from its place `first` upwards."""
    _rank_survivors(state, first)
    if state.heap_size + state.stack_size > len(state.heap):
        fail(MemoryError, records.FULL)
    for task in items_of(state.stack, first, state.stack_size - first):
        run("push_heap", task)
    state.stack_size = first


def _survivors(state: Any) -> Any:
    return items_of(state.stack, state.dive_size, state.stack_size - state.dive_size)


def _must_dive(state: Any) -> bool:
    plunges, first = state.plunges, peek(state.stack, state.dive_size)
    plunges.steps += 1
    words = state.words_in_use + HEAP_ENTRY_WORDS * state.heap_size
    return bool(plunges.goes_deeper(label_of(state, first).depth) or words > state.words_allowed)


def extend_dive(state: Any) -> None:
    """Queue the survivors where they lie, with the first on top."""
    stack, low, high = state.stack, state.dive_size, plus(state.stack_size, -1)
    while low < high:
        lower, higher = peek(stack, low), peek(stack, high)
        poke(stack, low, higher)
        poke(stack, high, lower)
        low, high = plus(low, 1), plus(high, -1)
    state.dive_size = state.stack_size
    state.peak_pool = max(state.peak_pool, plus(state.dive_size, state.heap_size))


def _rank_survivors(state: Any, first: int) -> None:
    """All priorities come first, so that a rule that fails leaves the heap as it was."""
    if state.priority_rule is not None:
        for place in range(first, state.stack_size):
            task = peek(state.stack, place)
            label_of(state, task).rank = _negated(ask(state.priority_rule, task))
            free_scratch()


def _negated(numbers: Any) -> Any:
    return () if len(numbers) == 0 else (cost_below(numbers[0], "max"), *_negated(numbers[1:]))


def push_heap(state: Any, task: int) -> None:
    """An entry is (rank, age, task), and the lowest goes first."""
    label, state.pushed = label_of(state, task), plus(state.pushed, 1)
    age = state.pushed if state.selection in (BREADTH, BEAM) else -state.pushed
    if state.priority_rule is not None:
        entry = label.rank, age, task
    else:
        entry = (0.0 if state.selection == BREADTH else label.bound,), age, task
    state.heap_size = plus(state.heap_size, 1)
    _rise(state.heap, plus(state.heap_size, -1), entry)


def pop_heap(state: Any) -> int:
    """Move the gap at the top down to a leaf, and fill it with the last entry."""
    heap, size = state.heap, plus(state.heap_size, -1)
    first, place, child = peek(heap, 0), 0, 1
    while child < size:
        if _precedes(peek(heap, plus(child, 1)), peek(heap, child)):
            child = plus(child, 1)
        poke(heap, place, peek(heap, child))
        place, child = child, plus(plus(child, child), 1)
    _rise(heap, min(place, size), peek(heap, size))
    state.heap_size = size
    task: int = first[2]
    return task


def _rise(heap: Any, place: int, entry: Any) -> None:
    while place > 0 and _precedes(entry, parent := peek(heap, plus(place, -1) >> 1)):
        poke(heap, place, parent)
        place = plus(place, -1) >> 1
    poke(heap, place, entry)


def _precedes(a: Any, b: Any) -> Any:
    return a[1] < b[1] if a[0] == b[0] else a[0] < b[0]


def clear_if_all_reach(state: Any, cutoff: float) -> None:
    """If it is plain that no bound is below `cutoff`, drop all tasks."""
    is_by_bound = state.selection == AUTO or state.selection == BEST
    if is_by_bound and state.heap_size and not (state.stack_size or state.held_size):
        lowest = label_of(state, peek(state.heap, 0)[2]).bound
        if lowest >= cutoff:
            state.dropped, state.heap_size = min(state.dropped, lowest), 0
            records.release_all(state)
