"""The best value at the time limit on hard problems, compared with two solvers of SciPy.

Each solver gets 5 s of elapsed time, which for us includes tracing. Lower values are better.
SciPy's solvers have their default settings, and start again with a new seed if they finish early.
Their columns give the median of three runs.
"""

import argparse
import contextlib
import math
import os
import statistics
import time
from collections.abc import Callable
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before the libraries load

import numpy as np
from hard import PROBLEMS, Hard
from report import print_table
from scipy.optimize import differential_evolution, dual_annealing

import lipschitz_simplex as ls

PEERS = dual_annealing, differential_evolution
TIE = 1e-6  # relative, or absolute below 1


def best_seen(solver: Callable[..., Any], problem: Hard, seconds: float, seed: int) -> float:
    best, deadline = math.inf, time.perf_counter() + seconds

    def watched(x: Any) -> float:
        nonlocal best
        if time.perf_counter() > deadline:
            raise TimeoutError
        value = float(problem.func(x))
        best = min(best, value)
        return value

    random = np.random.default_rng(seed)
    with contextlib.suppress(TimeoutError), np.errstate(all="ignore"):
        while True:
            solver(watched, problem.bounds, rng=random)
    return best


def compare(name: str, problem: Hard, seconds: float, runs: int) -> list[object]:
    found = ls.minimize(problem.func, problem.bounds, time_limit=seconds, progress=False)
    medians = [
        statistics.median(best_seen(solver, problem, seconds, seed) for seed in range(runs))
        for solver in PEERS
    ]
    lead = (min(medians) - found.fun) / max(1, abs(found.fun))
    verdict = "better" if lead > TIE else "equal" if lead >= -TIE else "worse"
    values = [f"{value:.7g}" for value in (found.fun, *medians)]
    return [name, len(problem.bounds), *values, verdict + ", proved" * found.success]


def main(seconds: float, runs: int) -> None:
    for name in "two tones", "three decays":  # load the kernels, with rows and without
        ls.minimize(*PROBLEMS[name], node_limit=50, progress=False)
    header = [
        "problem",
        "n",
        "ours",
        *(solver.__name__ for solver in PEERS),
        "ours, against the better of the two",
    ]
    print_table(header, (compare(*each, seconds, runs) for each in PROBLEMS.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5.0, help="for each run")
    parser.add_argument("--runs", type=int, default=3, help="of each of SciPy's solvers")
    main(**vars(parser.parse_args()))
