"""The 0/1 knapsack problem, by Dantzig's bound and dominance.

Usage: python examples/knapsack.py [FILE] [--json] [solver options]
"""

import math
import sys
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate

import command
from inputs import pisinger

import bbtemplate as bb

# Items are decided in order of value per weight. A task is (depth, room, value, taken): how many
# are decided, the capacity left, the value packed, and a bit for each item packed.
Task = tuple[int, int, float, int]
Packing = tuple[int, ...]


class Knapsack(bb.Problem[Task, Packing]):
    """Choose the most valuable items that fit. The solution lists them, counting from 0."""

    sense = "max"

    def __init__(self, instance: pisinger.Instance) -> None:
        def density(item: int) -> Fraction | float:
            weight = instance.weights[item]
            return Fraction(instance.values[item]) / weight if weight else math.inf

        self.capacity = instance.capacity
        self.items = sorted(range(len(instance.values)), key=density, reverse=True)
        self.values = [instance.values[item] for item in self.items]
        self.weights = [instance.weights[item] for item in self.items]
        self.value_before = [0, *accumulate(self.values)]
        self.weight_before = [0, *accumulate(self.weights)]
        self.whole_values = all(isinstance(value, int) for value in self.values)

    def roots(self) -> Iterator[Task]:
        yield 0, self.capacity, 0, 0

    def bound(self, task: Task) -> float:
        """Fill greedily, then add the part that fits of the next item (Dantzig)."""
        stop, room, value = self.fill(task)
        if stop == len(self.items):
            return value
        if self.whole_values:
            return value + self.values[stop] * room // self.weights[stop]
        return value + self.values[stop] * room / self.weights[stop]

    def branch(self, task: Task) -> Iterator[Task]:
        """Take the next item, or leave it."""
        depth, room, value, taken = task
        if depth == len(self.items):
            return
        if self.weights[depth] <= room:
            packed = taken | 1 << depth
            yield depth + 1, room - self.weights[depth], value + self.values[depth], packed
        yield depth + 1, room, value, taken

    def candidate(self, task: Task) -> tuple[float, Packing] | None:
        """The greedy filling."""
        stop, _, value = self.fill(task)
        if value <= self.incumbent:
            return None  # not worth the time to list its items
        depth, _, _, taken = task
        decided = [self.items[i] for i in range(depth) if taken >> i & 1]
        return value, tuple(sorted(decided + self.items[depth:stop]))

    def dominance(self, task: Task) -> tuple[tuple[int, int], float]:
        """With the same items to come and the same room, only the most value so far matters."""
        depth, room, value, _ = task
        return (depth, room), value

    def fill(self, task: Task) -> tuple[int, int, float]:
        """Pack the next items until one does not fit: its place, the room left and the value."""
        depth, room, value, _ = task
        limit = self.weight_before[depth] + room
        stop = bisect_right(self.weight_before, limit, depth) - 1
        gain = self.value_before[stop] - self.value_before[depth]
        return stop, limit - self.weight_before[stop], value + gain


if __name__ == "__main__":
    sys.exit(command.run(Knapsack, pisinger.read, pisinger.generate))
