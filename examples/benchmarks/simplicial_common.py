"""What the benchmarks of the simplicial method share."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import lipschitz_simplex as ls
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._lipschitz import Constants, complete
from lipschitz_simplex._optimize import prepare

Outcome = TypeVar("Outcome")


def solve(name: str, atol: float, **options: Any) -> Any:
    """Solve a problem of the catalogue with its proved constants."""
    entry = ls.catalogue.get(name)
    options = {"lipschitz": entry.lipschitz, "progress": False, **options}
    return ls.maximize(entry.func, entry.bounds, atol=atol, **options)


def start_of(name: str) -> tuple[Floats, int, Constants]:
    """The initial simplices, dimension and constants, as the single-purpose loops take them."""
    entry = ls.catalogue.get(name)
    roots = prepare("max", entry.func, entry.bounds, lipschitz=entry.lipschitz).problem.roots()
    return roots, entry.dimension, complete(entry.lipschitz, entry.dimension)


def timed(run: Callable[[], Outcome], repeats: int = 3) -> tuple[float, Outcome]:
    """The least CPU time of several runs, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = run()
        seconds.append(time.process_time() - start)
    return min(seconds), outcome


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"\n### {title}\n")
    print("| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
