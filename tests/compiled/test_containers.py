"""Sets, dicts and strings in combination, with Python as the oracle."""

import copy
import enum
import operator
import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass

import numpy as np
import pytest

import bbtemplate as bb
from tests.compiled.helpers import assert_same, compiled


class Side(enum.Enum):
    LEFT = "l"
    RIGHT = "r"


@dataclass(frozen=True)
class Edge:
    start: int
    end: str


KEYS = {
    "integers": lambda r: r.choice([r.randint(-70, 140), r.getrandbits(62)]),
    "numpy": lambda r: np.int8(r.randint(-128, 127)),
    "numbers or None": lambda r: r.choice([None, r.randint(0, 9), r.randint(0, 9) + 0.5]),
    "integers or None": lambda r: r.choice([None, r.randint(-9, 70)]),
    "wide": lambda r: r.randint(-3, 9) << r.choice([0, 62, 64, 100]),
    "tuples": lambda r: tuple(r.choices(["a", "", "ba"], k=r.randint(0, 3))),
    "frozensets": lambda r: frozenset(r.choices([-1, 0, 63, 64], k=r.randint(0, 3))),
    "records": lambda r: (r.choice(list(Side)), Edge(r.randint(0, 3), r.choice("xy"))),
}


def run_program(given, steps):
    table, seen, answers = dict(given), set(given), []
    for step, key in steps:
        if step < 3:
            table[key] = table.get(key, 0) + step
            seen.add(key)
        elif step == 3:
            answers.append(table.pop(key, -1))
            seen.discard(key)
        answers.append((key in table) + 2 * (key in seen) + 4 * len(seen))
    return table, seen, answers


@pytest.mark.parametrize("kind", KEYS)
def test_random_operations_on_a_dict_and_a_set(kind):
    r, cases = random.Random(kind), []
    for size in (0, 1, 5, 40, 300):
        keys = [KEYS[kind](r) for _ in range(size + 1)]
        given = dict.fromkeys(keys[: size // 2], 7)
        cases.append(
            (given, [(r.randrange(5), r.choice(keys)) for _ in range(2 * size)], set(given))
        )

    def function(given, steps, as_python_wrote_it):
        return run_program(given, steps), set(given) == as_python_wrote_it

    assert_same(function, cases)


def displays(xs):
    squares = {x: x * x for x in xs if x}
    merged = {-1: 0.5, **squares, 2: 9}
    return merged, {x % 3 for x in xs} | {7, 8, 9}, {*xs, 1}, len(xs) in {0, 4}, dict(a=1, b=2)  # noqa: C408


def defaults(xs):
    groups, depths = defaultdict(list), defaultdict(lambda: len(xs))
    for x in xs:
        groups[x % 2].append(x)
        depths[x] += 1
    nested = defaultdict(Counter)
    nested["a"][len(xs)] += 2
    return groups, dict(depths), nested, sorted(groups.items(), key=operator.itemgetter(0))


def a_set_that_is_widened_later(xs):
    s = set(xs)
    both = s & {1, 3}
    both.add(0.5)
    return 1.0 in s, sorted(both), len(s | both)


def records_as_dicts(xs):
    node = {"level": 0, "path": list(xs), "name": "root"}
    child = {**node, "level": node["level"] + 1}
    twin = copy.deepcopy(child)
    twin["path"].append(9)
    other = dict(twin, level=2.5)
    return node, child, twin, other


def records_as_lists(xs):
    node = [0, list(xs), "root"]
    child = node[:]
    child[0] += 1.5
    level, path, _ = child
    path.append(1)
    return node, copy.deepcopy(child), level, node < child, sorted([[x, "a"] for x in xs])


def words(xs):
    word = "".join("ab"[x % 2] for x in xs)
    return f"{word}:{len(xs)}", word[::-1] < word, Counter(word), max(word, default="?") * 2


def breadth_first(xs):
    queue, order = deque(xs), []
    while queue:
        order.append(x := queue.popleft())
        if x > 1:
            queue.extend([x // 2, x - 2])
    return order


def changed_in_a_loop(xs):
    table, items = dict.fromkeys(xs), set(xs)
    for key in table:
        if key == 2:
            del table[key]
    for item in items:
        if item == 3:
            items.add(99)
    return table, items


@pytest.mark.parametrize(
    "function",
    [
        displays,
        defaults,
        a_set_that_is_widened_later,
        records_as_dicts,
        records_as_lists,
        words,
        breadth_first,
        changed_in_a_loop,
    ],
)
def test_a_function_of_a_list(function):
    assert_same(function, [([],), ([2, 5],), ([3, 1, 4, 1],), ([9, 70, -4, 6],)])


def test_a_defaultdict_of_the_problem_may_lack_a_key_unless_that_would_show():
    graph = defaultdict(list, {1: [2]})
    assert compiled(lambda g: len(g[1]) + len(g[5]), [(graph,)]) == 1
    for function in (lambda g: len(g[5]) + len(g)), (lambda g: g[5].append(1)):
        with pytest.raises(bb.RuleError, match=r"d\.get|changes its task"):
            compiled(function, [(defaultdict(list, {1: [2]}),)])


def test_deepcopy_does_not_part_what_python_keeps_together():
    def function(lines, is_shared):
        twin = copy.deepcopy([lines[0]] * 2 if is_shared else lines)
        twin[0].append(1)
        return twin

    assert compiled(function, [([[], []], 0)]) == [[1], []]
    for case in ([[], []], 1), ([[]] * 2, 0):
        with pytest.raises(bb.RuleError, match="in two places"):
            compiled(function, [case])


class Bins(bb.Problem):
    """The root holds one list twice, which the pool's copy would hide from `deepcopy`."""

    sense = "max"

    def roots(self):
        yield 0, []

    def bound(self, task):
        return 9

    def branch(self, task):
        depth, bins = copy.deepcopy(task)
        if depth == 0:
            yield 1, [[0]] * 2
        elif depth == 1:
            bins[0].append(0)
            yield 2, bins

    def candidate(self, task):
        return sum(map(len, task[1])), None


def test_nor_does_it_in_a_task():
    assert bb.solve(Bins()).value == 4
    with pytest.raises(bb.RuleError, match="in two places"):
        bb.solve(Bins(), compile=True, record_path=True)
