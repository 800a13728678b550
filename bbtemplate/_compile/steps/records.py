"""Where open tasks are kept: each in one record, with everything that it points to.

A record is a label, the task and its sequences. Records that are no longer needed go on a free
list, of which there is one for each size.
"""

from typing import Any

from bbtemplate._compile.steps.primitives import at, put, words_in
from bbtemplate._compile.values.copies import copied_to, extent
from bbtemplate._compile.values.primitives import as_index, fail, plus
from bbtemplate._compile.values.sequences import peek, poke

FREE_LISTS = 128
FULL = 'the pool has used up the memory. Use selection="depth", or a lower memory_budget.'
_EXACT_SIZES = 16  # a larger record is rounded up to 2 or 3 times a power of two


def label_of(state: Any, task: int) -> Any:
    return at(state.label_type, plus(task, -words_in(state.label_type)))


def store(state: Any, source: int, bound: float, depth: int) -> int:
    """Copy the task at `source` into a new record, and return the address of the copy."""
    value, before = at(state.task_type, source), words_in(state.label_type)
    size = before + words_in(state.task_type) + extent(value)
    if size > _EXACT_SIZES:
        size = as_index((size - 1 | (1 << (size - 1).bit_length() - 2) - 1) + 1)
    task: int = plus(_claim(state, size), before)
    put(state.task_type, task, copied_to(value, plus(task, words_in(state.task_type))))
    label = label_of(state, task)
    label.bound, label.depth, label.words = bound, depth, size
    return task


def release(state: Any, task: int) -> None:
    size, record = label_of(state, task).words, plus(task, -words_in(state.label_type))
    put(state.word_type, record, peek(state.free_lists, _list_for(size)))
    poke(state.free_lists, _list_for(size), record)
    state.words_in_use = plus(state.words_in_use, -size)


def release_all(state: Any) -> None:
    for size in range(FREE_LISTS):
        poke(state.free_lists, size, 0)
    state.records_end, state.words_in_use = state.records_start, 0


def _list_for(size: int) -> int:
    return size if size <= _EXACT_SIZES else _EXACT_SIZES + 2 * size.bit_length() + size.bit_count()


def _claim(state: Any, size: int) -> int:
    record: int = peek(state.free_lists, _list_for(size))
    if record:
        poke(state.free_lists, _list_for(size), at(state.word_type, record))
    else:
        record = state.records_end
        if record + size > state.records_limit:
            fail(MemoryError, FULL)
        state.records_end = record + size
    state.words_in_use = plus(state.words_in_use, size)
    return record
