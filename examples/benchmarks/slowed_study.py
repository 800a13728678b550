"""The paper's strategies on 16 real ranks. The objective sleeps, so two cores are enough.

A call takes 5 ms, and a search makes about 20,000 calls. Efficiency is the time that one process
would sleep, divided by 16 times the elapsed time of the parallel search. So 1 is perfect.
"""

import itertools
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

from report import print_table
from speedup import under_mpi

import bbtemplate as bb
import lipschitz_simplex as ls

RANKS, SECONDS_A_CALL = 16, 0.005
ACCURACIES = {"rosenbrock-4": 71_000, "rosenbrock-5": 390_000}  # about 20,000 calls each
STRATEGIES = "best", "statistical", "depth", "breadth"


def rosenbrock(x: Any, seconds: float) -> float:
    if seconds:
        time.sleep(seconds)
    return -float(sum(100 * (b - a * a) ** 2 + (a - 1) ** 2 for a, b in itertools.pairwise(x)))


def efficiency(name: str, balancing: str, strategy: str) -> float:
    entry = ls.catalogue.get(name)
    paper: Any = {"rule": "aggregate", "remember": False, "batch_size": 16, "progress": False}
    search: Any = {"atol": ACCURACIES[name], "selection": strategy, "optimum": entry.maximum}
    solve = partial(
        ls.maximize, rosenbrock, entry.bounds, lipschitz=entry.lipschitz, **search, **paper
    )
    together = solve(args=(SECONDS_A_CALL,), balancing=balancing)
    if not bb.is_main_rank():
        return 0.0
    alone = solve(args=(0.0,), comm=None)
    return float(alone.nfev * SECONDS_A_CALL / (RANKS * together.stats.seconds))


def rows() -> Iterator[list[str]]:
    for name, balancing in itertools.product(ACCURACIES, ("static", "steal")):
        yield [name, balancing, *(f"{efficiency(name, balancing, s):.2f}" for s in STRATEGIES)]


def on_each_rank() -> None:
    efficiency("rosenbrock-4", "steal", "statistical")  # loads the kernels
    table = list(rows())
    if bb.is_main_rank():
        print_table([f"efficiency on {RANKS} real ranks", "balancing", *STRATEGIES], table)


if __name__ == "__main__":
    if sys.argv[1:]:
        on_each_rank()
    else:
        subprocess.run(under_mpi(__file__, "rank", ranks=RANKS), check=True, timeout=900)
