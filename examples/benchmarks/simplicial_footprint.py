"""The simplicial method's memory.

The first row looks for a leak: it makes 1,000 small solves, and measures the growth during 1,000
more. The other rows solve rosenbrock-5, with 1 MiB for remembered values.
"""

import gc
import resource
import sys
import tracemalloc
from collections.abc import Iterator
from typing import Any

from report import print_table
from simplicial_common import solve, start_of
from simplicial_scaling import LARGE_ATOL, NAME, SMALL_ATOL

MIB = 2**20


def resident_peak() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def peak_memory(atol: float, **options: Any) -> tuple[float, Any]:
    """The most bytes allocated at once. The remembered values are kept to 1 MiB of them."""
    tracemalloc.start()
    result = solve(NAME, atol, remember=MIB, node_limit=10**9, **options)  # the larger pool
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def growth_over_solves(count: int) -> tuple[int, int]:
    """The bytes by which Python's heap and the process's peak size grow, once warmed up."""
    sizes = []
    tracemalloc.start()
    for _ in range(2):  # the first round is the warm-up
        for _ in range(count):
            solve("sine-sum-2", 0.05)
        gc.collect()
        sizes.append((tracemalloc.get_traced_memory()[0], resident_peak()))
    tracemalloc.stop()
    return sizes[1][0] - sizes[0][0], sizes[1][1] - sizes[0][1]


def rows() -> Iterator[list[str]]:
    solve("sine-sum-2", 0.05)  # load the kernels outside the measurements
    heap, process = growth_over_solves(1000)
    growth = f"heap {heap / 1024:+.0f} KiB, process {process / 1024:+.0f} KiB"
    yield ["growth over a second 1,000 solves", growth]

    solve(NAME, SMALL_ATOL, node_limit=1000)
    before = resident_peak()
    for selection in ("depth", "auto"):
        for atol in (SMALL_ATOL, LARGE_ATOL):
            peak, result = peak_memory(atol, selection=selection)
            what = f'peak memory, `"{selection}"`, {result.nit:,} bisections'
            yield [what, f"{peak / MIB:.1f} MiB"]
    result = solve(NAME, LARGE_ATOL, selection="best", remember=MIB)
    queued, row = result.stats.peak_pool, start_of(NAME)[0][0].nbytes
    each = f"{(resident_peak() - before) / queued:.0f} bytes, of which {row} are the simplex"
    yield [f'a queued simplex, `"best"`, {queued:,} queued', each]


def main() -> None:
    print_table(["what", "measured"], rows())


if __name__ == "__main__":
    main()
