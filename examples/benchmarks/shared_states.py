"""What more ranks gain on a problem with a `dominance` rule, with `compile=True` and the defaults.

The instances are routes with time windows, from the example's generator. The first table gives the
tasks of a proof, as a multiple of those of one rank. The 16 ranks are **simulated**. The second
gives the speed-up of two real workers by the clock, their start included, over three runs.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import Any

from report import print_table

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from inputs import time_windows
from tsptw import TimeWindows

SMALL = [(24, 500, 1), (24, 500, 2), (28, 600, 1)]  # places, width of the windows, seed
LARGE = 28, 600, 0
WAYS: dict[str, bb.Options] = {
    "8 workers": {"workers": 8},
    "16 simulated ranks": {"comm": bb.SimulatedCluster(16, task_seconds=2e-7)},
    '8 workers, `"steal"`': {"workers": 8, "balancing": "steal"},
}


def prove(size: tuple[int, int, int], **options: Any) -> tuple[int, float]:
    """The tasks and the seconds."""
    problem, start = TimeWindows(time_windows.generate(*size)), perf_counter()
    result = bb.solve(problem, compile=True, progress=False, **options)
    assert result.status == "optimal"
    return result.stats.nodes, perf_counter() - start


def tasks() -> Iterator[list[object]]:
    for size in SMALL:
        alone, _ = prove(size)
        yield [f"{alone:,}", *(f"{prove(size, **way)[0] / alone:.2f}x" for way in WAYS.values())]


def speed_ups() -> Iterator[list[object]]:
    for _ in range(3):
        alone, shared = prove(LARGE)[1], prove(LARGE, workers=2)[1]
        yield [f"{alone:.1f} s", f"{shared:.1f} s", f"{alone / shared:.2f}x"]


if __name__ == "__main__":
    print_table(["tasks of one rank", *WAYS], tasks())
    print_table(["one process", "two workers", "speed-up"], speed_ups())
