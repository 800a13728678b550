"""The simplicial method, compared with a plain compiled version of the paper's algorithm.

That is `baseline.py`. It searches depth first with the aggregate bound, tries phi1's cells one by
one, and checks nothing. Both sides maximise Rosenbrock's function of n variables, compiled by
numba, and begin with its optimum as their incumbent. They take turns, so that the machine's changes
of speed affect both. Under the same rule, the counts differ only where the two sides halve
different edges of equal length.
"""

import argparse
import statistics
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs
import baseline
import numpy as np
from report import print_table, timed

import lipschitz_simplex as ls
from lipschitz_simplex._errors import ScaleWarning

CASES = (2, 6), (2, 3), (3, 2_000), (3, 1_000), (4, 40_000), (5, 250_000), (6, 1_150_000)

Run = Callable[[int, float], int]  # from n and the accuracy to the number of bisections


def constants_of(n: int) -> ls.Lipschitz:
    """On [-n, n]^n. The catalogue lacks n = 2, where the partial slopes reach 4806 and 1200."""
    if n == 2:
        return ls.Lipschitz(l1=6006, l2=4954, linf=4806)
    return ls.catalogue.get(f"rosenbrock-{n}").lipschitz


def run_baseline(n: int, atol: float) -> int:
    l1, l2, linf = map(float, attrs.astuple(constants_of(n)))
    return baseline.bisections(baseline.triangulate(-n, n, n), l1, l2, linf, atol)


def run_ours(rule: str | None, n: int, atol: float) -> int:
    options: dict[str, Any] = {"lipschitz": constants_of(n), "x0": np.ones(n), "progress": False}
    return int(ls.maximize(baseline.rosenbrock, [(-n, n)] * n, atol=atol, rule=rule, **options).nit)


def compare(runs: list[Run], n: int, atol: float, turns: int) -> list[str]:
    for run in runs:  # compile outside the timings
        run(n, (8.0 if n < 5 else 1.5) * atol)
    timings = [[timed(partial(run, n, float(atol)), 1) for run in runs] for _ in range(turns)]
    seconds = np.array([[time for time, _ in turn] for turn in timings])
    cells = [str(n), f"{atol:,}"]
    for column, (_, count) in enumerate(timings[0]):
        cells.append(f"{statistics.median(seconds[:, column]):.2f} s, {count:,}")
        if column:
            ratios = seconds[:, 0] / seconds[:, column]
            cells.append(f"{ratios.min():.1f}x to {ratios.max():.1f}x")
    return cells


def main() -> None:
    warnings.simplefilter("ignore", ScaleWarning)  # the accuracy at n = 6 is coarse
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=5)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[2, 3, 4, 5, 6])
    arguments = parser.parse_args()
    runs: list[Run] = [run_baseline, partial(run_ours, "aggregate"), partial(run_ours, None)]
    cases = [(n, atol) for n, atol in CASES if n in arguments.dimensions]
    print(f"Rosenbrock's function: median CPU time and bisections, in {arguments.turns} turns.")
    print_table(
        ["n", "atol", "baseline", '`rule="aggregate"`', "faster by", "defaults", "faster by"],
        (compare(runs, n, atol, arguments.turns) for n, atol in cases),
    )


if __name__ == "__main__":
    main()
