"""Operators on everything but plain numbers."""

import operator
from typing import Any

import numpy as np

from bbtemplate._compile.library import array_indexing, arrays, dicts, lists, numbers, sets, strings
from bbtemplate._compile.library.iterators import span
from bbtemplate._compile.library.registry import replaces
from bbtemplate._compile.values.arrays import elementwise
from bbtemplate._compile.values.objects import has_method
from bbtemplate._compile.values.primitives import (
    fail,
    is_a,
    is_named_tuple,
    is_of,
    not_none,
    refuse,
)
from bbtemplate._compile.values.sequences import checked, concatenate, items_of, peek


def binary(op: Any, a: Any, b: Any) -> Any:
    if op is operator.matmul:
        return np.dot(a, b)
    if is_a(a, "array") or is_a(b, "array"):
        return elementwise(op, arrays.operand(a), arrays.operand(b))
    if is_a(a, "text") or is_a(b, "text"):
        return strings.binary(op, a, b)
    if is_a(a, "set"):
        return sets.binary(op, a, b)
    if is_a(a, "dict"):
        return dicts.binary(op, a, b)
    if op is operator.add and is_a(a, "fixed", "tuple") and is_a(b, "fixed", "tuple"):
        return concatenate(a, b)
    if op is operator.add and is_a(a, "list") and is_a(b, "list"):
        return lists.like(a, concatenate(items_of(a), items_of(b)))
    if op is operator.mul and is_a(a, "fixed", "tuple", "list"):
        return lists.repeated(a, b)
    if op is operator.mul and is_a(b, "fixed", "tuple", "list"):
        return lists.repeated(b, a)
    if is_a(a, "none") or is_a(b, "none"):
        fail(TypeError, "a value is None.")
    refuse("this operator cannot be compiled for {} and {}.", a, b)


def in_place(op: Any, a: Any, b: Any) -> Any:
    """`a op= b`, for a container that can change."""
    if is_a(a, "array"):
        arrays.assign_like(a, op(a, b))
    elif is_a(a, "set"):
        sets.in_place(op, a, set(b) if is_of(b, dicts.Keys) else b)
    elif is_a(a, "dict"):
        dicts.in_place(op, a, b)
    elif op is operator.add:
        a.extend(b)
    else:
        a[:] = op(a, b)
    return a


def unary(op: Any, x: Any) -> Any:
    if not is_a(x, "array"):
        refuse("this operator cannot be compiled for {}.", x)
    return elementwise(op, x)


@replaces(abs)
def abs_(x: Any) -> Any:
    if is_a(x, "record"):
        return x.__abs__()
    return elementwise(numbers.absolute, x) if is_a(x, "array") else numbers.absolute(x)


def compare(op: Any, a: Any, b: Any) -> Any:
    if is_a(a, "array") or is_a(b, "array"):
        return elementwise(op, arrays.operand(a), arrays.operand(b))
    if is_a(a, "fixed") and is_a(b, "fixed"):
        return _compare_fixed(op, a, b)
    if is_a(a, "fixed", "tuple") and is_a(b, "fixed", "tuple"):
        return _compare_items(op, items_of(a), items_of(b))
    if is_a(a, "list") and is_a(b, "list"):
        return _compare_items(op, items_of(a), items_of(b))
    if is_a(a, "mixed") and is_a(b, "mixed"):
        return op(tuple(a), tuple(b))
    if is_a(a, "text") and is_a(b, "text"):
        return strings.compare(op, a, b)
    if is_a(a, "set") and is_a(b, "set"):
        return sets.compare(op, a, b)
    if is_a(a, "dict") and is_a(b, "dict"):
        return dicts.compare(op, a, b)
    if not (_is_container(a) and _is_container(b)):
        refuse("{} and {} cannot be compared. Compare like with like.", a, b)
    if op is not operator.eq and op is not operator.ne:
        fail(TypeError, "these values have no order.")
    return op is operator.ne


def _is_container(x: Any) -> Any:
    return is_a(x, "text", "fixed", "tuple", "list", "set", "dict")


def _compare_fixed(op: Any, a: Any, b: Any) -> Any:
    """The first items that differ decide."""
    if len(a) == 0 or len(b) == 0:
        return op(len(a), len(b))
    if lists.same(a[0], b[0]):
        return _compare_fixed(op, a[1:], b[1:])
    return _decide(op, a[0], b[0])


def _compare_items(op: Any, a: Any, b: Any) -> Any:
    for place in range(min(len(a), len(b))):
        if not lists.same(peek(a, place), peek(b, place)):
            return _decide(op, peek(a, place), peek(b, place))
    return op(len(a), len(b))


def _decide(op: Any, a: Any, b: Any) -> Any:
    return op is operator.ne if op is operator.eq or op is operator.ne else op(a, b)


@replaces(operator.contains)
def contains(items: Any, wanted: Any) -> Any:
    items = not_none(items)
    if is_a(items, "fixed"):
        return len(items) > 0 and (lists.same(items[0], wanted) or contains(items[1:], wanted))
    if is_a(items, "set", "dict", "text", "keyed") or has_method(items, "__contains__"):
        return bool(items.__contains__(wanted))
    if is_a(items, "object") or is_named_tuple(items):
        return bool(items.__contains__(wanted))
    if is_a(items, "array"):
        return bool((items == wanted).any())
    if is_a(items, "range") and is_a(wanted, "int"):
        steps, rest = divmod(wanted - items.start, items.step)
        return bool(rest == 0 and 0 <= steps < len(items))
    return any(lists.same(item, wanted) for item in items)


def get_item(x: Any, index: Any) -> Any:
    if is_a(x, "array"):
        return array_indexing.get_item(x, index)
    if is_a(x, "range") and is_a(index, "slice"):
        start, count, step = span(index, len(x))
        first = x.start + start * x.step
        return range(first, first + count * step * x.step, step * x.step)
    if is_a(x, "range"):
        return x.start + checked(index, len(x)) * x.step
    if is_a(x, "fixed", "tuple", "list"):
        return lists.sliced(x, index)
    return x.__getitem__(index)


@replaces(operator.setitem)
def set_item(x: Any, index: Any, value: Any) -> None:
    if is_a(x, "array"):
        array_indexing.set_item(x, index, value)
    elif is_a(x, "list"):
        lists.set_item(x, index, value)
    else:
        x.__setitem__(index, value)


@replaces(operator.delitem)
def delete_item(x: Any, index: Any) -> None:
    if is_a(x, "list"):
        lists.delete_item(x, index)
    else:
        x.__delitem__(index)


def unpack(iterable: Any, count: int) -> Any:
    """The items for `a, b = iterable`."""
    items = iterable if is_a(iterable, "tuple", "list", "array") else tuple(iterable)
    if len(items) != count:
        fail(ValueError, "the number of values to unpack is wrong.")
    return items


def unpack_starred(iterable: Any, before: int, after: int) -> Any:
    """The items for `a, *b, c = iterable`."""
    items = tuple(iterable)
    stop = len(items) - after
    if stop < before:
        fail(ValueError, "there are too few values to unpack.")
    return (*_some(items, 0, before), list(items[before:stop]), *_some(items, stop, after))


def first_and_rest(items: Any) -> tuple[Any, Any]:
    return items[0], items[1:]


def _some(items: Any, start: int, count: int) -> Any:
    return () if count == 0 else (items[start], *_some(items, start + 1, count - 1))
