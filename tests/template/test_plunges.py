"""The default selection is never far behind the better of depth first and best first."""

import itertools
import random

import pytest

import bbtemplate as bb

from .trees import Batch, Tree


class Clique(bb.Problem):
    """A task is (the size of a clique, the vertices that extend it). Its candidate is trivial."""

    sense = "max"

    def __init__(self, count, density, seed):
        rng, self.neighbours = random.Random(seed), [set() for _ in range(count)]
        for a, b in itertools.combinations(range(count), 2):
            if rng.random() < density:
                self.neighbours[a].add(b)
                self.neighbours[b].add(a)

    def colours(self, vertices):
        classes = []
        for vertex in sorted(vertices):
            home = next((c for c in classes if not c & self.neighbours[vertex]), None)
            classes.append({vertex}) if home is None else home.add(vertex)
        return classes

    def roots(self):
        yield 0, frozenset(range(len(self.neighbours)))

    def bound(self, task):
        return task[0] + len(self.colours(task[1]))

    def candidate(self, task):
        return task[0], None

    def branch(self, task):
        size, left = task
        for colour, members in reversed(list(enumerate(self.colours(left), 1))):
            for vertex in members if size + colour > self.incumbent else ():
                yield size + 1, left & self.neighbours[vertex]
                left -= {vertex}


@pytest.mark.parametrize("seed", range(4))
def test_a_trivial_first_solution_does_not_end_the_first_plunge(seed):
    problem = Clique(60, 0.7, seed)
    auto, depth = (bb.solve(problem, selection=s) for s in ("auto", "depth"))
    assert auto.value == depth.value
    assert auto.stats.nodes <= 1.5 * depth.stats.nodes


def test_a_plunge_into_a_tree_without_leaves_ends():
    class Endless(bb.Problem):
        """Only the task that is worse by its bound has the solution that ends the search."""

        sense = "min"

        def roots(self):
            return [("endless", 0), ("short", 0)]

        def bound(self, task):
            return {"endless": 4 - 4 / (1 + task[1] / 50), "short": 1, "solved": 2}[task[0]]

        def branch(self, task):
            return [("endless", task[1] + 1)] if task[0] == "endless" else [("solved", 0)]

        def candidate(self, task):
            return (2 if task[0] == "solved" else 9), task

    result = bb.solve(Endless(), node_limit=1000)
    assert (result.status, result.value) == ("optimal", 2)


def test_a_batch_problem_with_a_heuristic_of_its_own_goes_best_first():
    class Offering(Batch):
        def roots(self):
            self.offer(1000, None)
            return super().roots()

    tree = Tree(3, size=400, slack=60)
    auto, best = Offering(tree), Offering(tree)
    bb.solve(auto)
    bb.solve(best, selection="best")
    assert auto.branched == best.branched


def test_rules_get_contiguous_arrays_after_work_was_given_away():
    class Strict(Batch):
        def branch(self, tasks):
            assert tasks.flags.c_contiguous
            return super().branch(tasks)

    tree, cluster = Tree(3, size=3000).unprunable(), bb.SimulatedCluster(4, task_seconds=1e-4)
    assert bb.solve(Strict(tree), comm=cluster, selection="breadth").value == tree.optimum
