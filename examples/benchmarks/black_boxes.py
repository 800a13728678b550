"""The calls that `lipschitz="estimate"` needs, compared with SciPy's DIRECT and dual annealing.

A row such as "GKLS 3, 0.9, 0.2" stands for 20 generated functions of 3 variables. Their global
minimum is at a distance of 0.9 from the bottom of a large bowl, in a valley of radius 0.2. A miss
is a run that does not reach the minimum within the limit on calls.

The problems with constraints are those of `minlplib` and `minlplib_wide`. Pass their folder.
"""

import argparse
import contextlib
import json
import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from gkls import GKLS
from minlplib import Instance
from report import print_table
from scipy import optimize
from standard import PROBLEMS

import lipschitz_simplex as ls

Bounds = Sequence[tuple[float, float]]
Function = Callable[[Any], float]

GKLS_CLASSES = [  # variables, distance of the global minimum from the vertex, radius of its valley
    (2, 0.9, 0.2),
    (2, 0.9, 0.1),
    (3, 0.66, 0.2),
    (3, 0.9, 0.2),
    (4, 0.66, 0.2),
    (4, 0.9, 0.2),
    (5, 0.66, 0.3),
    (5, 0.66, 0.2),
]
MOST_CALLS_ON_GKLS, MOST_CALLS_ON_STANDARD = 100_000, 20_000
POINTS_FOR_EACH_VARIABLE = 300


class BlackBox(NamedTuple):
    func: Function
    bounds: Bounds
    good_enough: float
    most_calls: int


def estimate(func: Function, bounds: Bounds, calls: int) -> None:
    ls.minimize(func, bounds, lipschitz="estimate", maxfun=calls)


def direct(func: Function, bounds: Bounds, calls: int) -> None:
    limits = {"maxfun": calls, "maxiter": calls, "vol_tol": 0, "len_tol": 0}
    optimize.direct(func, bounds, locally_biased=False, **limits)


def dual_annealing(func: Function, bounds: Bounds, calls: int) -> None:
    optimize.dual_annealing(func, bounds, maxfun=calls, maxiter=calls, seed=1)


SOLVERS = estimate, direct, dual_annealing


class Done(Exception):
    pass


def calls_needed(solver: Callable[[Function, Bounds, int], None], box: BlackBox) -> int:
    """Until the first value that is good enough. A miss counts as the most calls allowed."""
    count, needed = 0, box.most_calls

    def counted(x: Any) -> float:
        nonlocal count, needed
        count, value = count + 1, box.func(x)
        if value <= box.good_enough:
            needed = min(needed, count)
        if count >= needed:
            raise Done
        return value

    with contextlib.suppress(Done, SystemError):  # which is how some versions of DIRECT pass it on
        solver(counted, box.bounds, box.most_calls)
    return needed


def gkls_class(n: int, distance: float, radius: float, count: int) -> Iterator[BlackBox]:
    for seed in range(1, count + 1):
        made = GKLS(n, 10, [-1, 1], -1, global_dist=distance, global_radius=radius, gen=seed)
        yield BlackBox(made.get_d_f, [(-1, 1)] * n, -0.99, MOST_CALLS_ON_GKLS)


def shifted_standard_problems() -> Iterator[BlackBox]:
    """Each bound is moved up to 30% of the way to a minimiser, so that none is at the centre."""
    random = np.random.default_rng(1)
    for problem in PROBLEMS.values():

        def func(x: Any, formula: Any = problem.func) -> Any:
            return formula(x, np)

        least = ls.minimize(func, problem.bounds)
        bounds = np.array(problem.bounds, dtype=float)
        bounds += random.uniform(0, 0.3, bounds.shape) * (least.x[:, np.newaxis] - bounds)
        good_enough = least.fun + 1e-4 * max(1, abs(least.fun))
        yield BlackBox(func, bounds.tolist(), good_enough, MOST_CALLS_ON_STANDARD)


def summary(counts: Sequence[Sequence[int]], most_calls: int) -> list[str]:
    """For each solver, the geometric mean of its calls, and its misses."""
    return [
        f"{statistics.geometric_mean(own):,.0f} ({own.count(most_calls)})"
        for own in zip(*counts, strict=True)
    ]


def rows(count: int) -> Iterator[list[str]]:
    everything = []
    for n, distance, radius in GKLS_CLASSES:
        boxes = gkls_class(n, distance, radius, count)
        counts = [[calls_needed(solver, box) for solver in SOLVERS] for box in boxes]
        everything += counts
        yield [f"GKLS {n}, {distance}, {radius}", *summary(counts, MOST_CALLS_ON_GKLS)]
    yield ["all GKLS", *summary(everything, MOST_CALLS_ON_GKLS)]
    counts = [[calls_needed(s, box) for s in SOLVERS] for box in shifted_standard_problems()]
    yield [f"{len(counts)} standard problems, shifted", *summary(counts, MOST_CALLS_ON_STANDARD)]


def estimate_with_rules(instance: Instance, points: int) -> float:
    cost, values = instance.functions(np)
    found = ls.minimize(
        cost,
        instance.bounds,
        constraints=optimize.NonlinearConstraint(values, *zip(*instance.ranges(), strict=True)),
        integrality=instance.integral,
        lipschitz="estimate",
        maxfun=points,
        target=good_enough(instance),
    )
    return math.inf if found.fun is None else float(found.fun)


def differential_evolution(instance: Instance, points: int) -> float:
    """It may miss a constraint by 1e-4, since it would hardly ever meet an equality."""
    (cost, values), (low, high) = instance.functions(np), np.transpose(instance.ranges())
    found = optimize.differential_evolution(
        cost,
        instance.bounds,
        constraints=optimize.NonlinearConstraint(values, low - 1e-4, high + 1e-4),
        integrality=instance.integral,
        maxiter=points // (15 * len(instance.bounds)) - 1,
        tol=0,
        polish=False,
        seed=1,
    )
    return float(found.fun) if found.maxcv == 0 else math.inf


def good_enough(instance: Instance) -> float:
    return float(instance.sign * instance.optimum + 1e-3 * max(1, abs(instance.optimum)))


def rows_with_rules(path: Path) -> Iterator[list[str]]:
    """Of the instances of MINLPLib that have finite bounds and at most 40 variables."""
    records = json.loads(path.read_text("utf-8"))
    small = [Instance(record) for record in records if len(record["variables"]) <= 40]
    kept = [each for each in small if all(None not in pair for pair in each.bounds)]
    for solver in estimate_with_rules, differential_evolution:
        with np.errstate(all="ignore"):
            costs = np.array(
                [solver(each, POINTS_FOR_EACH_VARIABLE * len(each.bounds)) for each in kept]
            )
        counts = len(kept), np.sum(costs < math.inf), np.sum(costs <= [*map(good_enough, kept)])
        yield [path.stem, solver.__name__.removesuffix("_with_rules"), *map(str, counts)]


def efficiency(shortest: float, longest: float, workers: int = 16) -> str:
    """The part of their time that the workers spend in calls, which only sleep."""

    def duration(x: Any) -> float:
        return shortest + (longest - shortest) * float(np.sum(np.sin(1e4 * x)) * 1e4 % 1)

    def slow(x: Any) -> Any:
        time.sleep(duration(x))
        return PROBLEMS["Hartmann 6"].func(x, np)

    start = time.perf_counter()
    with ThreadPoolExecutor(workers) as pool:
        result = ls.minimize(slow, [(0, 1)] * 6, lipschitz="estimate", maxfun=2000, workers=pool)
    seconds = time.perf_counter() - start
    return f"{sum(map(duration, result.evaluations[0])) / (workers * seconds):.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds problems.json and wide.json")
    parser.add_argument("--count", type=int, default=20, help="functions of each GKLS class")
    arguments = parser.parse_args()
    paths = [arguments.folder / name for name in ("problems.json", "wide.json")]
    if not all(map(Path.is_file, paths)):
        parser.error(f"{arguments.folder} lacks problems.json or wide.json")
    print("Calls to reach the minimum: geometric mean (misses)")
    print_table(["problems", *(solver.__name__ for solver in SOLVERS)], rows(arguments.count))
    print(
        f"\nWith constraints and integers, in {POINTS_FOR_EACH_VARIABLE} points for each variable"
    )
    print_table(
        ["MINLPLib", "solver", "instances", "feasible", "within 1e-3 of the optimum"],
        (row for path in paths for row in rows_with_rules(path)),
    )
    lengths = {"100 ms": (0.1, 0.1), "18 to 180 ms": (0.018, 0.18)}
    print_table(
        ["a call takes", "efficiency of 16 threads over 2,000 calls"],
        ([name, efficiency(*ends)] for name, ends in lengths.items()),
    )


if __name__ == "__main__":
    main()
