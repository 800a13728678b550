"""Ordinary Python gives the same answers when it is compiled. Python itself is the oracle."""

import bisect
import dataclasses
import functools
import heapq
import itertools
import math
import operator
import random
from typing import NamedTuple

import pytest

from tests.compiled.helpers import assert_same

_random = random.Random(1)
LISTS = [([],), ([4],)] + [([_random.randint(-9, 9) for _ in range(n)],) for n in (2, 3, 7, 40)]
WEIGHTS = (3, 1, 4, 1, 5, 9, 2, 6, 5, 3)
LAST = -1


class Item(NamedTuple):
    name: str
    worth: int
    weight: float = 1.5

    @property
    def density(self):
        return self.worth / self.weight

    def scaled(self, by=2):
        return self._replace(worth=self.worth * by)


@dataclasses.dataclass(frozen=True)
class Point:
    x: int
    y: int = 7


def comprehensions(xs):
    shift = len(xs)
    pairs = [(x, y) for i, x in enumerate(xs[:5]) for y in xs[i + 1 : 5] if x < y]
    total = sum(x * w + shift for x, w in zip(xs, WEIGHTS, strict=False) if x % 3)
    nested = [[x * k for k in range(3)] for x in reversed(xs[:3])]
    return pairs, total, nested, any(x > 8 for x in xs), all(xs), tuple(map(abs, filter(None, xs)))


def extremes(xs):
    cheapest = min(enumerate(xs), key=lambda pair: abs(pair[1]), default=None)
    return cheapest, max(xs, default=-math.inf), max(1, 2.5, len(xs)), min(0, 0.0), min(xs)


def sorting(xs):
    ys = list(xs)
    ys.sort(key=lambda x: x % 4, reverse=True)
    return sorted((x % 3, -x) for x in xs), ys, bisect.bisect_left(sorted(xs), 2)


def list_methods(xs):
    ys, alias = xs.copy(), [0] * 3
    other = alias
    other += [0.5]
    ys.insert(1, 11)
    ys.extend(ys)
    ys[1:3] = [7, 8, 9]
    ys.remove(8)
    ys.reverse()
    del ys[0]
    ys[-1] += ys.pop(0)
    return xs, ys, alias, ys.count(11), ys.index(7), [*ys, 1], ys + xs, 4 in xs, ys < xs


def growing_tuples(xs):
    path = ()
    for x in xs:
        path = (*path, (x, x / 2)) if x > 0 else path[:-1]
    first, *middle, last = 0, *xs, 1
    return path, len(path), first, middle, last, tuple(xs) * 2, path == (), tuple(xs) > (1, 2)


def _odd_then_halves(xs):
    for x in xs:
        if x == 0:
            return
        if x % 2:
            yield x
    yield from (x / 2 for x in xs[:2])


def generators(xs):
    items = _odd_then_halves(xs)
    first = next(items, None)
    return first, list(items), list(items), next((i for i, x in enumerate(xs) if x > 3), -1)


def control_flow(xs):
    best, count = None, 0
    for x in xs:
        if x == 9:
            break
        if x < 0:
            continue
        if best is None or x > best:
            best = x
    else:
        count = 100
    while (count := count + 7) % 5:
        pass
    a, b = count, best
    a, b = b, a
    return a, b, xs[LAST] > 0 and 1 < len(xs) <= 7 if xs else None, best or -1


def inner_functions(xs):
    scale = 1

    def scaled(x, offset=len(xs)):  # noqa: B008
        return x * scale + offset

    lazily = (scaled(x) for x in xs)
    scale = 3
    return scaled(1, offset=2), list(lazily), functools.reduce(operator.add, xs, 0)


def records(xs):
    items = [Item("even" if x % 2 == 0 else "odd", x) for x in xs]
    point = dataclasses.replace(Point(len(xs)), y=sum(item.name == "odd" for item in items))
    return [item.scaled().density for item in items], point, items[:1]


def standard_library(xs):
    heap = xs[:9]
    heapq.heapify(heap)
    heapq.heappush(heap, 3)
    return (
        (heapq.heappop(heap), heap),
        list(itertools.accumulate(itertools.chain(xs[:4], range(2)))),
        list(itertools.pairwise(itertools.islice(xs, 1, 6, 2))),
        list(itertools.combinations(xs[:4], 2)),
        list(itertools.product(xs[:2], repeat=2)),
    )


def ranges(xs):
    odd = range(len(xs), -3, -2)
    return list(odd), len(odd), odd[-1], 1 in odd, list(reversed(odd)), list(odd[1::2])


def raising(xs):
    assert xs, f"{xs} is empty"
    if len(xs) == 1:
        raise KeyError(f"only {xs[0]:5d}")
    a, b = xs
    return a, b


@pytest.mark.parametrize(
    "function",
    [
        comprehensions,
        extremes,
        sorting,
        list_methods,
        growing_tuples,
        generators,
        control_flow,
        inner_functions,
        records,
        standard_library,
        ranges,
        raising,
    ],
)
def test_a_function_of_a_list(function):
    assert_same(function, LISTS)


def test_slices_and_indices():
    ends = None, -9, -2, 0, 3, 9
    cases = list(itertools.product([[5, 6, 7, 8, 9]], ends, ends, (None, 2, -1)))
    assert_same(lambda xs, a, b, c: (xs[a:b:c], tuple(xs)[a:b]), cases[::2])
    assert_same(lambda xs, i: (xs[i], (1, 2.5, 3)[i]), [([1, 2, 3], i) for i in range(-5, 5)])
