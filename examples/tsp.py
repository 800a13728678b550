"""The symmetric travelling salesman problem, by Held and Karp's 1-tree bound.

A 1-tree is a spanning tree of cities 1, 2, ... and two edges at city 0. Every tour is one, so the
least 1-tree is a bound. A penalty on each city's edges changes all tours alike but not all
1-trees, and is tuned to raise that bound.

Usage: python examples/tsp.py [FILE] [--json] [solver options]
"""

import math
import sys
from collections.abc import Iterator

import attrs
import command
import numpy as np
import tsp_kernels
from inputs import tsplib
from numpy.typing import NDArray
from tsp_kernels import Floats, Integers

import bbtemplate as bb

FREE, REQUIRED, FORBIDDEN = 0, 1, 2
Edges = NDArray[np.int8]  # edges[i, j] is one of those three
Tour = tuple[int, ...]


@attrs.frozen(eq=False)
class Task:
    """The tours that obey `edges`. All rules need the 1-tree, so it is found once and kept."""

    edges: Edges
    penalties: Floats
    tree: Integers
    length: float  # of the tree, with penalties


class TravellingSalesman(bb.Problem[Task, Tour]):
    """Find the shortest round trip. The solution lists the cities, counting from 0."""

    sense = "min"

    def __init__(self, instance: tsplib.Instance) -> None:
        self.distances = instance.distances
        self.first_tour = tsp_kernels.good_tour(self.distances)

    def roots(self) -> Iterator[Task]:
        """The tour that local search found, as a task of its own, and then all tours."""
        cities = len(self.distances)
        i, j = self.first_tour.T
        only_that = np.full((cities, cities), FORBIDDEN, np.int8)
        only_that[i, j] = only_that[j, i] = REQUIRED
        yield self.ascend(only_that, np.zeros(cities), steps=1)
        no_loops = FORBIDDEN * np.eye(cities, dtype=np.int8)
        yield self.ascend(no_loops, np.zeros(cities), steps=1000)

    def bound(self, task: Task) -> float:
        """Tours have whole lengths, so the bound may be rounded up."""
        return math.ceil(task.length) if task.length < math.inf else math.inf

    def branch(self, task: Task) -> Iterator[Task]:
        """Forbid or require the longest free edge of the 1-tree at its busiest city."""
        degrees = np.bincount(task.tree.ravel())
        free = [(i, j) for i, j in task.tree if task.edges[i, j] == FREE]
        if free:
            i, j = max(free, key=lambda edge: (degrees[list(edge)].max(), self.distances[edge]))
            for state in (FORBIDDEN, REQUIRED):
                yield self.ascend(decide(task.edges, i, j, state), task.penalties, steps=30)

    def candidate(self, task: Task) -> tuple[float, Tour] | None:
        """A 1-tree with two edges at every city is a tour."""
        if (np.bincount(task.tree.ravel()) == 2).all():
            return self.length(task.tree), walk(task.tree)
        return None

    def fingerprint(self) -> dict[str, object]:
        """A checkpoint stays valid whichever first tour is found."""
        return {"distances": self.distances}

    def ascend(self, edges: Edges, penalties: Floats, steps: int) -> Task:
        """Subgradient ascent: raise the penalties where the 1-tree has too many edges."""
        costs = np.choose(edges, [self.distances, -np.inf, np.inf])
        goal = self.length(self.first_tour)
        best = Task(edges, penalties, self.first_tour, -math.inf)  # until the first step
        for pace in np.geomspace(2, 2 / steps, steps):
            self.spend("one_trees")  # lets a time limit or Ctrl-C cut the ascent short
            tree = tsp_kernels.least_one_tree(costs, penalties)
            if len(tree) == 0:
                return Task(edges, penalties, tree, math.inf)
            excess = np.bincount(tree.ravel()) - 2
            length = self.length(tree) + float(penalties @ excess)
            if length >= best.length:
                best = Task(edges, penalties, tree, length)
            if math.ceil(length) >= self.cutoff or not excess.any():
                break
            step = pace * max(goal - length, 1) / (excess @ excess)
            # On a grid of 1/1024 all sums are exact, so rounding the bound up is safe.
            penalties = penalties + np.round(1024 * step * excess) / 1024
        return best

    def length(self, tree: Integers) -> int:
        return int(self.distances[tree[:, 0], tree[:, 1]].sum())


def decide(edges: Edges, i: int, j: int, state: int) -> Edges:
    """A copy with edge (i, j) decided. A city with two required edges can have no others."""
    edges = edges.copy()
    edges[i, j] = edges[j, i] = state
    for city in (i, j):
        if np.count_nonzero(edges[city] == REQUIRED) == 2:
            others = edges[city] == FREE
            edges[city, others] = edges[others, city] = FORBIDDEN
    return edges


def walk(cycle: Integers) -> Tour:
    """The cities along a cycle of edges, from city 0 towards its lower neighbour."""
    neighbours: list[list[int]] = [[] for _ in cycle]
    for i, j in cycle.tolist():
        neighbours[i].append(j)
        neighbours[j].append(i)
    tour = [0, min(neighbours[0])]
    while len(tour) < len(cycle):
        tour += [city for city in neighbours[tour[-1]] if city != tour[-2]]
    return tuple(tour)


if __name__ == "__main__":
    sys.exit(command.run(TravellingSalesman, tsplib.read, tsplib.generate))
