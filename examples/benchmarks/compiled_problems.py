"""Two problems in ordinary Python for the benchmark `compiled`. The third is the clique example."""

import random
from collections.abc import Iterator
from typing import Any, NamedTuple

import bbtemplate as bb

Packing = tuple[int, int, int, Any]


class Knapsack(bb.Problem[Packing, Any]):
    """The rules of the tutorial, on strongly correlated items."""

    sense = "max"

    def __init__(self, count: int, seed: int) -> None:
        weights = random.Random(seed).choices(range(1, 1000), k=count)
        self.items = [(weight + 100, weight) for weight in sorted(weights)]
        self.capacity = sum(weights) // 2

    def roots(self) -> Iterator[Packing]:
        yield 0, self.capacity, 0, ()

    def branch(self, task: Packing) -> Iterator[Packing]:
        depth, room, value, packed = task
        if depth < len(self.items):
            worth, weight = item = self.items[depth]
            if weight <= room:
                yield depth + 1, room - weight, value + worth, (*packed, item)
            yield depth + 1, room, value, packed

    def bound(self, task: Packing) -> int:
        depth, room, value, _ = task
        for worth, weight in self.items[depth:]:
            part = min(weight, room)
            room, value = room - part, value + worth * part // weight
        return value

    def candidate(self, task: Packing) -> tuple[int, Any]:
        return task[2], task[3]


class KnapsackOfBits(Knapsack):
    """The same, with a bit for each packed item in place of a tuple that has to be copied."""

    def __init__(self, count: int, seed: int) -> None:
        super().__init__(count, seed)
        self.everything = (1 << count) - 1

    def roots(self) -> Iterator[Packing]:
        yield 0, self.capacity, 0, 0

    def branch(self, task: Packing) -> Iterator[Packing]:
        depth, room, value, packed = task
        if depth < len(self.items):
            worth, weight = self.items[depth]
            if weight <= room:
                yield depth + 1, room - weight, value + worth, packed | 1 << depth
            yield depth + 1, room, value, packed


class Schedule(NamedTuple):
    order: tuple[int, ...]
    left: int  # a bit for each job that is not yet in the order
    free_at: list[int]  # for each machine


class FlowShop(bb.Problem[Schedule, tuple[int, ...]]):
    """Order jobs that all pass the machines in turn, by the one-machine bound."""

    sense = "min"

    def __init__(self, jobs: int, machines: int, seed: int) -> None:
        rng = random.Random(seed)
        self.times = [[rng.randint(1, 99) for _ in range(machines)] for _ in range(jobs)]
        self.tails = [
            [sum(row[machine + 1 :]) for machine in range(machines)] for row in self.times
        ]

    def roots(self) -> Iterator[Schedule]:
        yield Schedule((), (1 << len(self.times)) - 1, [0] * len(self.times[0]))

    def jobs_in(self, left: int) -> list[int]:
        return [job for job in range(len(self.times)) if left >> job & 1]

    def branch(self, task: Schedule) -> Iterator[Schedule]:
        for job in self.jobs_in(task.left):
            done, free_at = 0, []
            for free, time in zip(task.free_at, self.times[job], strict=True):
                done = max(done, free) + time
                free_at.append(done)
            yield Schedule((*task.order, job), task.left ^ 1 << job, free_at)

    def bound(self, task: Schedule) -> int:
        jobs = self.jobs_in(task.left)
        return max(
            free
            + sum(self.times[job][machine] for job in jobs)
            + min((self.tails[job][machine] for job in jobs), default=0)
            for machine, free in enumerate(task.free_at)
        )

    def candidate(self, task: Schedule) -> tuple[int, tuple[int, ...]] | None:
        return None if task.left else (task.free_at[-1], task.order)
