"""The simplicial solver's memory, and the time it takes to compile."""

import gc
import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from typing import Any

from simplicial_common import print_table, solve
from simplicial_scaling import LARGE_ATOL, NAME, SMALL_ATOL

from lipschitz_simplex._request import POOL_BUDGET

MIB = 2**20


def peak_memory(atol: float, **options: Any) -> tuple[float, Any]:
    """The most bytes allocated at once. The remembered values are kept to 1 MiB of them."""
    tracemalloc.start()
    result = solve(NAME, atol, remember=MIB, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result


def growth_over_solves(count: int) -> tuple[int, int]:
    """The bytes by which Python's heap and the process's peak size grow, once warmed up."""
    sizes = []
    tracemalloc.start()
    for solves in (100, count):
        for _ in range(solves):
            solve("sine-sum-2", 0.05)
        gc.collect()
        process = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        unit = 1 if sys.platform == "darwin" else 1024
        sizes.append((tracemalloc.get_traced_memory()[0], process * unit))
    tracemalloc.stop()
    return sizes[1][0] - sizes[0][0], sizes[1][1] - sizes[0][1]


def process_seconds(rule: str, cache: str) -> float:
    script = (
        "import lipschitz_simplex as ls; "
        f"ls.maximize(lambda x: -abs(x).sum(), [(-1, 2)] * 2, lipschitz=2, rule={rule!r})"
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def rows() -> Iterator[list[str]]:
    solve("sine-sum-2", 0.05)  # load the kernels outside the measurements
    heap, process = growth_over_solves(1000)
    growth = f"heap {heap / 1024:+.0f} KiB, process {process / 1024:+.0f} KiB"
    yield ["growth over 1,000 solves", growth, "none"]

    solve(NAME, SMALL_ATOL, node_limit=1000)
    for selection, target in (("depth", "flat"), ("auto", f"within {POOL_BUDGET // MIB} MiB")):
        for atol in (SMALL_ATOL, LARGE_ATOL):
            peak, result = peak_memory(atol, selection=selection)
            what = f'peak memory, `"{selection}"`, {result.nit:,} bisections'
            yield [what, f"{peak / MIB:.1f} MiB", target]
    peak, result = peak_memory(LARGE_ATOL, selection="best")
    each = f"{peak / result.stats.peak_pool:.0f} bytes, of which 304 are the simplex"
    yield [f'a queued simplex, `"best"`, {result.stats.peak_pool:,} queued', each, ""]

    for rule in ("game", "aggregate"):
        with tempfile.TemporaryDirectory() as cache:
            cold = process_seconds(rule, cache)
            warm = min(process_seconds(rule, cache) for _ in range(3))
        yield [f'whole process, `"{rule}"`, empty cache', f"{cold:.1f} s", "under 20 s"]
        yield [f'whole process, `"{rule}"`, warm cache', f"{warm:.2f} s", "under 1.5 s"]


def main() -> None:
    title = "Memory (Rosenbrock's function, n = 5) and start-up of the simplicial method"
    print_table(title, ["what", "measured", "target"], rows())


if __name__ == "__main__":
    main()
