"""Copies, enums, dicts and lists that serve as records, and deques."""

import copy
import functools
import operator
from collections import deque
from typing import Any

from bbtemplate._compile.library import lists
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values import copies, objects
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.primitives import fail, is_a, plus, record, refuse
from bbtemplate._compile.values.sequences import length, peek
from bbtemplate._compile.values.types import KEY_ORDER
from bbtemplate._errors import RuleError

_HELD_TWICE = (
    "one list or object is in two places of something that deepcopy() copies, as in [[]] * n, and "
    "compiled code would part them. Make one for each place."
)


@replaces(copy.copy)
def shallow_copy(x: Any) -> Any:
    if x is None:
        return None
    if is_a(x, "list", "array", "set", "dict", "keyed", "mixed", "deque"):
        return x.copy()
    if is_a(x, "object", "opaque", "generator"):
        refuse("copy() of {} cannot be compiled. Copy the parts that change.", x)
    if not is_a(x, "record"):
        return x
    return x.__copy__() if objects.has_method(x, "__copy__") else objects.shallow_copy(x)


@replaces(copy.deepcopy)
def deep_copy(x: Any) -> Any:
    result = copies.deep_copy(x)
    check_nothing_is_held_twice(x)
    return result


def check_nothing_is_held_twice(x: Any) -> None:
    addresses, highest = copies.deep_copied_parts(x), 0
    for place, address in enumerate(addresses):
        if address <= highest and address in addresses[:place]:  # most come in order
            fail(RuleError, _HELD_TWICE)
        highest = max(highest, address)


@replaces(operator.attrgetter)
def attrgetter(name: str, *more: str) -> Any:
    return functools.partial(_attributes, name, more)


def _attributes(name: str, more: Any, x: Any) -> Any:
    return getattr(x, name) if len(more) == 0 else _each_attribute((name, *more), x)


def _each_attribute(names: Any, x: Any) -> Any:
    return () if len(names) == 0 else (getattr(x, names[0]), *_each_attribute(names[1:], x))


def member_of(cls: Any, value: Any) -> Any:
    """`Colour(value)`, for an enum."""
    for member in cls:
        if member.value == value:
            return member
    fail(ValueError, "no member of the enum has this value.")


@method("__getitem__", "keyed")
def get_item(d: Any, key: str) -> Any:
    return objects.get_keyed(d, key, lambda: fail(KeyError, "the key is not in the dict."))


@method("get", "keyed")
def get(d: Any, key: str, default: Any = None) -> Any:
    return objects.get_keyed(d, key, lambda: default)


@method("__setitem__", "keyed")
def set_item(d: Any, key: str, value: Any) -> None:
    objects.get_keyed(d, key, lambda: _append_key(d, key))
    objects.set_keyed(d, key, value)


def _append_key(d: Any, key: str) -> None:
    objects.set_keyed(d, KEY_ORDER, d[KEY_ORDER] + KEY_ORDER + key)


@method("copy", "keyed", "mixed")
def copy_unlike(x: Any) -> Any:
    return objects.shallow_copy(x)


@method("__getitem__", "mixed")
def get_unlike_item(items: Any, index: Any) -> Any:
    if not is_a(index, "slice"):
        return tuple(items)[index]
    is_whole = index.start is None and index.stop is None and index.step is None
    return items.copy() if is_whole else list(tuple(items)[index])


@method("__setitem__", "mixed")
def set_unlike_item(items: Any, index: int, value: Any) -> None:
    objects.set_unlike_item(items, index, value)


@method("__len__", "mixed")
def count_unlike(items: Any) -> int:
    return len(tuple(items))


@replaces(deque)
@method("copy", "deque")
def deque_(iterable: Any = ()) -> Any:
    return record(deque, list(iterable))


def _of_its_list(function: Any) -> Any:
    return lambda queue, *arguments: function(queue._entries, *arguments)


for _name, _function in {
    "append": lists.append,
    "appendleft": lambda items, item: lists.insert_at(items, 0, item),
    "extend": lambda items, more: lists.extend(items, tuple(more)),
    "pop": lambda items: lists.pop(items),
    "popleft": lambda items: lists.pop(items, 0),
    "__len__": length,
    "__getitem__": lambda items, index: items[operator.index(index)],
    "__iter__": lambda items: cursor(_next_queued, 0, items, length(items)),
}.items():
    method(_name, "deque")(_of_its_list(_function))


def _next_queued(place: int, items: Any, count: int) -> Any:
    if length(items) != count:
        fail(RuntimeError, "a deque changes during a loop over it.")
    return (peek(items, place), plus(place, 1)) if place < count else None
