"""Knapsack instances, in the layout of Pisinger's: `n capacity`, then n lines `value weight`."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path

import attrs

from inputs.lines import Lines


@attrs.frozen
class Instance:
    values: tuple[float, ...]
    weights: tuple[int, ...]
    capacity: int

    def evaluate(self, items: Sequence[int]) -> float | None:
        """The value of a choice of items, or None if it is not a packing."""
        distinct = len(set(items) & set(range(len(self.values)))) == len(items)
        if not distinct or sum(self.weights[item] for item in items) > self.capacity:
            return None
        return sum(self.values[item] for item in items)


def generate(size: int = 50, seed: int = 0) -> Instance:
    """Values that follow the weights, which makes the choice harder."""
    rng = random.Random(seed)
    weights = tuple(rng.randint(1, 100) for _ in range(size))
    values = tuple(weight + rng.randint(5, 15) for weight in weights)
    return Instance(values, weights, capacity=sum(weights) // 2)


def read(path: Path) -> Instance:
    lines = Lines(path)
    header = lines.take("the item count and the capacity", 2)
    size, capacity = lines.integer(header[0]), _amount(lines, header[1])
    values, weights = [], []
    for item in range(1, size + 1):
        value, weight = lines.take(f"the value and weight of item {item} of {size}", 2)
        values.append(_amount(lines, value))
        weights.append(_amount(lines, weight))
    if len(lines.peek()) == size and set(lines.peek()) <= {"0", "1"}:
        lines.take("a published solution, which is ignored")
    lines.finish(f"{size} items")

    # Weights are scaled to whole numbers: in floating point, 0.1 and 0.2 do not fit into 0.3.
    scale = math.lcm(*(weight.denominator for weight in weights))
    return Instance(
        values=tuple(int(value) if value.denominator == 1 else float(value) for value in values),
        weights=tuple(int(weight * scale) for weight in weights),
        capacity=int(capacity * scale),
    )


def _amount(lines: Lines, word: str) -> Fraction:
    amount = lines.number(word)
    if amount < 0:
        raise lines.error(f"values, weights and the capacity cannot be negative, found {word}")
    return amount
