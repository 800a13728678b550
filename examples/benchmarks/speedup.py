"""How much faster two real ranks, or two local workers, are than one process.

Each run is a new process. Its time is the elapsed time of the whole call, which includes starting
MPI or the workers. A cell gives the range over three rounds. Two separate solves at the same time
show the most that the machine can give. For rosenbrock-5, `atol` is chosen so that one process
needs at least 10 s, and then at least 30 s.
"""

import json
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from lopsided import Lopsided, work_for
from report import print_table

import bbtemplate as bb
import lipschitz_simplex as ls

ROUNDS = 3
WAYS: dict[str, dict[str, Any]] = {
    "one process": {},
    "2 ranks": {"mpi": True},
    "2 workers": {"workers": 2},
    "2 ranks, static": {"mpi": True, "balancing": "static"},
    "2 separate solves": {"copies": 2},
}


def run(case: str, size: float, **options: Any) -> None:
    """In a child process: solve one case, and print its seconds without and with the imports."""
    started = time.perf_counter()
    solve: Callable[..., object]
    if case == "tree":
        solve = partial(bb.solve, Lopsided(1_000_000, int(size)))
    else:
        entry = ls.catalogue.get(case)
        solve = partial(ls.maximize, entry.func, entry.bounds, lipschitz=entry.lipschitz, atol=size)
    called = time.perf_counter()
    solve(progress=False, **options)
    if bb.is_main_rank():
        print(json.dumps([time.perf_counter() - since for since in (called, started)]))


def under_mpi(*arguments: str, ranks: int = 2) -> list[str]:
    """The command that runs Python on some ranks, with the mpiexec beside it if there is one."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    return [launcher, "-n", str(ranks), sys.executable, *arguments]


def seconds(case: str, size: float, mpi: bool = False, copies: int = 1, **options: Any) -> Any:
    """The two times of `run`; of several copies at once, their mean share of the machine's time."""
    arguments = [__file__, json.dumps({"case": case, "size": size, **options})]
    command = under_mpi(*arguments) if mpi else [sys.executable, *arguments]
    with ThreadPoolExecutor(copies) as pool:
        outputs = pool.map(partial(subprocess.check_output, timeout=600), [command] * copies)
        return np.mean(list(map(json.loads, outputs)), axis=0) / copies


def accuracy_for(case: str, at_least: float) -> float:
    """An accuracy at which one process needs `at_least` seconds on this machine."""
    entry = ls.catalogue.get(case)
    atol = entry.atol
    seconds(case, atol)  # compiles, if need be
    while (taken := seconds(case, atol)[0]) < at_least:
        atol *= min(0.95, (taken / (1.2 * at_least)) ** (1 / entry.dimension))
    return atol


def compare(title: str, case: str, size: float) -> list[list[str]]:
    """A row for the call alone, and one with the imports."""
    rounds = np.array(
        [[seconds(case, size, **way) for way in WAYS.values()] for _ in range(ROUNDS)]
    )
    labels = title, "the same, with the imports"
    return [
        [label, span(one, "{:.1f} s"), *(span(one / each, "{:.2f}x") for each in others)]
        for label, (one, *others) in zip(labels, rounds.T, strict=True)
    ]


def span(figures: Any, form: str) -> str:
    return f"{form.format(figures.min())} to {form.format(figures.max())}"


def rows() -> Iterator[list[str]]:
    tree = "a tree that splits 1:9, with 2 million tasks of 5 µs"
    yield compare(tree, "tree", work_for(5e-6))[0]  # it imports nothing more
    for at_least in (10, 30):
        atol = accuracy_for("rosenbrock-5", at_least)
        yield from compare(f"rosenbrock-5 with `atol={atol:.0f}`", "rosenbrock-5", atol)


def main() -> None:
    print_table(["speed-up", *WAYS], rows())


if __name__ == "__main__":
    run(**json.loads(sys.argv[1])) if sys.argv[1:] else main()
