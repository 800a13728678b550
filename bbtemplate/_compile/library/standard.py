"""What rules commonly use of `itertools`, `bisect`, `heapq` and their like."""

import bisect
import functools
import heapq
import itertools
import operator
import typing
from collections.abc import Iterator
from typing import Any

from bbtemplate._compile.library.registry import replaces, starred
from bbtemplate._compile.values.primitives import fail, is_a, pinned, unpinned


@replaces(typing.cast)
def cast(_: Any, value: Any) -> Any:
    return value


@replaces(operator.itemgetter)
def itemgetter(index: Any, *more: Any) -> Any:
    return functools.partial(_items, pinned((index, *more)))


def _items(held: Any, sequence: Any) -> Any:
    indices = unpinned(held)
    return sequence[indices[0]] if len(indices) == 1 else _each_item(indices, sequence)


def _each_item(indices: Any, sequence: Any) -> Any:
    return () if len(indices) == 0 else (sequence[indices[0]], *_each_item(indices[1:], sequence))


@replaces(functools.reduce)
def reduce(function: Any, iterable: Any, *initial: Any) -> Any:
    iterator = iter(iterable)
    result = initial[0] if len(initial) > 0 else next(iterator)
    for item in iterator:
        result = function(result, item)
    return result


@replaces(itertools.accumulate)
def accumulate(iterable: Any, func: Any = operator.add, *, initial: Any = None) -> Iterator[Any]:
    total = initial
    if total is not None:
        yield total
    for item in iterable:
        total = item if total is None else func(total, item)
        yield total


@replaces(itertools.chain)
def chain(*iterables: Any) -> Iterator[Any]:
    if len(iterables) > 0:
        yield from iterables[0]
        yield from chain(*iterables[1:])


@replaces(itertools.chain.from_iterable)
@starred(chain)
def chain_from(iterables: Any) -> Iterator[Any]:
    return (item for iterable in iterables for item in iterable)


@replaces(itertools.compress)
def compress(data: Any, selectors: Any) -> Iterator[Any]:
    return (item for item, is_chosen in zip(data, selectors, strict=False) if is_chosen)


@replaces(itertools.count)
def count(start: Any = 0, step: Any = 1) -> Iterator[Any]:
    while True:
        yield start
        start += step


@replaces(itertools.repeat)
def repeat(item: Any, times: Any = None) -> Iterator[Any]:
    return (item for _ in (count() if is_a(times, "none") else range(times)))


@replaces(itertools.islice)
def islice(iterable: Any, *limits: Any) -> Iterator[Any]:
    part = slice(*limits)
    start, step = part.start or 0, part.step or 1
    if start < 0 or step < 0 or (part.stop or 0) < 0:
        fail(ValueError, "an argument of islice() is negative.")
    if part.stop != 0:
        for place, item in enumerate(iterable):
            if place >= start and (place - start) % step == 0:
                yield item
            if place + 1 == part.stop:
                return


@replaces(itertools.pairwise)
def pairwise(iterable: Any) -> Iterator[tuple[Any, Any]]:
    iterator = iter(iterable)
    for previous in iterator:
        for item in iterator:
            yield previous, item
            previous = item
        return


@replaces(itertools.product)
def product(*iterables: Any, repeat: int = 1) -> Iterator[Any]:
    return _product(*(_as_tuples(iterables) * repeat))


def _as_tuples(iterables: Any) -> Any:
    return () if len(iterables) == 0 else (tuple(iterables[0]), *_as_tuples(iterables[1:]))


def _product(*iterables: Any) -> Iterator[Any]:
    if len(iterables) == 0:
        yield ()
    else:
        rests = list(_product(*iterables[1:]))
        for first in iterables[0]:
            for rest in rests:
                yield (first, *rest)


@replaces(itertools.combinations)
def combinations(iterable: Any, r: int) -> Iterator[Any]:
    if r < 0:
        fail(ValueError, "combinations() of a negative number of items.")
    return _combinations(tuple(iterable), r)


def _combinations(pool: Any, r: int) -> Iterator[Any]:
    places = list(range(r))
    while r <= len(pool):
        yield tuple([pool[place] for place in places])
        last = r - 1
        while last >= 0 and places[last] == last + len(pool) - r:
            last -= 1
        if last < 0:
            return
        places[last] += 1
        for later in range(last + 1, r):
            places[later] = places[later - 1] + 1


@replaces(itertools.permutations)
def permutations(iterable: Any, r: Any = None) -> Iterator[Any]:
    pool = tuple(iterable)
    if r is not None and r < 0:
        fail(ValueError, "permutations() of a negative number of items.")
    return _permutations(pool, len(pool) if r is None else r)


def _permutations(pool: Any, r: int) -> Iterator[Any]:
    """In lexicographic order of the places. Those beyond the first `r` are kept in order."""
    places = list(range(len(pool)))
    while r <= len(pool):
        yield tuple([pool[place] for place in places[:r]])
        places[r:] = places[r:][::-1]
        pivot = len(places) - 2
        while pivot >= 0 and places[pivot] > places[pivot + 1]:
            pivot -= 1
        if pivot < 0:
            return
        larger = len(places) - 1
        while places[larger] < places[pivot]:
            larger -= 1
        places[pivot], places[larger] = places[larger], places[pivot]
        places[pivot + 1 :] = places[:pivot:-1]


@replaces(bisect.bisect_left)
def bisect_left(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    return _bisect(a, lo, hi, lambda item: not (item if key is None else key(item)) < x)


@replaces(bisect.bisect_right)
def bisect_right(a: Any, x: Any, lo: int = 0, hi: Any = None, *, key: Any = None) -> int:
    return _bisect(a, lo, hi, lambda item: x < (item if key is None else key(item)))


def _bisect(items: Any, first: int, stop: Any, is_beyond: Any) -> int:
    low, high = int(first), len(items) if stop is None else int(stop)
    if low < 0:
        fail(ValueError, "lo must not be negative.")
    while low < high:
        middle = (low + high) >> 1
        if is_beyond(items[middle]):
            high = middle
        else:
            low = middle + 1
    return low


@replaces(bisect.insort_right)
def insort(a: Any, x: Any) -> None:
    a.insert(bisect_right(a, x), x)


@replaces(heapq.nsmallest)
def nsmallest(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key)[: max(n, 0)]


@replaces(heapq.nlargest)
def nlargest(n: int, iterable: Any, key: Any = None) -> Any:
    return sorted(iterable, key=key, reverse=True)[: max(n, 0)]


@replaces(heapq.heappush)
def heappush(heap: Any, item: Any) -> None:
    heap.append(item)
    _rise(heap, 0, len(heap) - 1, item)


@replaces(heapq.heappop)
def heappop(heap: Any) -> Any:
    first, last = heap[0], heap.pop()
    if heap:
        _sink(heap, 0, last)
    return first


@replaces(heapq.heapreplace)
def heapreplace(heap: Any, item: Any) -> Any:
    first = heap[0]
    _sink(heap, 0, item)
    return first


@replaces(heapq.heappushpop)
def heappushpop(heap: Any, item: Any) -> Any:
    return heapreplace(heap, item) if heap and heap[0] < item else item


@replaces(heapq.heapify)
def heapify(heap: Any) -> None:
    for place in reversed(range(len(heap) // 2)):
        _sink(heap, place, heap[place])


def _rise(heap: Any, top: int, place: int, item: Any) -> None:
    while place > top and item < heap[(place - 1) >> 1]:
        heap[place] = heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    heap[place] = item


def _sink(heap: Any, top: int, item: Any) -> None:
    """Down to a leaf and up again, so that the list ends in the same order as in Python."""
    place = top
    while (child := 2 * place + 1) < len(heap):
        if child + 1 < len(heap) and not heap[child] < heap[child + 1]:
            child += 1
        heap[place], place = heap[child], child
    _rise(heap, top, place, item)
