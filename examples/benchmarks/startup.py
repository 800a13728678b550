"""How long a first answer takes, with an empty cache of kernels and with a full one.

Every figure is the time of a whole new process, divided by that of
`python -c "import scipy.optimize"`. Any optimiser that uses SciPy needs that time. It is measured
right before each run, so that both have the same load on the machine.
"""

import argparse
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from report import print_table

README = Path(__file__).resolve().parents[2] / "README.md"
COMMAND = ["-m", "lipschitz_simplex"]
UNIT = ["-c", "import scipy.optimize"]
EXAMPLE = re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL)[0]
FORMULA = ["sin(3*x) + (y-1)^2", "--var", "x=-2:2", "--var", "y=0:pi"]
PROGRAMS = {
    "the README's formula": [*COMMAND, "minimize", *FORMULA],
    "the README's Python example": ["-c", EXAMPLE],
    "`solve hartmann-3`": [*COMMAND, "solve", "hartmann-3"],
    "`--help`": [*COMMAND, "--help"],
}
REPEATS = 7


class Timing(NamedTuple):
    wall: float
    cpu: float  # of the process and its children; Windows does not count it


def run(arguments: list[str], cache: str) -> Timing:
    """Time Python with bytecode on disk, as after an install, and with kernels in `cache`."""
    unset = dict.fromkeys(["LIPSCHITZ_SIMPLEX_KERNELS", "PYTHONDONTWRITEBYTECODE"], "")
    environment = os.environ | unset | {"NUMBA_CACHE_DIR": cache}
    start, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    wall, after = time.perf_counter() - start, os.times()
    cpu = sum(after[2:4]) - sum(before[2:4])
    return Timing(wall, cpu or wall)


def in_units(arguments: list[str], cache: str | None, clock: str, unit: list[str] = UNIT) -> str:
    """The median and the range. With no cache, each run gets an empty one."""
    ratios = []
    for _ in range(1 + REPEATS):
        with tempfile.TemporaryDirectory() as empty:
            base = getattr(run(unit, empty), clock)
            ratios.append(getattr(run(arguments, cache or empty), clock) / base)
    del ratios[0]  # which may have written bytecode
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"


def rows(cache: str, clock: str) -> Iterator[list[object]]:
    for name, arguments in PROGRAMS.items():
        yield [name, in_units(arguments, None, clock), in_units(arguments, cache, clock)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clock", choices=Timing._fields, default="wall")
    clock = parser.parse_args().clock
    with tempfile.TemporaryDirectory() as cache:
        compiling = run([*COMMAND, "compile"], cache)
        unit = statistics.median(getattr(run(UNIT, cache), clock) for _ in range(REPEATS))
        print(f"Units of {unit:.2f} s of {clock} time; the median and range of {REPEATS} runs.")
        print_table(["whole process", "empty cache", "after `compile`"], rows(cache, clock))
        template = in_units(["-c", "import bbtemplate"], cache, clock, ["-c", "import numpy"])
    print(f"\n`compile` took {compiling.wall:.0f} s, and {compiling.cpu:.0f} s of CPU time.")
    print(f"`import bbtemplate` takes {template} times as long as `import numpy`.")


if __name__ == "__main__":
    main()
