"""The table behind the `dominance` rule: for each state, the best values so far that reached it.

It is a hash table with linear probing. A slot holds a hash and the address of a record, which is
the number of values, room for the values, and the state. A full table forgets everything.
"""

from typing import Any

from bbtemplate._compile.steps.primitives import at, put, row_at, words_in
from bbtemplate._compile.values.copies import copied_to, extent
from bbtemplate._compile.values.keys import hash_of
from bbtemplate._compile.values.sequences import peek, poke

MOST_KEPT = 64  # for more solutions than this, values prune nothing
FIRST_SLOTS = 64


def admits(state: Any, key: Any, value: Any) -> bool:
    """Remember a new task, and say whether it is still needed."""
    if value is not None and not state.values_kept:
        return True
    known = _find(state, key)
    record = known or _insert(state, key)
    if value is None or not record:
        return not known
    values, count, rank = _values(state, record), at(state.word_type, record), 0
    while rank < count and _is_better(state, peek(values, rank), value):
        rank += 1
    if rank == len(values):
        return False
    if rank < count and peek(values, rank) == value:
        return len(values) > 1  # a tie adds nothing to the best, but may be second best
    count = min(count + 1, len(values))
    for place in range(count - 1, rank, -1):
        poke(values, place, peek(values, place - 1))
    poke(values, rank, +value)
    put(state.word_type, record, count)
    return True


def has_beaten(state: Any, key: Any, value: Any) -> bool:
    """Whether better tasks have arrived since this one was admitted."""
    if value is None or not state.values_kept:
        return False
    record = _find(state, key)
    if not record or at(state.word_type, record) < state.values_kept:
        return False
    return _is_better(state, peek(_values(state, record), state.values_kept - 1), value)


def _is_better(state: Any, a: Any, b: Any) -> bool:
    return bool(a > b if state.sense == "max" else a < b)


def _values(state: Any, record: int) -> Any:
    return row_at(state.value_type, record + 1, state.values_kept)


def _key_offset(state: Any) -> Any:
    return 1 + state.values_kept * words_in(state.value_type)


def _find(state: Any, key: Any) -> int:
    """The record of a state, or 0."""
    slots, wanted = state.slots, hash_of(key)
    place = wanted & len(slots) - 1
    while len(slots) and (slot := peek(slots, place))[1]:
        record: int = slot[1]
        if slot[0] == wanted and at(state.key_type, record + _key_offset(state)) == key:
            return record
        place = place + 1 & len(slots) - 1
    return 0


def _insert(state: Any, key: Any) -> int:
    """A new record with no values, or 0 if even an empty table has no room for it."""
    size = _key_offset(state) + words_in(state.key_type) + extent(key)
    slots = len(state.slots) if 2 * state.states < len(state.slots) else 0
    more = 0 if slots else max(2 * len(state.slots), FIRST_SLOTS)
    if state.table_end + size + 2 * more > state.table_limit:
        state.table_end, state.states, more = state.table_start, 0, FIRST_SLOTS
        state.slots = row_at(state.slot_type, 0, 0)
        if state.table_end + size + 2 * more > state.table_limit:
            return 0
    if more:
        _rehash(state, more)
    record: int = state.table_end
    state.table_end, state.states = record + size, state.states + 1
    address = record + _key_offset(state)
    put(state.word_type, record, 0)
    put(state.key_type, address, copied_to(key, address + words_in(state.key_type)))
    _place(state.slots, (hash_of(key), record))
    return record


def _rehash(state: Any, count: int) -> None:
    slots = row_at(state.slot_type, state.table_end, count)
    state.table_end += 2 * count
    for place in range(count):
        poke(slots, place, (0, 0))
    for slot in state.slots:
        if slot[1]:
            _place(slots, slot)
    state.slots = slots


def _place(slots: Any, slot: tuple[int, int]) -> None:
    place = slot[0] & len(slots) - 1
    while peek(slots, place)[1]:
        place = place + 1 & len(slots) - 1
    poke(slots, place, slot)
