"""How long the first useful thing takes: importing, --help, and a small solve, warm and cold.

Every figure is the wall time of a whole new process.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from typing import NamedTuple

from report import print_table

COMMAND = ["-m", "lipschitz_simplex"]
SOLVES = {
    "catalogue problem": [*COMMAND, "solve", "sine-sum-2"],
    "the same with `--rule aggregate`": [*COMMAND, "solve", "sine-sum-2", "--rule", "aggregate"],
    "formula": [*COMMAND, "minimize", "sin(3*x) + (y-1)^2", "--var", "x=-2:2", "--var", "y=0:pi"],
}
REPEATS = 7


class Timing(NamedTuple):
    wall: float
    stderr: str

    def __str__(self) -> str:
        return f"{self.wall:.2f} s" + ", says it is compiling" * ("compiling" in self.stderr)


def run(arguments: list[str], cache: str) -> Timing:
    """Time Python with these arguments, keeping compiled kernels in the folder `cache`."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    )
    return Timing(time.perf_counter() - start, done.stderr)


def typical(arguments: list[str], cache: str) -> Timing:
    """The run with the median wall time."""
    return sorted(run(arguments, cache) for _ in range(REPEATS))[REPEATS // 2]


def import_ratio(cache: str) -> float:
    """The two imports take turns, so that a change in the machine's load touches both."""
    return statistics.median(
        run(["-c", "import bbtemplate"], cache).wall / run(["-c", "import numpy"], cache).wall
        for _ in range(3 * REPEATS)
    )


def rows() -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as cache:
        ratio = import_ratio(cache)
        yield ["`import bbtemplate` / `import numpy`", f"{ratio:.2f}x", "at most 1.5x"]
        imported = run(["-X", "importtime", *COMMAND, "--help"], cache).stderr
        loads = "loads numba" if "numba" in imported or "llvmlite" in imported else "no compiler"
        yield ["`--help`", f"{typical([*COMMAND, '--help'], cache)}, {loads}", "no compiler"]
    for name, arguments in SOLVES.items():
        with tempfile.TemporaryDirectory() as cache:
            yield [f"{name}, first run", run(arguments, cache), "under 20 s, and says so"]
            yield [f"{name}, warm cache", typical(arguments, cache), "under 1.5 s"]


def main() -> None:
    print_table(["whole process", "measured", "target"], rows())


if __name__ == "__main__":
    main()
