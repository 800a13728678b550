"""Small problems that are right, for the tests to plant bugs in."""

import itertools
import math
import random

import numpy as np

import bbtemplate as bb


class Items:
    sense = "max"

    def __init__(self, count=7, seed=0, unit=1):
        rng = random.Random(seed)
        self.values = [rng.randint(1, 30) * unit for _ in range(count)]
        self.weights = [rng.randint(1, 9) for _ in range(count)]
        self.capacity, self.count = sum(self.weights) // 2, count

    def optimum(self):
        packings = itertools.product((0, 1), repeat=self.count)
        return max(
            np.dot(taken, self.values)
            for taken in packings
            if np.dot(taken, self.weights) <= self.capacity
        )


class Knapsack(Items, bb.Problem):
    """A task is a list of decisions. Its candidate trusts `bound` to keep overweight tasks away."""

    def roots(self):
        return [[]]

    def bound(self, task):
        if self.room(task) < 0:
            return -math.inf
        return self.value(task) + sum(self.values[len(task) :])

    def branch(self, task):
        if len(task) < self.count:
            yield [*task, 1]
            yield [*task, 0]

    def candidate(self, task):
        return self.value(task), tuple(task)

    def value(self, task):
        return sum(itertools.compress(self.values, task))

    def room(self, task):
        return self.capacity - sum(itertools.compress(self.weights, task))


class BatchKnapsack(Items, bb.BatchProblem):
    """A row has a decision for each item, or -1."""

    def roots(self):
        return np.full((1, self.count), -1)

    def bound(self, tasks):
        return np.where(self.room(tasks) < 0, -np.inf, (tasks != 0) @ np.array(self.values))

    def branch(self, tasks):
        parents = np.flatnonzero(tasks[:, -1] < 0).repeat(2)
        children, rows = tasks[parents], np.arange(len(parents))
        children[rows, self.depth(children)] = 1 - rows % 2
        return children, parents

    def candidate(self, tasks):
        return self.value(tasks), tasks == 1

    def depth(self, tasks):
        return (tasks >= 0).sum(axis=1)

    def value(self, tasks):
        return (tasks == 1) @ np.array(self.values)

    def room(self, tasks):
        return self.capacity - (tasks == 1) @ np.array(self.weights)


class Interval(bb.Problem):
    """Minimises a function of slope at most 4 by halving, which never ends of itself."""

    sense = "min"
    slope = 4

    def roots(self):
        yield -2.0, 3.0

    def bound(self, task):
        return self.candidate(task)[0] - self.slope * (task[1] - task[0]) / 2

    def branch(self, task):
        middle = sum(task) / 2
        return [(task[0], middle), (middle, task[1])]

    def candidate(self, task):
        middle = sum(task) / 2
        return math.sin(3 * middle) + abs(middle), middle
