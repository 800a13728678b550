"""The rules of examples/knapsack.py, timed in pybnb and in bbtemplate.

pybnb has no dominance rule, so the like-for-like rows leave it out; the last column puts it back.
"""

import random
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import pybnb

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from inputs import pisinger
from knapsack import Knapsack

SIZES = 40, 50, 60
STRATEGIES = {"best": "bound", "depth": "depth"}  # our name: pybnb's
REPEATS = 3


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


@attrs.frozen(order=True)
class Timing:
    seconds: float
    value: float | None
    tasks: int

    def __str__(self) -> str:
        return f"{self.tasks:,} | {self.seconds:.3f}"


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


def timed(solve: Callable[[], tuple[float | None, int]]) -> Timing:
    def once() -> Timing:
        start = time.process_time()
        value, tasks = solve()
        return Timing(time.process_time() - start, value, tasks)

    return min(once() for _ in range(REPEATS))


def main() -> None:
    print(f"### Knapsack rules in pybnb {pybnb.__version__} and here (least CPU s of {REPEATS})\n")
    print(
        "| items | selection | pybnb: tasks | s | here: tasks | s | speed-up | per task "
        "| with dominance: tasks | s |"
    )
    print("|---|---" + "|--:" * 8 + "|")
    for size in SIZES:
        instance = strongly_correlated(size)
        for selection, strategy in STRATEGIES.items():
            theirs = timed(partial(in_pybnb, instance, strategy))
            ours = timed(partial(here, WithoutDominance, instance, selection))
            full = timed(partial(here, Knapsack, instance, selection))
            if not theirs.value == ours.value == full.value:
                raise RuntimeError(f"the optima differ: {theirs!r}, {ours!r}, {full!r}")
            ratio = theirs.seconds / ours.seconds
            ratios = f"{ratio:.1f}x | {ratio * ours.tasks / theirs.tasks:.1f}x"
            print(f"| {size} | {selection} | {theirs} | {ours} | {ratios} | {full} |", flush=True)


if __name__ == "__main__":
    main()
