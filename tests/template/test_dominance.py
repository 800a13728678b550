import itertools
import random
import tracemalloc

import numpy as np
import pytest

import bbtemplate as bb

from .trees import SELECTIONS, SENSES


class Packing:
    """A knapsack with a weak bound. A task is (next item, weight, profit, items as bits)."""

    def __init__(self, seed, sense, size=11):
        rng = random.Random(seed)
        self.sense, self.sign = sense, 1 if sense == "max" else -1
        self.items = [(rng.randint(1, 4), rng.randint(1, 6)) for _ in range(size)]
        self.capacity = size

    def all_values(self):
        subsets = itertools.product(*[((0, 0), item) for item in self.items])
        totals = [np.sum(subset, axis=0) for subset in subsets]
        profits = sorted((int(p) for w, p in totals if w <= self.capacity), reverse=True)
        return [self.sign * profit for profit in profits]


class Single(Packing, bb.Problem):
    def roots(self):
        return [(0, 0, 0, 0)]

    def bound(self, task):
        return self.sign * (task[2] + sum(profit for _, profit in self.items[task[0] :]))

    def branch(self, task):
        item, weight, profit, bits = task
        if item < len(self.items):
            yield item + 1, weight, profit, bits
            more_weight, more_profit = self.items[item]
            if weight + more_weight <= self.capacity:
                yield item + 1, weight + more_weight, profit + more_profit, bits | 1 << item

    def candidate(self, task):
        return self.sign * task[2], task[3]  # many tasks show the same solution

    def dominance(self, task):
        return task[:2], self.sign * task[2]


class Batch(Packing, bb.BatchProblem):
    def roots(self):
        return np.zeros((1, 4), dtype=int)

    def bound(self, tasks):
        return np.array([Single.bound(self, task) for task in tasks])

    def branch(self, tasks):
        pairs = [(c, row) for row, task in enumerate(tasks) for c in Single.branch(self, task)]
        return np.array([child for child, _ in pairs]), np.array([row for _, row in pairs])

    def candidate(self, tasks):
        return self.sign * tasks[:, 2], tasks[:, 3]

    def dominance(self, tasks):
        return tasks[:, :2], self.sign * tasks[:, 2]


@pytest.mark.parametrize("kind", [Single, Batch])
@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("seed", range(len(SELECTIONS) - 2))
def test_dominance_loses_no_wanted_solution_anywhere(kind, sense, seed, tmp_path):
    problem = kind(seed, sense)
    values = problem.all_values()
    near = [value for value in values if abs(value - values[0]) <= 2]
    wishes = [({}, values[:1]), ({"keep": 7}, values[:7]), ({"within": 2}, near)]
    places = [{}, {"memory_budget": 8000}, {"comm": bb.SimulatedCluster(3, task_seconds=1e-4)}]
    for number, ((wish, expected), place) in enumerate(itertools.product(wishes, places)):
        options = {"selection": SELECTIONS[seed], "checkpoint": tmp_path / str(number)}
        bb.solve(problem, node_limit=60, **options, **wish, **place)
        result = bb.solve(problem, **options, **wish, **place)
        assert [value for value, _ in result.solutions] == expected
        assert len({int(bits) for _, bits in result.solutions}) == len(expected)


@pytest.mark.parametrize("kind", [Single, Batch])
def test_dominance_makes_a_hopeless_tree_small(kind):
    result = bb.solve(kind(0, "max", size=40), selection="breadth")
    best = [0] * 41
    for weight, profit in kind(0, "max", size=40).items:
        best = [max(b, best[c - weight] + profit) if c >= weight else b for c, b in enumerate(best)]
    assert result.value == best[40]
    assert result.stats.branched <= 41 * 41


class Walk(bb.Problem):
    """Steps round a ring, for ever unless places seen before are pruned."""

    sense = "min"

    def __init__(self, places):
        self.places = places

    def roots(self):
        return [0]

    def bound(self, task):
        return -1

    def branch(self, task):
        return [(task + 1) % self.places, (task - 1) % self.places]

    def candidate(self, task):
        return abs(task - 30), task

    def dominance(self, task):
        return task, None


def test_duplicates_are_pruned_even_when_several_solutions_are_wanted():
    result = bb.solve(Walk(50), keep=3)
    assert sorted(place for _, place in result.solutions) == [29, 30, 31]
    assert result.stats.branched == 50


def test_the_table_stays_within_its_memory_budget():
    tracemalloc.start()
    try:
        bb.solve(Walk(10**9), selection="breadth", node_limit=30_000, memory_budget=200_000)
        assert tracemalloc.get_traced_memory()[1] < 250_000
    finally:
        tracemalloc.stop()
