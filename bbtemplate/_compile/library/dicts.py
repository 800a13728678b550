"""Dicts, with `Counter` and `defaultdict`: a list of `(key, value)` in order, and an index of it.

The index is a hash table with linear probing, whose slots hold places in that list, from 1. Before
the slots comes the number of entries that are indexed. A search first indexes the others. So
Python can write a dict with an index of zeros, and need not know the hash function.
"""

import itertools
import operator
from collections import Counter, defaultdict
from typing import Any

from bbtemplate._compile.library import lists
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values import sequences
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.keys import hash_of
from bbtemplate._compile.values.primitives import (
    as_index,
    fail,
    is_a,
    is_noted,
    is_of,
    note,
    plus,
    record,
    refuse,
)
from bbtemplate._compile.values.sequences import items_of, length, new_list, peek, poke, resize
from bbtemplate._errors import RuleError

_LISTED = "has its keys looked at"
_ADDS_A_KEY = (
    "a defaultdict of the task or of the problem lacks a key, and reading it would add that key. "
    "Write d.get(key, default)."
)


def index_length(count: int) -> int:
    """For so many entries. Python calls this too."""
    return 1 + (1 << (2 * count + 4).bit_length()) if count else 0


def _find(d: Any, key: Any) -> int:
    """The place of a key among the entries, or -1."""
    entries, index = items_of(d._entries), items_of(d._index)
    if is_a(key, "int") and key is not None and 0 <= key < length(entries):
        guess: int = as_index(key)  # keys are often numbered in order, from 0 or from 1
        guess = plus(guess, -1) if guess and peek(entries, 0)[0] == 1 else guess
        if peek(entries, guess)[0] == key:
            return guess
    slot, mask = hash_of(key), plus(length(index), -2)
    if length(entries) == 0:
        return -1
    while (count := peek(index, 0)) < length(entries):
        free = hash_of(peek(entries, count)[0])
        while peek(index, plus(free & mask, 1)):
            free = plus(free, 1)
        poke(index, plus(free & mask, 1), plus(count, 1))
        poke(index, 0, plus(count, 1))
    while (place := plus(peek(index, plus(slot & mask, 1)), -1)) >= 0:
        if lists.same(peek(entries, place)[0], key):
            break
        slot = plus(slot, 1)
    return int(place)


def _append(d: Any, key: Any, value: Any) -> None:
    lists.append(d._entries, (key, value))
    if 2 * length(d._entries) >= length(d._index):
        _reset_index(d)


def _reset_index(d: Any) -> None:
    resize(d._index, index_length(length(d._entries)))
    for slot in range(length(d._index)):
        poke(d._index, slot, 0)


def _listed(d: Any) -> Any:
    """The entries, for a use that would show a key that `get_item` has not added."""
    note(_LISTED, d._entries)
    return d._entries


def _no_index() -> Any:
    index = [0]
    resize(index, 0)
    return index


def from_pairs(pairs: Any) -> Any:
    d = record(dict, new_list(()), _no_index())
    if not is_a(pairs, "fixed") or len(pairs) > 0:
        update(d, pairs)
    return d


def dict_(source: Any) -> Any:
    if is_a(source, "dict"):
        return record(dict, lists.copy_like(_listed(source)), lists.copy_like(source._index))
    return from_pairs(source)


@replaces(dict.fromkeys)
def fromkeys(iterable: Any, value: Any = None) -> Any:
    return from_pairs((key, value) for key in iterable)


@replaces(defaultdict)
def defaultdict_(factory: Any = None, source: Any = ()) -> Any:
    d = dict_(source)
    return record(defaultdict, d._entries, d._index, factory)


@method("copy", "dict")
def copy(d: Any) -> Any:
    if is_of(d, defaultdict):
        return defaultdict_(d.default_factory, d)
    plain = dict_(d)
    return record(type(d), plain._entries, plain._index)


@method("__getitem__", "dict")
def get_item(d: Any, key: Any) -> Any:
    if (place := _find(d, key)) >= 0:
        return peek(d._entries, place)[1]
    if is_of(d, Counter):
        return 0
    if not is_of(d, defaultdict) or d.default_factory is None:
        fail(KeyError, "the key is not in the dict.")
    value = d.default_factory()
    if sequences.is_read_only(d._entries):
        return _unrecorded(d, value)
    _append(d, key, value)
    return value


def _unrecorded(d: Any, value: Any) -> Any:
    """The default of a dict that cannot change. That it is not added must not show."""
    if not is_noted(_LISTED, d._entries):
        if is_a(value, "int", "float", "bool", "number", "none", "text"):
            return value
        if is_a(value, "list", "set", "dict") and not value:
            return sequences.empty_data(value)
    fail(RuleError, _ADDS_A_KEY)


@method("__setitem__", "dict")
def set_item(d: Any, key: Any, value: Any) -> None:
    if (place := _find(d, key)) < 0:
        _append(d, key, value)
    else:
        resize(d._entries, length(d._entries))
        poke(d._entries, place, (peek(d._entries, place)[0], value))


@method("__contains__", "dict")
def contains(d: Any, key: Any) -> bool:
    _listed(d)
    return _find(d, key) >= 0


@method("get", "dict")
def get(d: Any, key: Any, default: Any = None) -> Any:
    place = _find(d, key)
    return peek(_listed(d), place)[1] if place >= 0 else default


@method("setdefault", "dict")
def setdefault(d: Any, key: Any, default: Any = None) -> Any:
    if (place := _find(d, key)) >= 0:
        return peek(_listed(d), place)[1]
    _append(d, key, default)
    return default


@method("pop", "dict")
def pop(d: Any, key: Any, *default: Any) -> Any:
    if (place := _find(d, key)) >= 0:
        return _remove(d, place)[1]
    if len(default) == 0:
        fail(KeyError, "the key is not in the dict.")
    return default[0]


@method("__delitem__", "dict")
def delete_item(d: Any, key: Any) -> None:
    if not is_of(d, Counter) or key in d:
        pop(d, key)


@method("popitem", "dict")
def popitem(d: Any) -> Any:
    return _remove(d, -1)


def _remove(d: Any, place: int) -> Any:
    entry = lists.pop(_listed(d), place)
    _reset_index(d)
    return entry


@method("clear", "dict")
def clear(d: Any) -> None:
    resize(d._entries, 0)
    _reset_index(d)


@method("update", "dict")
def update(d: Any, source: Any) -> None:
    if is_a(source, "record", "object") and not is_of(source, Items):
        refuse("a dict cannot be filled from {}. Give it a dict, or pairs.", source)
    for key, value in source.items() if is_a(source, "dict") else source:
        set_item(d, key, value)


@method("__len__", "dict")
def size(d: Any) -> Any:
    return length(_listed(d))


def _walk(d: Any, part: Any) -> Any:
    return cursor(_next_entry, 0, _listed(d), length(d._entries), part)


def _key(entry: Any) -> Any:
    return entry[0]


def _value(entry: Any) -> Any:
    return entry[1]


def _next_entry(place: int, entries: Any, count: int, part: Any) -> Any:
    if length(entries) != count:
        fail(RuntimeError, "a dict changes its size during a loop over it.")
    return (part(peek(entries, place)), plus(place, 1)) if place < count else None


@method("__iter__", "dict")
def iterate(d: Any) -> Any:
    return _walk(d, _key)


class Values:
    _bb_description = "a view of a dict"
    mapping: Any

    def __len__(self) -> int:
        return len(self.mapping)

    def __iter__(self) -> Any:
        return _walk(self.mapping, _value)


class Items(Values):
    _bb_description = "a view of a dict"
    mapping: Any

    def __iter__(self) -> Any:
        return _walk(self.mapping, tuple)


class Keys(Values):
    _bb_description = "a view of a dict"
    mapping: Any

    def __iter__(self) -> Any:
        return iterate(self.mapping)

    def __contains__(self, key: Any) -> bool:
        return key in self.mapping

    def __sub__(self, other: Any) -> Any:
        return set(self).difference(other)

    def __rsub__(self, other: Any) -> Any:
        return set(other).difference(self)

    def __and__(self, other: Any) -> Any:
        return set(self).intersection(other)

    def __or__(self, other: Any) -> Any:
        return set(self).union(other)

    __rand__, __ror__ = __and__, __or__


@method("keys", "dict")
def keys(d: Any) -> Any:
    return record(Keys, d)


@method("values", "dict")
def values(d: Any) -> Any:
    return record(Values, d)


@method("items", "dict")
def items(d: Any) -> Any:
    return record(Items, d)


def compare(op: Any, a: Any, b: Any) -> Any:
    if is_of(a, Counter) and is_of(b, Counter):
        if op is operator.lt or op is operator.gt:
            return (a <= b if op is operator.lt else a >= b) and a != b
        test = operator.eq if op is operator.ne else op
        return all(test(a[key], b[key]) for key in itertools.chain(a, b)) != (op is operator.ne)
    if op is not operator.eq and op is not operator.ne:
        fail(TypeError, "dicts have no order.")
    is_equal = len(a) == len(b) and all(k in b and lists.same(x, b[k]) for k, x in a.items())
    return is_equal != (op is operator.ne)


def binary(op: Any, a: Any, b: Any) -> Any:
    if is_of(a, Counter) and is_of(b, Counter):
        return _combined_counts(op, a, b)
    if op is not operator.or_ or not is_of(a, dict) or not is_of(b, dict):
        refuse("this operator cannot be compiled for {} and {}.", a, b)
    result = copy(a)
    update(result, b)
    return result


def in_place(op: Any, a: Any, b: Any) -> None:
    if is_of(a, Counter) and is_of(b, Counter):
        result = _combined_counts(op, a, b)
        clear(a)
        update(a, result)
    elif op is operator.or_ and not is_of(a, Counter):
        update(a, b)
    else:
        refuse("this operator cannot be compiled for {} and {}.", a, b)


@replaces(Counter)
def counter(source: Any = ()) -> Any:
    counts = record(Counter, new_list(()), _no_index())
    add_counts(counts, source)
    return counts


@method("update", "Counter")
def add_counts(counts: Any, source: Any) -> None:
    _count_by(operator.add, counts, source)


@method("subtract", "Counter")
def subtract(counts: Any, source: Any) -> None:
    _count_by(operator.sub, counts, source)


def _count_by(op: Any, counts: Any, source: Any) -> None:
    if is_a(source, "object"):
        refuse("a Counter cannot be filled from {}. Give it a list or a dict.", source)
    for key, count in source.items() if is_a(source, "dict") else ((key, 1) for key in source):
        if (place := _find(counts, key)) < 0:
            _append(counts, key, op(0, count))
        else:
            known, before = peek(counts._entries, place)
            counts._entries[place] = known, op(before, count)


def _combined_counts(op: Any, a: Any, b: Any) -> Any:
    """Only positive counts are kept."""
    if not (op is operator.add or op is operator.sub or op is operator.or_ or op is operator.and_):
        refuse("this operator cannot be compiled for {} and {}.", a, b)
    combine = max if op is operator.or_ else min if op is operator.and_ else op
    result = record(Counter, new_list(()), _no_index())
    for key, count in a.items():
        if (total := combine(count, b[key])) > 0:
            _append(result, key, total)
    for key, count in b.items():
        if (total := combine(0, count)) > 0 and key not in a:
            _append(result, key, total)
    return result


@method("most_common", "Counter")
def most_common(counts: Any, n: Any = None) -> Any:
    ranked = sorted(counts.items(), key=_value, reverse=True)
    return ranked if n is None else ranked[: max(n, 0)]


@method("total", "Counter")
def total(counts: Any) -> Any:
    return sum(counts.values())


@method("elements", "Counter")
def elements(counts: Any) -> Any:
    return (key for key, count in counts.items() for _ in range(count))
