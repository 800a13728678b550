"""A costly objective on 16 real ranks and on 16 workers. It sleeps, so two cores are enough.

A call takes 100 ms on average. Either all calls take the same time, or the longest takes ten
times the shortest. Efficiency is the time that one process would sleep, divided by 16 times the
elapsed time of the parallel search. So 1 is perfect.
"""

import json
import math
import subprocess
import sys
import time
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from report import print_table
from speedup import under_mpi

import bbtemplate as bb
import lipschitz_simplex as ls

PROCESSES = 16
MEAN_SECONDS = 0.1
ACCURACY = 0.02


def seconds_at(x: Any, spread: float) -> float:
    """Evenly spread between a shortest time and `spread` times that, and fixed for each point."""
    shortest = 2 * MEAN_SECONDS / (1 + spread)
    return shortest * (1 + (spread - 1) * zlib.crc32(x.tobytes()) / 2**32)


def objective(x: Any, spread: float, sleep: Callable[[float], object]) -> float:
    sleep(seconds_at(x, spread))
    return math.sin(2 * x[0] + 1) + 2 * math.sin(3 * x[1] + 2) + math.sin(4 * x[2])


def solve(spread: float, sleep: Callable[[float], object], **options: Any) -> Any:
    func = partial(objective, spread=spread, sleep=sleep)
    return ls.maximize(func, [(0, 1)] * 3, lipschitz=7.5, atol=ACCURACY, progress=False, **options)


def run(spread: float, **options: Any) -> None:
    """In a child process: print the calls, and the seconds of the whole call of `maximize`."""
    started = time.perf_counter()
    result = solve(spread, time.sleep, **options)
    if bb.is_main_rank():
        print(json.dumps([result.nfev, time.perf_counter() - started]))


def rows() -> Iterator[list[object]]:
    for spread in (1, 10):
        naps: list[float] = []
        solve(spread, naps.append)
        for way, options in (("ranks", {}), ("workers", {"workers": PROCESSES})):
            arguments = [__file__, json.dumps({"spread": spread, **options})]
            alone = [sys.executable, *arguments]
            command = alone if options else under_mpi(*arguments, ranks=PROCESSES)
            calls, seconds = json.loads(subprocess.check_output(command, timeout=900))
            yield [
                f"{PROCESSES} {way}",
                "the same" if spread == 1 else f"1 to {spread}",
                f"{len(naps):,}",
                f"{calls / len(naps):.2f}x",
                f"{seconds:.1f} s",
                f"{sum(naps) / (PROCESSES * seconds):.2f}",
            ]


def main() -> None:
    header = [
        "on",
        "times of the calls",
        "calls of one process",
        "calls ÷ calls of one process",
        "time",
        "efficiency",
    ]
    print_table(header, rows())


if __name__ == "__main__":
    run(**json.loads(sys.argv[1])) if sys.argv[1:] else main()
