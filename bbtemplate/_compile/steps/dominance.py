"""The table behind the `dominance` rule: for each state, the values so far that still count.

It has two halves, like the table in Python. When the `recent` half is full, the `older` one is
forgotten and takes its place. A state that is met again moves from the older to the recent.

Each half is a hash table with linear probing. A slot holds a hash and the address of a record. A
record is a state, and a linked list of values. Both begin with the address of the next value.
"""

from typing import Any

from bbtemplate._compile.steps.primitives import ask, at, put, row_at, words_in
from bbtemplate._compile.values.copies import copied_to, extent
from bbtemplate._compile.values.keys import hash_of
from bbtemplate._compile.values.primitives import fail, is_a, plus
from bbtemplate._compile.values.sequences import peek, poke
from bbtemplate._errors import RuleError

MOST_KEPT = 64  # for more solutions than this, values prune nothing
_FEWEST_SLOTS = 8


def reached_by(state: Any, task: int) -> Any:
    """`(state, values so far)` or None, as the rule gives them."""
    return None if state.dominance_rule is None else ask(state.dominance_rule, task)


def admits(state: Any, reached: Any) -> bool:
    """Remember a new task, and say whether it is still needed."""
    if reached is None:
        return True
    key, values = reached
    if values is not None and not state.values_kept:
        return True
    record, is_new = _recall(state, key)
    if values is None or not record:
        return bool(is_new)
    better, is_tie = _compare(state, record, values)
    if better >= state.values_kept or is_tie:
        return bool(1 < state.values_kept > better)  # a tie may still be second best
    _link(state, record, values)
    _unlink_beaten(state, record, values)
    return True


def has_beaten(state: Any, reached: Any) -> bool:
    """Whether better tasks have arrived since this one was admitted."""
    if reached is None:
        return False
    key, values = reached
    if values is None or not state.values_kept:
        return False
    code = hash_of(key)
    record = _find(state, state.recent, key, code) or _find(state, state.older, key, code)
    return bool(record and _compare(state, record, values)[0] >= state.values_kept)


def forget_older(state: Any) -> None:
    state.recent, state.older = state.older, state.recent
    half = state.recent
    half.end, half.states, half.is_full = half.start, 0, False
    half.slots = row_at(state.slot_type, 0, 0)


def _compare(state: Any, record: int, values: Any) -> tuple[int, bool]:
    """How many of a state's values are better than these, and whether one is equal."""
    better, is_tie, node = 0, False, _next(state, record)
    while node:
        if _is_as_good(state, known := _values(state, node), values):
            is_equal = _is_as_good(state, values, known)
            better, is_tie = plus(better, 0 if is_equal else 1), is_tie or is_equal
        node = _next(state, node)
    return better, is_tie


def _is_as_good(state: Any, a: Any, b: Any) -> bool:
    if not is_a(a, "fixed", "tuple", "list"):
        return bool(a >= b if state.sense == "max" else a <= b)
    if len(a) != len(b):
        fail(RuleError, "dominance() gave different numbers of values for one state.")
    if is_a(a, "fixed"):
        return len(a) == 0 or (_is_as_good(state, a[0], b[0]) and _is_as_good(state, a[1:], b[1:]))
    return all(_is_as_good(state, a[place], b[place]) for place in range(len(a)))


def _next(state: Any, node: int) -> Any:
    return at(state.word_type, node)


def _values(state: Any, node: int) -> Any:
    return at(state.value_type, plus(node, 1))


def _link(state: Any, record: int, values: Any) -> None:
    if node := _store(state, state.value_type, values):
        put(state.word_type, node, _next(state, record))
        put(state.word_type, record, node)


def _unlink_beaten(state: Any, record: int, values: Any) -> None:
    before = record
    while node := _next(state, before):
        known = _values(state, node)
        is_worse = _is_as_good(state, values, known) and not _is_as_good(state, known, values)
        if is_worse and _compare(state, record, known)[0] >= state.values_kept:
            put(state.word_type, before, _next(state, node))
        else:
            before = node


def _recall(state: Any, key: Any) -> tuple[int, bool]:
    """The recent record of a state, or 0 if there is no room; and whether the state is new."""
    if state.recent.is_full:
        forget_older(state)
    code = hash_of(key)
    if record := _find(state, state.recent, key, code):
        return record, False
    record, older = _insert(state, key, code), _find(state, state.older, key, code)
    node = record and older and _next(state, older)
    while node:
        _link(state, record, _values(state, node))
        node = _next(state, node)
    return record, not older


def _find(state: Any, half: Any, key: Any, code: int) -> int:
    """The record of a state, or 0."""
    slots = half.slots
    place = code & len(slots) - 1
    while len(slots) and (slot := peek(slots, place))[1]:
        record: int = slot[1]
        if slot[0] == code and at(state.key_type, plus(record, 1)) == key:
            return record
        place = plus(place, 1) & len(slots) - 1
    return 0


def _insert(state: Any, key: Any, code: int) -> int:
    """A new record with no values, or 0."""
    half = state.recent
    if 2 * half.states >= len(half.slots) and not _rehash(state, half):
        return 0
    if record := _store(state, state.key_type, key):
        half.states = plus(half.states, 1)
        _place(half.slots, (code, record))
    return record


def _store(state: Any, kind: Any, value: Any) -> int:
    """Copy a value into the recent half, after an empty link. Returns that link, or 0."""
    if address := _claim(state.recent, 1 + words_in(kind) + extent(value)):
        put(state.word_type, address, 0)
        put(kind, address + 1, copied_to(value, address + 1 + words_in(kind)))
    return address


def _claim(half: Any, words: int) -> int:
    address: int = half.end
    if address + words > half.limit:
        half.is_full = True
        return 0
    half.end = address + words
    return address


def _rehash(state: Any, half: Any) -> bool:
    """A half that was emptied begins with enough slots for what the other one holds."""
    count = 2 * len(half.slots) or max(len(state.older.slots), _FEWEST_SLOTS)
    if not (address := _claim(half, 2 * count)):
        return False
    slots = row_at(state.slot_type, address, count)
    for place in range(count):
        poke(slots, place, (0, 0))
    for slot in half.slots:
        if slot[1]:
            _place(slots, slot)
    half.slots = slots
    return True


def _place(slots: Any, slot: tuple[int, int]) -> None:
    place = slot[0] & len(slots) - 1
    while peek(slots, place)[1]:
        place = plus(place, 1) & len(slots) - 1
    poke(slots, place, slot)
