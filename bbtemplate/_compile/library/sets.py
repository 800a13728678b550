"""Sets and frozensets, each as a sorted list of entries `(key, bits)`.

The bits of an entry say which of the 64 integers from its key upwards are in the set. An item of
any other kind is a key by itself, with one bit. So the order of a set depends on its items alone,
and operations on sets of small integers take a few instructions.
"""

import operator
from typing import Any

from bbtemplate._compile.library import lists
from bbtemplate._compile.library.registry import method, replaces, starred
from bbtemplate._compile.values import keys
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.primitives import fail, is_a, not_none, note, plus, record, refuse
from bbtemplate._compile.values.sequences import (
    items_of,
    length,
    list_like,
    new_list,
    peek,
    poke,
    resize,
)

ORDER = "depends on the order of a set"


@replaces(set)
def set_(iterable: Any = ()) -> Any:
    return record(set, _entries_for(iterable))


@replaces(frozenset)
def frozenset_(iterable: Any = ()) -> Any:
    return record(frozenset, _entries_for(iterable))


def _entries_for(iterable: Any) -> Any:
    if is_a(iterable, "set"):
        return lists.copy_like(iterable._entries)
    result = record(set, new_list(()))
    for item in iterable:
        add(result, item)
    return result._entries


def _as_set(iterable: Any) -> Any:
    return not_none(iterable) if is_a(iterable, "set") else set_(iterable)


def _precedes(a: Any, b: Any) -> Any:
    """An order on all keys of one type. `runtime.writers` sorts in the same way."""
    if a is None or b is None:
        return b is not None
    if is_a(a, "fixed") and is_a(b, "fixed"):
        if len(a) == 0 or len(b) == 0:
            return len(b) > 0
        return _precedes(a[1:], b[1:]) if a[0] == b[0] else _precedes(a[0], b[0])
    if is_a(a, "fixed", "tuple"):
        for x, y in zip(a, b, strict=False):
            if x != y:
                return _precedes(x, y)
        return len(a) < len(b)
    if is_a(a, "set"):
        return _precedes(tuple(_items(a)), tuple(_items(b)))
    if is_a(a, "enum", "record"):
        return _precedes(keys.stand_in(a), keys.stand_in(b))
    return bool(a < b)


def _locate(entries: Any, item: Any) -> tuple[int, bool, Any]:
    """Where the entry for an item belongs, whether one is there, and that of the item alone."""
    if not is_a(item, "int"):
        keys.hash_of(item)  # refuses what Python cannot hash
        if not lists.same(item, item):
            fail(ValueError, "a set holds something that does not equal itself.")
    entry, low, high = keys.entry_for(entries, item), 0, length(entries)
    while low < high:
        middle = plus(low, high) >> 1
        if _precedes(peek(entries, middle)[0], entry[0]):
            low = plus(middle, 1)
        else:
            high = middle
    return low, low < length(entries) and bool(peek(entries, low)[0] == entry[0]), entry


@method("__contains__", "set")
def contains(s: Any, item: Any) -> Any:
    place, is_there, (_, bit) = _locate(s._entries, item)
    return is_there and bool(peek(s._entries, place)[1] & bit)


@method("add", "set")
def add(s: Any, item: Any) -> None:
    entries = s._entries
    place, is_there, (key, bit) = _locate(entries, item)
    if is_there:
        key, bits = peek(entries, place)
        resize(entries, length(entries))
        poke(entries, place, (key, bits | bit))
    else:
        lists.insert_at(entries, place, (key, bit))


@method("discard", "set")
def discard(s: Any, item: Any) -> None:
    _take_out(s._entries, item)


@method("remove", "set")
def remove(s: Any, item: Any) -> None:
    if not _take_out(s._entries, item):
        fail(KeyError, "the item is not in the set.")


def _take_out(entries: Any, item: Any) -> bool:
    place, is_there, (_, bit) = _locate(entries, item)
    if not (is_there and peek(entries, place)[1] & bit):
        return False
    key, bits = peek(entries, place)
    _set_bits(entries, place, key, bits ^ bit)
    return True


def _set_bits(entries: Any, place: int, key: Any, bits: int) -> None:
    resize(entries, length(entries))
    if bits:
        poke(entries, place, (key, bits))
    else:
        lists.pop(entries, place)


@method("pop", "set")
def pop(s: Any) -> Any:
    note(ORDER)
    key, bits = s._entries[0]
    _set_bits(s._entries, 0, key, keys.without_lowest(bits))
    return keys.lowest_item(key, bits)


@method("clear", "set")
def clear(s: Any) -> None:
    resize(s._entries, 0)


@method("copy", "set")
def copy(s: Any) -> Any:
    return record(type(s), lists.copy_like(s._entries))


@method("__len__", "set")
def size(s: Any) -> int:
    return _count(s._entries)


def _count(entries: Any) -> int:
    total = 0
    for _, bits in entries:
        total = plus(total, keys.bits_set(bits))
    return total


@method("__iter__", "set")
def iterate(s: Any) -> Any:
    note(ORDER)
    return _items(s)


def _items(s: Any) -> Any:
    return cursor(_next_item, (-1, 0), tuple(s._entries), s._entries)


def _next_item(position: tuple[int, int], entries: Any, latest: Any) -> Any:
    place, bits = position
    if not bits:
        place = plus(place, 1)
        if place == length(entries):
            if _count(latest) != _count(entries):
                fail(RuntimeError, "a set changes its size during a loop over it.")
            return None
        bits = peek(entries, place)[1]
    return keys.lowest_item(peek(entries, place)[0], bits), (place, keys.without_lowest(bits))


def _combined(op: Any, a: Any, b: Any) -> Any:
    """The entries of `a op b`, by merging."""
    keys.unify(a._entries, b._entries)
    left, right = items_of(a._entries), items_of(b._entries)
    result = list_like(a._entries, plus(length(left), length(right)))
    i = j = count = 0
    while i < length(left) or j < length(right):
        in_left, in_right = i < length(left), j < length(right)
        if in_left and in_right and peek(left, i)[0] != peek(right, j)[0]:
            in_left = _precedes(peek(left, i)[0], peek(right, j)[0])
            in_right = not in_left
        ours, theirs = peek(left, i)[1] if in_left else 0, peek(right, j)[1] if in_right else 0
        if bits := ours & ~theirs if op is operator.sub else op(ours, theirs):
            poke(result, count, (peek(left, i)[0] if in_left else peek(right, j)[0], bits))
            count = plus(count, 1)
        i, j = plus(i, int(in_left)), plus(j, int(in_right))
    resize(result, count)
    return result


def _check_operator(op: Any, a: Any, b: Any) -> None:
    is_known = op is operator.or_ or op is operator.and_ or op is operator.sub or op is operator.xor
    if not (is_known and is_a(a, "set") and is_a(b, "set")):
        refuse("this operator cannot be compiled for {} and {}.", a, b)


def binary(op: Any, a: Any, b: Any) -> Any:
    _check_operator(op, a, b)
    return record(type(a), _combined(op, a, not_none(b)))


def in_place(op: Any, a: Any, b: Any) -> None:
    _check_operator(op, a, b)
    lists.assign(a._entries, _combined(op, a, not_none(b)))


def compare(op: Any, a: Any, b: Any) -> Any:
    if op is operator.eq or op is operator.ne:
        keys.unify(a._entries, b._entries)
        return op(a._entries, b._entries)
    small, large = (a, b) if op is operator.le or op is operator.lt else (b, a)
    is_strict = op is operator.lt or op is operator.gt
    return not _combined(operator.sub, small, large) and (not is_strict or len(a) != len(b))


def _define(op: Any, name: str, name_in_place: str) -> None:
    """Two methods, each of which takes any number of iterables."""

    def update_with_all(s: Any, others: Any) -> None:
        if not is_a(others, "fixed"):
            for other in others:
                in_place(op, s, _as_set(other))
        elif len(others) > 0:
            in_place(op, s, _as_set(others[0]))
            update_with_all(s, others[1:])

    def combine_with_all(s: Any, others: Any) -> Any:
        result = copy(s)
        update_with_all(result, others)
        return result

    starred(method(name, "set")(lambda s, *rest: combine_with_all(s, rest)))(combine_with_all)
    starred(method(name_in_place, "set")(lambda s, *rest: update_with_all(s, rest)))(
        update_with_all
    )


_define(operator.or_, "union", "update")
_define(operator.and_, "intersection", "intersection_update")
_define(operator.sub, "difference", "difference_update")
_define(operator.xor, "symmetric_difference", "symmetric_difference_update")


@method("issubset", "set")
def issubset(s: Any, other: Any) -> Any:
    return s <= _as_set(other)


@method("issuperset", "set")
def issuperset(s: Any, other: Any) -> Any:
    return s >= _as_set(other)


@method("isdisjoint", "set")
def isdisjoint(s: Any, other: Any) -> bool:
    return not _combined(operator.and_, s, _as_set(other))
