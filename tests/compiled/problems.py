"""Random trees as data for a few classes, so that little has to be compiled."""

import math

import bbtemplate as bb
from tests.template.trees import Tree


class OnTree(bb.Problem):
    """A task is (node, the path to it), so that tasks differ in size."""

    def __init__(self, seed, sense="min", size=200, slack=30):
        self.tree = Tree(seed, size, sense, slack)
        self.sense = sense
        self.order = self.tree.priority

    def roots(self):
        return [(node, ()) for node in self.tree.roots]

    def bound(self, task):
        return self.tree.bound[task[0]]

    def branch(self, task):
        node, path = task
        return [(child, (*path, node)) for child in self.tree.children[node]]

    def candidate(self, task):
        value = self.tree.value[task[0]]
        return (value, {"path": task}) if math.isfinite(value) else None

    def priority(self, task):
        return self.order[task[0]], -len(task[1])


class WithOptionalRules(OnTree):
    """These rules are arbitrary, so only the search in Python can say what should come out."""

    def branch(self, task):
        self.spend("branchings")
        if task[0] % 50 == 7:
            self.offer(-self.tree.sign * (task[0] % 40), task[1])
        yield from super().branch(task)

    def prune(self, task):
        return task[0] % 31 == 30 or self.bound(task) == self.incumbent

    def dominance(self, task):
        node, path = task
        if node % 3:
            return (path[:1], node % 140), None if node % 7 == 0 else self.order[node]
        return None

    def indivisible(self, task):
        return task[0] % 23 == 22


def summary(result):
    stats = result.stats
    counts = stats.nodes, stats.branched, stats.peak_pool, dict(stats.counts)
    return result.status, result.value, result.bound, result.solutions, result.leftovers, counts
