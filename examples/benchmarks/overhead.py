"""What the template costs for each task, compared with pybnb and with a bare `heapq` loop.

All three call the same rules, which do almost no work and prune nothing. So the time is that of
the engine alone. Bounds that tie are the best case for a pool, and distinct bounds are the worst.
Each figure is the least time of four rounds.
"""

import heapq
import math
import random
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pybnb
from numpy.typing import NDArray
from report import print_table

import bbtemplate as bb

Numbers = NDArray[np.int64]
NOISE, ARRAY_NOISE = random.Random(0), np.random.default_rng(0)


class Tree(bb.Problem[int, int]):
    """A task is its height above the leaves, and that is its bound too."""

    sense = "max"

    def __init__(self, height: int) -> None:
        self.height = height

    def roots(self) -> list[int]:
        return [self.height]

    def bound(self, task: int) -> float:
        return task

    def branch(self, task: int) -> tuple[int, ...]:
        return (task - 1, task - 1) if task else ()

    def candidate(self, task: int) -> tuple[float, int] | None:
        return None if task else (-1, task)


class BatchTree(bb.BatchProblem[int]):
    sense = "max"

    def __init__(self, height: int) -> None:
        self.height = height

    def roots(self) -> Numbers:
        return np.array([self.height])

    def bound(self, tasks: Numbers) -> Numbers:
        return tasks

    def branch(self, tasks: Numbers) -> tuple[Numbers, Numbers]:
        parents = tasks.nonzero()[0].repeat(2)
        return tasks[parents] - 1, parents

    def candidate(self, tasks: Numbers) -> tuple[Numbers, Numbers]:
        leaves = tasks[tasks == 0]
        return leaves - 1, leaves


class NoisyTree(Tree):
    """The worst case for a queue: no two bounds tie, and they come in no order."""

    def bound(self, task: int) -> float:
        return task + NOISE.random()


class NoisyBatchTree(BatchTree):
    def bound(self, tasks: Numbers) -> Any:
        return tasks + ARRAY_NOISE.random(len(tasks))


class PybnbTree(pybnb.Problem):  # type: ignore[misc]
    def __init__(self, rules: Tree) -> None:
        self.rules, self.task = rules, rules.height

    def sense(self) -> Any:
        return pybnb.maximize

    def objective(self) -> float:
        found = self.rules.candidate(self.task)
        return found[0] if found else -math.inf

    def bound(self) -> float:
        return self.rules.bound(self.task)

    def save_state(self, node: Any) -> None:
        node.state = self.task

    def load_state(self, node: Any) -> None:
        self.task = node.state

    def branch(self) -> Iterator[Any]:
        for task in self.rules.branch(self.task):
            child = pybnb.Node()
            child.state = task
            yield child


def bare_loop(rules: Tree) -> int:
    """Best first with no checks, limits or statistics. Returns the number of tasks bounded."""
    bound, branch, candidate = rules.bound, rules.branch, rules.candidate
    best, count = -math.inf, 1
    heap = [(-bound(rules.height), 0, rules.height)]
    while heap:
        key, _, task = heapq.heappop(heap)
        if -key <= best:
            break
        for child in branch(task):
            count += 1
            highest, found = bound(child), candidate(child)
            if found is not None and found[0] > best:
                best = found[0]
            if highest > best:
                heapq.heappush(heap, (-highest, count, child))
    return count


def with_pybnb(rules: Tree) -> int:
    solver = pybnb.Solver(comm=None)
    return int(solver.solve(PybnbTree(rules), queue_strategy="bound", log=None).nodes)


def with_template(problem: Tree | BatchTree, selection: str) -> int:
    return bb.solve(problem, selection=selection, comm=None, progress=False).stats.nodes


def microseconds_per_task(runs: dict[str, Callable[[], int]], rounds: int = 4) -> dict[str, float]:
    """The best of some rounds, in which the contenders take turns."""
    best = dict.fromkeys(runs, math.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            began = time.process_time()
            tasks = run()
            best[name] = min(best[name], (time.process_time() - began) / tasks * 1e6)
    return best


def compare(title: str, tree: Tree, large: BatchTree) -> None:
    runs: dict[str, Callable[[], int]] = {
        "pybnb 0.6.2": partial(with_pybnb, tree),
        "bare heapq loop": partial(bare_loop, tree),
    }
    for kind, problem in (("Problem", tree), ("BatchProblem", large)):
        for selection in ("auto", "best", "depth"):
            runs[f"{kind}, {selection}"] = partial(with_template, problem, selection)
    times = microseconds_per_task(runs)
    peer, bare = times["pybnb 0.6.2"], times["bare heapq loop"]
    rows = []
    for name, each in times.items():
        rows.append([name, f"{each:.3f}", f"{peer / each:.1f}x", f"{each / bare:.2f}x"])
    print_table(
        [title, "µs a task", "times faster than pybnb", "time ÷ time of the bare loop"], rows
    )


def main() -> None:
    compare("bounds that tie", Tree(16), BatchTree(21))
    compare("distinct bounds", NoisyTree(16), NoisyBatchTree(21))


if __name__ == "__main__":
    main()
