"""Ranges, slices, and everything that a `for` loop can run over."""

from collections.abc import Iterator
from typing import Any

from bbtemplate._compile.library.registry import replaces, starred
from bbtemplate._compile.values.cursors import cursor
from bbtemplate._compile.values.primitives import (
    as_index,
    fail,
    is_a,
    not_none,
    plus,
    record,
    refuse,
)
from bbtemplate._compile.values.sequences import items_of, length, peek


@replaces(range)
def range_(start: Any, stop: Any = None, step: Any = 1) -> Any:
    if is_a(stop, "none"):
        return record(range, 0, as_index(start), 1)
    if step == 0:
        fail(ValueError, "the step of a range is zero.")
    return record(range, as_index(start), as_index(stop), as_index(step))


@replaces(slice)
def slice_(start: Any, *rest: Any) -> Any:
    if len(rest) == 0:
        return record(slice, None, start, None)
    return record(slice, start, rest[0], rest[1] if len(rest) > 1 else None)


def span(part: Any, count: int) -> tuple[int, int, int]:
    """The first index, the number of indices and the step of a slice of `count` items."""
    step = 1 if part.step is None else as_index(part.step)
    if step == 0:
        fail(ValueError, "the step of a slice is zero.")
    low, high = (0, count) if step > 0 else (-1, count - 1)
    start = _clipped(part.start, low if step > 0 else high, count, low, high)
    stop = _clipped(part.stop, high if step > 0 else low, count, low, high)
    return start, _steps_between(start, stop, step), step


def _clipped(end: Any, default: int, count: int, low: int, high: int) -> int:
    if end is None:
        return default
    index: int = as_index(end)
    if index < 0:
        return index + count if index + count > low else low
    return index if index < high else high


def _steps_between(start: int, stop: int, step: int) -> int:
    if step == 1:
        return stop - start if start < stop else 0
    if step > 0:
        return (stop - start - 1) // step + 1 if start < stop else 0
    return (start - stop - 1) // -step + 1 if stop < start else 0


@replaces(len)
def len_(x: Any) -> Any:
    if is_a(x, "fixed", "tuple", "list", "array"):
        return length(x)
    if is_a(x, "range"):
        return _steps_between(x.start, x.stop, x.step)
    if (count := x.__len__()) < 0:
        fail(ValueError, "a length is negative.")
    return as_index(count)


@replaces(iter)
def iter_(x: Any) -> Any:
    x = not_none(x)
    if is_a(x, "generator"):
        return x
    if is_a(x, "range"):
        return cursor(_count, x.start, x.stop, x.step)
    if is_a(x, "fixed", "tuple", "list", "array"):
        return cursor(_forwards, 0, items_of(x) if is_a(x, "fixed") else x)
    if is_a(x, "bool", "int", "float", "number"):
        refuse("a loop cannot run over {}. Use a range.", x)
    iterator = x.__iter__()
    if not is_a(iterator, "generator"):
        refuse("__iter__ of {} must yield, or return iter() of something.", x)
    return iterator


def _count(index: int, stop: int, step: int) -> tuple[int, int] | None:
    if step == 1:
        return (index, plus(index, 1)) if index < stop else None
    return (index, index + step) if (index < stop if step > 0 else index > stop) else None


def _forwards(index: int, sequence: Any) -> tuple[Any, int] | None:
    return (peek(sequence, index), plus(index, 1)) if index < length(sequence) else None


@replaces(next)
def next_(iterator: Any, *default: Any) -> Any:
    if not is_a(iterator, "generator"):
        refuse("next() needs an iterator, and this is {}.", iterator)
    for item in iterator:
        return item
    if len(default) == 0:
        fail(RuntimeError, "next() found no item.")
    return default[0]


@replaces(reversed)
def reversed_(x: Any) -> Any:
    if is_a(x, "range"):
        return cursor(_count, x.start + (len(x) - 1) * x.step, x.start - x.step, -x.step)
    if not is_a(x, "fixed", "tuple", "list", "array"):
        return x.__reversed__()
    return cursor(_backwards, length(x), items_of(x) if is_a(x, "fixed") else x)


def _backwards(count: int, sequence: Any) -> tuple[Any, int] | None:
    index = plus(count, -1)
    return (peek(sequence, index), index) if 0 <= index < length(sequence) else None


@replaces(enumerate)
def enumerate_(iterable: Any, start: int = 0) -> Any:
    return cursor(_numbered, as_index(start), iter(iterable))


def _numbered(number: int, iterator: Any) -> tuple[tuple[int, Any], int] | None:
    for item in iterator:
        return (number, item), number + 1
    return None


@replaces(zip)
def zip_(*iterables: Any, strict: bool = False) -> Any:
    return cursor(_zipped, None, _each_iter(iterables), strict)


@starred(zip_)
def _transposed(lines: Any, strict: bool = False) -> Iterator[Any]:
    for place in range(min([len(line) for line in lines], default=0)):
        yield tuple([_item_at(line, place) for line in lines])
    if strict and len({len(line) for line in lines}) > 1:
        fail(ValueError, "the arguments of zip() differ in length.")


def _item_at(sequence: Any, place: int) -> Any:
    if not is_a(sequence, "fixed", "tuple", "list", "array", "text"):
        refuse("zip(*items) can be compiled if the items are sequences, and one is {}.", sequence)
    return sequence[place]


def _zipped(_: None, iterators: Any, strict: bool) -> tuple[Any, None] | None:
    if len(iterators) == 0:
        return None
    for first in iterators[0]:
        rest = _next_of_each(iterators[1:])
        if rest is not None:
            return (first, *rest), None
        if strict:
            fail(ValueError, "the arguments of zip() differ in length.")
        return None
    if strict and _any_goes_on(iterators[1:]):
        fail(ValueError, "the arguments of zip() differ in length.")
    return None


def _each_iter(iterables: Any) -> Any:
    return () if len(iterables) == 0 else (iter(iterables[0]), *_each_iter(iterables[1:]))


def _next_of_each(iterators: Any) -> Any:
    if len(iterators) == 0:
        return ()
    for first in iterators[0]:
        rest = _next_of_each(iterators[1:])
        return None if rest is None else (first, *rest)
    return None


def _any_goes_on(iterators: Any) -> bool:
    if len(iterators) == 0:
        return False
    return _next_of_each(iterators[:1]) is not None or _any_goes_on(iterators[1:])


@replaces(map)
def map_(function: Any, *iterables: Any) -> Iterator[Any]:
    return (function(*arguments) for arguments in zip_(*iterables))


@replaces(filter)
def filter_(function: Any, iterable: Any) -> Iterator[Any]:
    for item in iterable:
        if item if function is None else function(item):
            yield item
