"""Random graphs of states: the cheapest path that is on time. Brute force lists all paths."""

import math
import random

import numpy as np

import bbtemplate as bb

BASE = 32  # a path is the number whose digits are its places


class Graph:
    """A task is (place, time, cost, path). Small whole numbers make many ties."""

    def __init__(self, seed, sense="min", places=14):
        rng = random.Random(seed)
        self.sense, self.sign, self.last = sense, 1 if sense == "min" else -1, places - 1
        self.deadline = rng.randint(places // 2, places)
        self.first = rng.randint(1, 3)
        self.edges = np.array(
            [
                [(to, rng.randint(0, 3), rng.randint(0, 4)) for to in rng.sample(ahead, 3)]
                for ahead in (range(place + 1, place + 5) for place in range(places))
            ]
        )
        self.rest = [0] * (places + 4)
        for place in reversed(range(self.last)):
            least = min(int(cost) + self.rest[to] for to, _, cost in self.edges[place])
            self.rest[place] = max(0, least - rng.randint(0, 3))

    def values(self):
        """Of all solutions, the best first."""
        tasks, costs = list(Paths.roots(self)), []
        while tasks:
            place, time, cost, _ = task = tasks.pop()
            tasks += Paths.branch(self, task)
            costs += [cost] * (place == self.last and time <= self.deadline)
        return [self.sign * cost for cost in sorted(costs)]


class Paths(Graph, bb.Problem):
    def roots(self):
        return [(place, 0, 2 * place, place + 1) for place in range(self.first)]

    def bound(self, task):
        place, time, cost, _ = task
        return self.sign * (math.inf if time > self.deadline else cost + self.rest[place])

    def branch(self, task):
        place, time, cost, path = task
        for edge in self.edges[place]:
            to = int(edge[0])
            if to <= self.last:
                yield to, time + int(edge[1]), cost + int(edge[2]), path * BASE % 2**55 + to

    def candidate(self, task):
        return (self.sign * task[2], task[3]) if task[0] == self.last else None

    def dominance(self, task):
        return task[0], (self.sign * task[1], self.sign * task[2])


class Guided(Paths):
    def priority(self, task):
        return -task[1], task[0]


class BatchPaths(Graph, bb.BatchProblem):
    batch_size = 4

    def roots(self):
        return np.array(Paths.roots(self))

    def bound(self, tasks):
        return np.array([Paths.bound(self, task) for task in tasks.tolist()])

    def branch(self, tasks):
        pairs = [(c, i) for i, task in enumerate(tasks.tolist()) for c in Paths.branch(self, task)]
        return np.array([child for child, _ in pairs]), np.array([i for _, i in pairs])

    def candidate(self, tasks):
        done = tasks[tasks[:, 0] == self.last]
        return self.sign * done[:, 2], done[:, 3].tolist()

    def dominance(self, tasks):
        values = self.sign * tasks[:, 1:3]
        return tasks[:, 0], values if self.deadline % 2 else tuple(values.T)

    def priority(self, tasks):
        return -tasks[:, 1]


class Schedule(bb.Problem):
    """Jobs on one machine, with weighted tardiness: 2**n states, and a weak bound."""

    sense = "min"

    def __init__(self, n, seed=0):
        rng = random.Random(seed)
        self.jobs = [
            (rng.randint(1, 9), rng.randint(1, 9), rng.randint(0, 3 * n)) for _ in range(n)
        ]

    def optimum(self):
        best = [0] * 2 ** len(self.jobs)
        for done in range(1, len(best)):
            jobs = [(1 << j, *job) for j, job in enumerate(self.jobs) if done >> j & 1]
            end = sum(job[1] for job in jobs)
            best[done] = min(best[done ^ bit] + w * max(0, end - due) for bit, _, w, due in jobs)
        return best[-1]

    def roots(self):
        yield 0, 0, 0, ()

    def bound(self, task):
        done, now, cost, _ = task
        for j, (length, weight, due) in enumerate(self.jobs):
            cost += 0 if done >> j & 1 else weight * max(0, now + length - due)
        return cost

    def branch(self, task):
        done, now, cost, order = task
        for j, (length, weight, due) in enumerate(self.jobs):
            if not done >> j & 1:
                late = max(0, now + length - due)
                yield done | 1 << j, now + length, cost + weight * late, (*order, j)

    def candidate(self, task):
        return (task[2], task[3]) if len(task[3]) == len(self.jobs) else None

    def dominance(self, task):
        return task[0], task[2]
