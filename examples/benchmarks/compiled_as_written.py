"""`compile=True` on ten programs in the data structures that people use in public code.

Each is solved with the default options, in Python and compiled. The times leave out compiling,
which the column "first call" shows. Where the order of a set matters the trees differ, so the
ratio is of the times for one task.
"""

import os
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from typing import Any

from compiled_programs import PROGRAMS
from report import print_table, timed

import bbtemplate as bb

PYTHON_SECONDS = 5


def compare(ratios: list[float]) -> Iterator[list[object]]:
    cls: Any
    for cls, size in PROGRAMS.items():
        solve = partial(bb.solve, cls(size))
        python, expected = timed(partial(solve, time_limit=PYTHON_SECONDS), repeats=1)
        solve = partial(solve, compile=True, node_limit=3 * expected.stats.nodes)
        first, _ = timed(partial(solve, node_limit=1), repeats=1)
        compiled, result = timed(solve)
        assert result.value == expected.value or {result.status, expected.status} != {"optimal"}
        each = 1e9 * python / expected.stats.nodes, 1e9 * compiled / result.stats.nodes
        ratios.append(each[0] / each[1])
        figures = *(f"{ns:,.0f}" for ns in each), f"{ratios[-1]:.0f}x", f"{first:.1f} s"
        yield [str(cls.__doc__).rstrip("."), f"{result.stats.nodes:,}", *figures]


def main(folder: str) -> None:
    os.environ["NUMBA_CACHE_DIR"] = folder  # so that the first call of each class compiles
    ratios: list[float] = []
    times = "Python, ns a task", "compiled", "times faster than Python", "first call"
    print_table(["program", "tasks", *times], compare(ratios))
    print(f"\nThe median is {statistics.median(ratios):.0f}x.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
