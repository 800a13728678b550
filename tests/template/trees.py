"""Random search trees whose optimum is known by brute force, as both kinds of problem."""

import math
import random

import numpy as np

import bbtemplate as bb


class Tree:
    """Node `i` has `children[i]`, maybe a solution `value[i]`, and a true, noisy `bound[i]`."""

    def __init__(self, seed, size=200, sense="min", slack=30, feasible=0.4):
        rng = random.Random(seed)
        self.sense, self.sign = sense, 1 if sense == "min" else -1
        self.roots = list(range(min(size, rng.randint(1, 3))))
        self.children = [[] for _ in range(size)]
        for node in range(len(self.roots), size):
            self.children[rng.randrange(node // 3, node)].append(node)
        costs = [rng.randint(-50, 50) if rng.random() < feasible else math.inf for _ in range(size)]
        lowest = costs[:]
        for node in reversed(range(size)):
            lowest[node] = min([costs[node], *(lowest[child] for child in self.children[node])])
        loose = [
            rng.choice([math.inf, 0]) if low == math.inf else low - rng.randint(0, slack)
            for low in lowest
        ]
        self.value = [self.sign * cost for cost in costs]
        self.bound = [self.sign * cost for cost in loose]
        self.priority = [rng.randint(0, 9) for _ in range(size)]
        self.values = [self.sign * cost for cost in sorted(costs) if cost < math.inf]
        self.optimum = self.values[0] if self.values else None

    def unprunable(self):
        """The same tree with bounds so weak that every task has to be branched."""
        self.bound = [-self.sign * 1000] * len(self.bound)
        return self

    def covers(self, bound):
        return self.optimum is None or self.sign * bound <= self.sign * self.optimum


class Log(list):
    """A list that the copies of a problem share, and that is no part of its fingerprint."""

    def __deepcopy__(self, memo):
        return self


class Rules:
    def __init__(self, tree):
        self.tree, self.sense = tree, tree.sense
        self.bounded, self.branched = Log(), Log()

    def fingerprint(self):
        return {"tree": self.tree}


class Single(Rules, bb.Problem):
    def roots(self):
        return self.tree.roots

    def bound(self, task):
        self.bounded.append(task)
        return self.tree.bound[task]

    def branch(self, task):
        self.spend("branchings")
        self.branched.append(task)
        yield from self.tree.children[task]

    def candidate(self, task):
        value = self.tree.value[task]
        return (value, task) if math.isfinite(value) else None

    def priority(self, task):
        return self.tree.priority[task]


class Batch(Rules, bb.BatchProblem):
    batch_size = 8

    def roots(self):
        return np.array(self.tree.roots)

    def bound(self, tasks):
        self.bounded += tasks.tolist()
        return np.array([self.tree.bound[task] for task in tasks])

    def branch(self, tasks):
        self.spend("branchings", len(tasks))
        self.branched += tasks.tolist()
        families = [self.tree.children[task] for task in tasks]
        children = np.array([child for family in families for child in family], dtype=int)
        return children, np.repeat(np.arange(len(tasks)), [len(family) for family in families])

    def candidate(self, tasks):
        return np.array([self.tree.value[task] for task in tasks]), tasks.tolist()

    def priority(self, tasks):
        return np.array([self.tree.priority[task] for task in tasks])


class Shallowest(bb.Queue):
    """A user's queue."""

    def __init__(self):
        self.nodes = []

    def push(self, node):
        self.nodes.append(node)

    def pop(self):
        node = min(self.nodes, key=lambda node: (node.depth, node.id))
        self.nodes.remove(node)
        return node

    def __len__(self):
        return len(self.nodes)

    def __iter__(self):
        return iter(self.nodes)


KINDS = [Single, Batch]
SENSES = ["min", "max"]
SELECTIONS = ["auto", "best", "depth", "breadth", "priority", Shallowest]
BALANCINGS = ["steal", "static", "static-shared"]


def assert_solved(result, tree):
    assert result.status == ("infeasible" if tree.optimum is None else "optimal")
    assert result.value == tree.optimum
    assert result.gap == 0
    if tree.optimum is not None:
        assert tree.value[result.solution] == result.bound == tree.optimum
