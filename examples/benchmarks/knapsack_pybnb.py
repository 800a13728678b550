"""The rules of examples/knapsack.py, timed in pybnb and in bbtemplate.

pybnb has no dominance rule, so only the last column uses that rule.
"""

import random
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pybnb
from report import print_table, timed

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from inputs import pisinger
from knapsack import Knapsack

SIZES = 40, 50, 60
STRATEGIES = {"best": "bound", "depth": "depth"}  # our name: pybnb's


class WithoutDominance(Knapsack):
    dominance = bb.Problem.dominance  # type: ignore[assignment]


class InPybnb(pybnb.Problem):  # type: ignore[misc]
    """Hands pybnb's calls on to the same rules, which see pybnb's incumbent."""

    def __init__(self, instance: pisinger.Instance) -> None:
        self.rules = Knapsack(instance)
        self.rules.incumbent = -float("inf")
        (self.task,) = self.rules.roots()

    def sense(self) -> Any:
        return pybnb.maximize

    def objective(self) -> float:
        found = self.rules.candidate(self.task)
        return found[0] if found else -float("inf")

    def bound(self) -> float:
        return self.rules.bound(self.task)

    def branch(self) -> Iterator[Any]:
        for task in self.rules.branch(self.task):
            child = pybnb.Node()
            child.state = task
            yield child

    def save_state(self, node: Any) -> None:
        node.state = self.task

    def load_state(self, node: Any) -> None:
        self.task = node.state

    def notify_new_best_node(self, node: Any, current: bool) -> None:
        self.rules.incumbent = node.objective


def strongly_correlated(size: int) -> pisinger.Instance:
    """Each value is its weight plus a constant, which makes the tree large."""
    rng = random.Random(0)
    weights = tuple(rng.randint(1, 1000) for _ in range(size))
    return pisinger.Instance(tuple(weight + 100 for weight in weights), weights, sum(weights) // 2)


def in_pybnb(instance: pisinger.Instance, strategy: str) -> tuple[float | None, int]:
    result = pybnb.Solver(comm=None).solve(InPybnb(instance), queue_strategy=strategy, log=None)
    return result.objective, result.nodes


def here(
    rules: type[Knapsack], instance: pisinger.Instance, selection: str
) -> tuple[float | None, int]:
    result = bb.solve(rules(instance), selection=selection, comm=None, progress=False)
    return result.value, result.stats.nodes


def compare(size: int, selection: str) -> list[object]:
    instance = strongly_correlated(size)
    runs = [
        timed(partial(in_pybnb, instance, STRATEGIES[selection])),
        timed(partial(here, WithoutDominance, instance, selection)),
        timed(partial(here, Knapsack, instance, selection)),
    ]
    if len({value for _, (value, _) in runs}) > 1:
        raise RuntimeError(f"the optima differ: {runs}")
    theirs, ours, full = (f"{seconds:.3f} s, {tasks:,} tasks" for seconds, (_, tasks) in runs)
    return [size, selection, theirs, ours, f"{runs[0][0] / runs[1][0]:.1f}x", full]


def main() -> None:
    header = ["items", "selection", "pybnb", "here", "faster by", "here, with dominance"]
    print_table(header, (compare(size, selection) for size in SIZES for selection in STRATEGIES))


if __name__ == "__main__":
    main()
