"""Two real ranks, and two local workers, against one process. Needs two idle cores.

Each run is a fresh process, and the time is that of the whole call: starting MPI or the workers,
and loading the compiled kernels, are included.
"""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from lopsided import Lopsided, work_for
from report import print_table

import bbtemplate as bb

ROUNDS = 2
WAYS: dict[str, dict[str, Any]] = {
    "one process": {},
    "2 ranks": {"mpi": True},
    "2 workers": {"workers": 2},
    "2 ranks, static": {"mpi": True, "balancing": "static"},
}


def run(case: str, size: float, **options: Any) -> None:
    """In a child process: solve one case, and print its seconds."""
    import lipschitz_simplex as ls

    began = time.perf_counter()
    if case == "tree":
        bb.solve(Lopsided(1_000_000, int(size)), progress=False, **options)
    else:
        entry = ls.catalogue.get(case)
        options |= {"lipschitz": entry.lipschitz, "atol": size, "progress": False}
        ls.maximize(entry.func, entry.bounds, **options)
    if bb.is_main_rank():
        print(time.perf_counter() - began)


def under_mpi(*arguments: str, ranks: int = 2) -> list[str]:
    """The command that runs Python on some ranks, with the mpiexec beside it if there is one."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    return [launcher, "-n", str(ranks), sys.executable, *arguments]


def seconds(case: str, size: float, mpi: bool = False, **options: Any) -> float:
    arguments = [__file__, json.dumps({"case": case, "size": size, **options})]
    command = under_mpi(*arguments) if mpi else [sys.executable, *arguments]
    return float(subprocess.check_output(command, timeout=600))


def accuracy_for(case: str, at_least: float) -> float:
    """An accuracy at which one process needs `at_least` seconds on this machine."""
    import lipschitz_simplex as ls

    entry = ls.catalogue.get(case)
    atol = entry.atol
    seconds(case, atol)  # compiles, if need be
    while (taken := seconds(case, atol)) < at_least:
        atol *= min(0.95, (taken / (1.2 * at_least)) ** (1 / entry.dimension))
    return atol


def compare(title: str, case: str, size: float) -> list[str]:
    rounds = [[seconds(case, size, **way) for way in WAYS.values()] for _ in range(ROUNDS)]
    one, *others = map(min, zip(*rounds, strict=True))
    return [title, f"{one:.1f} s", *(f"{one / each:.2f}x" for each in others), "≥ 1.8x, stealing"]


def main() -> None:
    atol = accuracy_for("rosenbrock-5", 10)
    cases = [
        ("1:9 tree, 2 million tasks of 5 µs", "tree", work_for(5e-6)),
        (f"rosenbrock-5 to {atol:,.0f}", "rosenbrock-5", atol),
    ]
    print_table(["speed-up", *WAYS, "target"], (compare(*case) for case in cases))


if __name__ == "__main__":
    run(**json.loads(sys.argv[1])) if sys.argv[1:] else main()
