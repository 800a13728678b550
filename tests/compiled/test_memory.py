"""Loops and recursions free their temporaries, and nothing that is still needed."""

import functools

import numpy as np
import pytest

import bbtemplate as bb
from bbtemplate._compile.values import garbage
from tests.compiled.helpers import Apply, Runner, assert_same, compiled, in_python, plain


class Box:
    def __init__(self, items):
        self.items = items


def arrays(turns):
    price = best = np.zeros(50)
    view = price[::-2]
    for turn in range(turns):
        price = price + np.arange(50) * (turn % 3)
        if turn % 7 == 0:
            best, view = price, price[::-2]
        view[0] += 1
    return price, best, view


def shared_lists(turns):
    a = b = [0]
    nested, word = [[1]], ""
    for turn in range(turns):
        waste = [turn] * 40
        if turn % 5 == 0:
            a = b = [*a[-3:], len(waste)]
        b.append(turn)
        nested = [a, [x + len(a) for x in nested[-1]], *nested[1:2]]
        word = word[-4:] + str(turn)
    return a, b, nested, word


def instances_and_dicts(turns):
    box, table = Box({0}), {}
    for turn in range(turns):
        box = Box(box.items ^ {turn % 70})
        table = {**table, turn % 4: (box, None if turn % 2 else [turn])}
    return box, table


def old_things_get_new_parts(turns):
    kept, box, counts = [], Box([0]), []
    for turn in range(turns):
        for k in range(3):
            waste = [k] * 200
            if turn % 500 == k:
                kept.append(waste[:2])
                box.items = [turn, *box.items[:2]]
        if turn % 50 == 0:
            counts.append(turn)
    return kept, box, counts


def _running(turns):
    recent = []
    for turn in range(turns):
        if turn % 500 == 0:
            recent = [*recent[-2:], turn]
        yield sum(recent)


def hidden_state(turns):
    last, total = [0], 0

    def remember(x):
        nonlocal last
        last = [x, last[0]]

    for value in _running(turns):
        total = (total + sum([value + 1] * 101) + last[-1]) % 9973
        if total % 500 == 0:
            remember(total)
    return total, last


def _ways(left, coins):
    if left <= 0 or not coins:
        return int(left == 0)
    return _ways(left - coins[0], list(coins)) + _ways(left, coins[1:])


def recursion(turns):
    return _ways(turns // 12, [1, 2, 5])


@pytest.mark.parametrize(
    "function",
    [arrays, shared_lists, instances_and_dicts, old_things_get_new_parts, hidden_state, recursion],
)
def test_a_long_loop_needs_little_memory(function, monkeypatch):
    monkeypatch.setattr(garbage, "_LEAST_GARBAGE", 500)
    run = Runner(Apply(function, [(3,), (3000,)]))
    run.rules.memory.ints[0] = run.rules.scratch + 30_000  # the end of the memory
    for case, turns in enumerate((3, 3000)):
        assert repr(plain(run(case))) == repr(plain(in_python(function, (turns,))[0]))


def is_even(n):
    return n == 0 or is_odd(n - 1)


def is_odd(n):
    return n != 0 and is_even(n - 1)


def merge_sorted(xs):
    if len(xs) < 2:
        return xs
    return sorted(merge_sorted(xs[::2]) + merge_sorted(xs[1::2]))


def recursions(n):
    seen, found, calls = set(), [], 0

    def visit(v, path=()):
        nonlocal calls
        calls += 1
        seen.add(v)
        found.append((*path, v))
        return 1 + sum(visit(w, (*path, v)) / 2 for w in (2 * v % n, 3 * v % n) if w not in seen)

    return visit(1), found, calls, is_even(n), merge_sorted([k * k % 7 for k in range(n)])


def test_functions_may_call_themselves():
    assert_same(recursions, [(1,), (7,), (50,)])


def test_a_recursion_that_is_too_deep_or_needs_its_cache_is_an_error():
    with pytest.raises(RecursionError):
        compiled(is_even, [(10**7,)])

    @functools.cache
    def fibonacci(n):
        return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

    with pytest.raises(bb.RuleError, match="no @cache"):
        compiled(fibonacci, [(80,)])
