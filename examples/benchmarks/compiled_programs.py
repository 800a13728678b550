# mypy: ignore-errors
"""Ten programs in the data structures that people use in public code, not tuned for compiling.

Each class makes its own random instance of a given size. Like their models, they have no
annotations.
"""

import copy
import enum
import math
import random
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

import bbtemplate as bb


class MatrixNode:
    def __init__(self, matrix, path, cost):
        self.matrix, self.path, self.cost = matrix, path, cost
        self.reduce()

    def reduce(self):
        for i in range(len(self.matrix)):
            least = np.min(self.matrix[i, :])
            if least != np.inf:
                self.matrix[i, :] -= least
                self.cost += least
        for j in range(len(self.matrix)):
            least = np.min(self.matrix[:, j])
            if least != np.inf:
                self.matrix[:, j] -= least
                self.cost += least


class ReducedMatrix(bb.Problem):
    """A tour, by Little's bound: a node that reduces its own NumPy matrix."""

    sense = "min"

    def __init__(self, size):
        self.distances = np.random.default_rng(1).integers(1, 100, (size, size)).astype(float)
        np.fill_diagonal(self.distances, np.inf)

    def roots(self):
        yield MatrixNode(self.distances.copy(), [0], 0)

    def bound(self, node):
        return node.cost

    def branch(self, node):
        here = node.path[-1]
        for city in range(len(self.distances)):
            if city not in node.path:
                matrix = copy.deepcopy(node.matrix)
                matrix[here, :] = np.inf
                matrix[:, city] = np.inf
                if len(node.path) + 1 < len(matrix):
                    matrix[city, 0] = np.inf
                yield MatrixNode(matrix, [*node.path, city], node.cost + node.matrix[here, city])

    def candidate(self, node):
        if len(node.path) == len(self.distances):
            return node.cost, node.path


class City:
    def __init__(self, name, x, y):
        self.name, self.x, self.y = name, x, y

    def cost_to(self, other):
        return math.ceil(math.sqrt((self.x - other.x) ** 2 + (self.y - other.y) ** 2))


class TourNode:
    def __init__(self, level):
        self.level = level
        self.tour = []
        self.length = 0

    def contains(self, city):
        return city in self.tour


class Cities(bb.Problem):
    """A tour of objects, with the fields of a child set after it is made."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.cities = [City(f"c{i}", r.randint(0, 500), r.randint(0, 500)) for i in range(size)]

    def roots(self):
        root = TourNode(0)
        root.tour = [self.cities[0]]
        yield root

    def bound(self, node):
        left = [city for city in self.cities if not node.contains(city)]
        ends = [*left, node.tour[0]]
        return node.length + sum(
            min(city.cost_to(end) for end in ends if end is not city)
            for city in [*left, node.tour[-1]]
        )

    def branch(self, node):
        for city in self.cities:
            if not node.contains(city):
                child = TourNode(node.level + 1)
                child.tour = node.tour[:]
                child.tour.append(city)
                child.length = node.length + node.tour[-1].cost_to(city)
                yield child

    def candidate(self, node):
        if node.level == len(self.cities) - 1:
            length = node.length + node.tour[-1].cost_to(node.tour[0])
            return length, "-".join(city.name for city in node.tour)


class Graph:
    def __init__(self, size, density):
        self.size = size
        self.neighbours = defaultdict(list)
        r = random.Random(1)
        for u in range(size):
            for v in range(u):
                if r.random() < density:
                    self.neighbours[u].append(v)
                    self.neighbours[v].append(u)

    def colours_around(self, vertex, colouring):
        return {colouring[v] for v in self.neighbours[vertex] if v in colouring}


class Colouring(bb.Problem):
    """DSATUR: a graph with a defaultdict, and a dict of colours as the task."""

    sense = "min"

    def __init__(self, size):
        self.graph = Graph(size, 0.5)

    def roots(self):
        yield {}

    def bound(self, colouring):
        return len(set(colouring.values()))

    def branch(self, colouring):
        graph = self.graph
        blank = [v for v in range(graph.size) if v not in colouring]
        if not blank:
            return
        vertex = max(
            blank, key=lambda v: (len(graph.colours_around(v, colouring)), len(graph.neighbours[v]))
        )
        taken = graph.colours_around(vertex, colouring)
        for colour in range(max(colouring.values(), default=-1) + 2):
            if colour not in taken:
                yield {**colouring, vertex: colour}

    def candidate(self, colouring):
        if len(colouring) == self.graph.size:
            return self.bound(colouring), colouring


class CliqueOfSets(bb.Problem):
    """The largest clique: a dict of sets, and greedy colour classes for the bound."""

    sense = "max"

    def __init__(self, size):
        self.adjacent = {v: set(near) for v, near in Graph(size, 0.6).neighbours.items()}

    def roots(self):
        yield frozenset(), frozenset(self.adjacent)

    def bound(self, task):
        clique, candidates = task
        classes = []
        for v in sorted(candidates):
            for members in classes:
                if members.isdisjoint(self.adjacent[v]):
                    members.add(v)
                    break
            else:
                classes.append({v})
        return len(clique) + len(classes)

    def branch(self, task):
        clique, candidates = task
        left = set(candidates)
        while left:
            v = left.pop()
            yield clique | {v}, frozenset(left & self.adjacent[v])

    def candidate(self, task):
        return len(task[0]), sorted(task[0])


@dataclass
class Job:
    id: int
    duration: int
    due: int
    weight: int = 1


@dataclass(order=True)
class Schedule:
    cost: int
    last: list = field(default_factory=list, compare=False)
    remaining: set = field(default_factory=set, compare=False)


class Tardiness(bb.Problem):
    """Weighted tardiness, from the last job backwards: dataclasses with default factories."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.jobs = {
            i: Job(i, r.randint(1, 30), r.randint(0, 8 * size), r.randint(1, 5))
            for i in range(1, size + 1)
        }

    def roots(self):
        yield Schedule(0, remaining=set(self.jobs))

    def lateness(self, schedule, i):
        end = sum(self.jobs[j].duration for j in schedule.remaining)
        return self.jobs[i].weight * max(0, end - self.jobs[i].due)

    def bound(self, schedule):
        return schedule.cost + min(
            (self.lateness(schedule, i) for i in schedule.remaining), default=0
        )

    def branch(self, schedule):
        children = []
        for i in schedule.remaining:
            child = copy.deepcopy(schedule)
            child.cost += self.lateness(schedule, i)
            child.last.insert(0, i)
            child.remaining.remove(i)
            children.append(child)
        return sorted(children)

    def dominance(self, schedule):
        return frozenset(schedule.remaining), schedule.cost

    def candidate(self, schedule):
        if not schedule.remaining:
            return schedule.cost, schedule.last


MASSES = {"G": 57, "A": 71, "S": 87, "P": 97, "V": 99, "T": 101, "L": 113, "N": 114, "K": 128}


def linear_spectrum(peptide):
    prefix = [0]
    for letter in peptide:
        prefix.append(prefix[-1] + MASSES[letter])
    return sorted(b - a for i, a in enumerate(prefix) for b in prefix[i + 1 :])


class Peptide(bb.Problem):
    """The peptide that leaves the fewest masses unexplained: strings and Counters."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        masses = linear_spectrum("".join(r.choices(list(MASSES), k=size)))
        self.size = size
        self.spectrum = Counter(mass for mass in masses if r.random() < 0.7)

    def roots(self):
        yield ""

    def bound(self, peptide):
        return sum((Counter(linear_spectrum(peptide)) - self.spectrum).values())

    def branch(self, peptide):
        return [peptide + letter for letter in MASSES] if len(peptide) < self.size else []

    def candidate(self, peptide):
        if len(peptide) == self.size:
            return self.bound(peptide), peptide


class Truth(enum.Enum):
    FALSE = 0
    TRUE = 1
    OPEN = 2


class MaxSat(bb.Problem):
    """The least weight of broken clauses: an enum, and a dict of all variables."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.size = size
        self.clauses = [
            {
                "literals": [v * r.choice((1, -1)) for v in r.sample(range(1, size + 1), 3)],
                "weight": r.randint(1, 9),
            }
            for _ in range(7 * size)
        ]

    def roots(self):
        yield dict.fromkeys(range(1, self.size + 1), Truth.OPEN)

    @staticmethod
    def is_false(literal, assignment):
        return assignment[abs(literal)] is (Truth.FALSE if literal > 0 else Truth.TRUE)

    def bound(self, assignment):
        return sum(
            clause["weight"]
            for clause in self.clauses
            if all(self.is_false(literal, assignment) for literal in clause["literals"])
        )

    def branch(self, assignment):
        variable = next((v for v, truth in assignment.items() if truth == Truth.OPEN), None)
        if variable is not None:
            for truth in (Truth.TRUE, Truth.FALSE):
                child = assignment.copy()
                child[variable] = truth
                yield child

    def candidate(self, assignment):
        if Truth.OPEN not in assignment.values():
            return self.bound(assignment), {v: t.name for v, t in assignment.items()}


class FlowShopOfDicts(bb.Problem):
    """A flow shop whose nodes are dicts of named parts."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.times = {f"J{j}": [r.randint(1, 99) for _ in range(10)] for j in range(size)}

    def roots(self):
        yield {"sequence": [], "remaining": set(self.times), "ends": [0] * 10}

    def bound(self, node):
        if not node["remaining"]:
            return node["ends"][-1]
        return max(
            end
            + sum(self.times[job][m] for job in node["remaining"])
            + min(sum(self.times[job][m + 1 :]) for job in node["remaining"])
            for m, end in enumerate(node["ends"])
        )

    def branch(self, node):
        for job in sorted(node["remaining"]):
            ends, before = [], 0
            for end, time in zip(node["ends"], self.times[job], strict=True):
                before = max(before, end) + time
                ends.append(before)
            yield {
                "sequence": node["sequence"] + [job],
                "remaining": node["remaining"] - {job},
                "ends": ends,
            }

    def candidate(self, node):
        if not node["remaining"]:
            return node["ends"][-1], node["sequence"]


class UnionFind:
    def __init__(self, size):
        self.parent = list(range(size))

    def find(self, x):
        if self.parent[x] != x:
            self.parent[x] = self.find(self.parent[x])
        return self.parent[x]

    def union(self, a, b):
        a, b = self.find(a), self.find(b)
        self.parent[a] = b
        return a != b


class ThinTree(bb.Problem):
    """The lightest spanning tree of degree 2: sets of edges, and a recursive union-find."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.size = size
        self.weight = {(u, v): r.randint(1, 999) for u in range(size) for v in range(u)}
        self.edges = sorted(self.weight, key=self.weight.get)

    def kruskal(self, banned):
        forest = UnionFind(self.size)
        return [edge for edge in self.edges if edge not in banned and forest.union(*edge)]

    def roots(self):
        yield set()

    def bound(self, banned):
        tree = self.kruskal(banned)
        return sum(self.weight[e] for e in tree) if len(tree) == self.size - 1 else float("inf")

    def busiest(self, tree):
        return Counter(v for edge in tree for v in edge).most_common(1)[0]

    def branch(self, banned):
        tree = self.kruskal(banned)
        vertex, degree = self.busiest(tree)
        if degree > 2:
            for edge in [edge for edge in tree if vertex in edge][:3]:
                yield banned | {edge}

    def candidate(self, banned):
        tree = self.kruskal(banned)
        if self.busiest(tree)[1] <= 2:
            return self.bound(banned), tree


class Machine:
    def __init__(self):
        self.jobs = []

    @property
    def load(self):
        return sum(self.jobs)

    def __lt__(self, other):
        return self.load < other.load


class Plan:
    def __init__(self, count, parent=None):
        self.machines = copy.deepcopy(parent.machines) if parent else []
        self.depth = parent.depth + 1 if parent else 0
        while len(self.machines) < count:
            self.machines.append(Machine())

    def __str__(self):
        return " | ".join(str(machine.jobs) for machine in self.machines)


class Makespan(bb.Problem):
    """Jobs on like machines: objects within objects, with a property and an order."""

    sense = "min"

    def __init__(self, size):
        r = random.Random(1)
        self.durations = sorted((r.randint(100, 999) for _ in range(size)), reverse=True)

    def roots(self):
        yield Plan(4)

    def bound(self, plan):
        return max(max(plan.machines).load, math.ceil(sum(self.durations) / len(plan.machines)))

    def branch(self, plan):
        if plan.depth == len(self.durations):
            return
        seen = set()
        for i, machine in enumerate(plan.machines):
            if machine.load not in seen:
                seen.add(machine.load)
                child = Plan(4, parent=plan)
                child.machines[i].jobs.append(self.durations[plan.depth])
                yield child

    def candidate(self, plan):
        if plan.depth == len(self.durations):
            return max(plan.machines).load, str(plan)


PROGRAMS = {
    ReducedMatrix: 26,
    Cities: 13,
    Colouring: 56,
    CliqueOfSets: 170,
    Tardiness: 15,
    Peptide: 7,
    MaxSat: 20,
    FlowShopOfDicts: 11,
    ThinTree: 15,
    Makespan: 16,
}
"""With a size for the benchmark."""
