"""Lists, and tuples of any length."""

from typing import Any

from bbtemplate._compile.library.iterators import span
from bbtemplate._compile.library.registry import method, replaces
from bbtemplate._compile.values.objects import unlike_items
from bbtemplate._compile.values.primitives import as_index, fail, is_a, not_none, plus, refuse
from bbtemplate._compile.values.sequences import (
    checked,
    concatenate,
    drop_first,
    is_read_only,
    items_of,
    length,
    list_like,
    new_list,
    peek,
    poke,
    poke_all,
    resize,
)

_SHORT = 12  # so many items are sorted fastest by insertion


@replaces(list)
def list_(iterable: Any = ()) -> Any:
    if is_a(iterable, "mixed"):
        return iterable.copy()
    if is_a(iterable, "fixed", "tuple", "list"):
        return new_list(tuple(iterable))
    items = new_list(())
    for item in iterable:
        append(items, item)
    return items


@replaces(tuple)
def tuple_(iterable: Any = ()) -> Any:
    if is_a(iterable, "tuple"):
        return not_none(iterable)
    if is_a(iterable, "fixed"):
        return iterable[:]
    if is_a(iterable, "mixed"):
        return unlike_items(iterable)
    if is_a(iterable, "list"):
        return _lasting(iterable, 0, length(iterable))
    return items_of(list_(iterable))


def _lasting(items: Any, start: int, count: int) -> Any:
    """Some items as a tuple, which is a copy only if they may change."""
    part = items_of(items, start, count)
    return concatenate(part, ()) if is_a(items, "list") and not is_read_only(items) else part


def copy_like(items: Any) -> Any:
    """A copy of a list that has items of its own, and always the same type."""
    result = list_like(items, length(items))
    poke_all(result, 0, items_of(items))
    return result


def assign(items: Any, source: Any) -> None:
    resize(items, length(source))
    poke_all(items, 0, items_of(source))


def same(a: Any, b: Any) -> Any:
    """`a == b` within a container. There Python takes a NaN to equal itself, but no other NaN."""
    if a == b:
        return True
    if is_a(a, "float", "number") and a != a and b != b:
        fail(ValueError, "NaN is compared with NaN within a container.")
    return False


def like(model: Any, items: Any) -> Any:
    """A tuple of items as a list, if `model` is one."""
    return new_list(items) if is_a(model, "list") else items


def sliced(items: Any, part: Any) -> Any:
    start, count, step = span(part, length(items))
    if step == 1:
        return like(items, _lasting(items, start, count))
    source = items_of(items)
    return like(items, items_of([peek(source, start + step * i) for i in range(count)]))


def repeated(items: Any, factor: int) -> Any:
    source, times, result = items_of(items), as_index(factor), new_list(())
    resize(result, len(source) * times if times > 0 else 0)
    if len(source) == 1:
        for place in range(times):
            poke(result, place, peek(source, 0))
    else:
        for place in range(times):
            poke_all(result, place * len(source), source)
    return result if is_a(items, "list") else items_of(result)


def set_item(items: Any, index: Any, value: Any) -> None:
    if not is_a(index, "slice"):
        place = checked(index, length(items))
        resize(items, length(items))
        poke(items, place, value)
        return
    new = tuple(value)
    start, count, step = span(index, length(items))
    if step == 1:
        _splice(items, start, count, new)
    elif count != len(new):
        fail(ValueError, "the slice and what is assigned to it differ in length.")
    else:
        for i in range(count):
            items[start + step * i] = new[i]


def delete_item(items: Any, index: Any) -> None:
    if not is_a(index, "slice"):
        pop(items, index)
        return
    start, count, step = span(index, length(items))
    if step == 1:
        _splice(items, start, count, ())
    else:
        for i in range(count):
            pop(items, start + step * (count - 1 - i if step > 0 else i))


def _splice(items: Any, start: int, count: int, new: Any) -> None:
    tail = concatenate(new, items_of(items, start + count, length(items) - start - count))
    resize(items, length(items))
    resize(items, start + len(tail))
    poke_all(items, start, tail)


@method("append", "list")
def append(items: Any, item: Any) -> None:
    count = length(items)
    resize(items, count + 1)
    poke(items, count, item)


@method("extend", "list")
def extend(items: Any, iterable: Any) -> None:
    if is_a(iterable, "fixed", "tuple", "list"):
        count, more = length(items), items_of(iterable)
        resize(items, count + len(more))
        poke_all(items, count, more)
    else:
        for item in iterable:
            append(items, item)


@method("insert", "list")
def insert(items: Any, index: int, item: Any) -> None:
    insert_at(items, span(slice(index, None), length(items))[0], item)


def insert_at(items: Any, place: int, item: Any) -> None:
    last = length(items)
    append(items, item)
    while last > place:
        poke(items, last, peek(items, plus(last, -1)))
        last = plus(last, -1)
    poke(items, place, item)


@method("pop", "list")
def pop(items: Any, index: int = -1) -> Any:
    count = length(items)
    place = checked(index, count)
    item = peek(items, place)
    resize(items, count)
    if place == 0 and count > 1:
        drop_first(items)
        return item
    for i in range(place + 1, count):
        poke(items, i - 1, peek(items, i))
    resize(items, count - 1)
    return item


@method("remove", "list")
def remove(items: Any, item: Any) -> None:
    pop(items, index(items, item))


@method("clear", "list")
def clear(items: Any) -> None:
    resize(items, 0)


@method("copy", "list")
def copy(items: Any) -> Any:
    return list_(items)


@method("reverse", "list")
def reverse(items: Any) -> None:
    for i in range(len(items) // 2):
        items[i], items[~i] = items[~i], items[i]


@method("index", "list", "tuple", "fixed", "range")
def index(items: Any, wanted: Any, start: int = 0, stop: Any = None) -> Any:
    first, count, _ = span(slice(start, stop), len(items))
    for place in range(first, first + count):
        if same(items[place], wanted):
            return place
    fail(ValueError, "the item is not in the sequence.")


@method("count", "list", "tuple", "fixed", "range")
def count(items: Any, wanted: Any) -> int:
    return sum(1 for item in items if same(item, wanted))


@replaces(sorted)
def sorted_(iterable: Any, *, key: Any = None, reverse: bool = False) -> Any:
    items = list_(iterable)
    sort(items, key=key, reverse=reverse)
    return items


@method("sort", "list")
def sort(items: Any, *, key: Any = None, reverse: bool = False) -> None:
    resize(items, length(items))
    if key is None:
        merge_sort(items_of(items), lambda a, b: _is_less(b, a) if reverse else _is_less(a, b))
        return
    pairs = items_of([(key(item), item) for item in items])
    merge_sort(pairs, lambda a, b: _is_less(b[0], a[0]) if reverse else _is_less(a[0], b[0]))
    for place in range(length(items)):
        poke(items, place, pairs[place][1])


def _is_less(a: Any, b: Any) -> Any:
    """Without a total order, the result of a sort would depend on its method."""
    if is_a(a, "set"):
        refuse("sets have no order to be sorted by. Give a key, such as len or sorted.")
    if is_a(a, "float", "number") and (a != a or b != b):
        fail(ValueError, "NaN is among what is sorted.")
    return a < b


def merge_sort(items: Any, precedes: Any) -> None:
    """Stable, as Python's sort is. Short runs are sorted by insertion, and then merged."""
    count = len(items)
    for start in range(0, count, _SHORT):
        for i in range(start + 1, min(start + _SHORT, count)):
            item, place = peek(items, i), i
            while place > start and precedes(item, peek(items, place - 1)):
                poke(items, place, peek(items, place - 1))
                place -= 1
            poke(items, place, item)
    width = _SHORT
    while width < count:
        for start in range(0, count - width, 2 * width):
            _merge(items, start, start + width, min(start + 2 * width, count), precedes)
        width *= 2


def _merge(items: Any, place: int, right: int, stop: int, precedes: Any) -> None:
    for item in concatenate(items_of(items, place, right - place), ()):
        while right < stop and precedes(peek(items, right), item):
            poke(items, place, peek(items, right))
            place, right = place + 1, right + 1
        poke(items, place, item)
        place += 1
