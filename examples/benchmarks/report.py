"""What every benchmark shares: timing a call, and printing a table as Markdown."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

# Time machine code, and not the plain Python that a first run starts with.
os.environ.setdefault("LIPSCHITZ_SIMPLEX_KERNELS", "compiled")

Outcome = TypeVar("Outcome")


def timed(run: Callable[[], Outcome], repeats: int = 3) -> tuple[float, Outcome]:
    """The least CPU time of several runs, and what the last one returned."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        outcome = run()
        seconds.append(time.process_time() - start)
    return min(seconds), outcome


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is measured."""
    print("\n| " + " | ".join(header) + " |")
    print("|" + "---|" * len(header))
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
