"""The simplicial method's time for each bisection, on rosenbrock-5.

Each row compares two runs, and gives both times. The first row shows what the template adds to
the kernels. The next three show whether a larger tree makes each bisection slower. Best first
with millions queued is slower because its rows fill a gigabyte: the system has to clear that memory
first, and the rows of a batch lie far apart in it. Keeping their order is the smaller part.
"""

from collections.abc import Iterator
from functools import partial

from report import print_table, timed
from simplicial_common import solve, start_of
from simplicial_loops import bare_loop

NAME = "rosenbrock-5"
ATOL, SMALL_ATOL, LARGE_ATOL = 193_902.0, 205_000.0, 131_000.0


def template_overhead() -> list[str]:
    roots, n, constants = start_of(NAME)

    def run_bare(batch: int) -> tuple[float, int]:
        best, bisections = bare_loop(roots, n, constants, ATOL, batch, 200_000)
        return best, bisections

    bare, (_, count) = min(timed(partial(run_bare, batch)) for batch in (32, 128, 512))
    ours, result = timed(lambda: solve(NAME, ATOL, selection="depth"), 5)
    bare, ours = bare / count * 1e6, ours / result.nit * 1e6
    what = "the template, against a compiled loop with the same kernels (depth first)"
    return [what, f"{ours:.2f} / {bare:.2f}", f"{ours / bare:.2f}x"]


def per_bisection(selection: str, atol: float) -> tuple[float, int, int]:
    """Microseconds for each bisection, their number, and the most simplices queued."""
    seconds, result = timed(lambda: solve(NAME, atol, selection=selection), 2)
    return seconds / result.nit * 1e6, result.nit, result.stats.peak_pool


def rows() -> Iterator[list[str]]:
    yield template_overhead()
    large = {}
    for selection in ("depth", "auto", "best"):
        before, few, _ = per_bisection(selection, SMALL_ATOL)
        after, many, _ = large[selection] = per_bisection(selection, LARGE_ATOL)
        what = f'`"{selection}"`: {many:,} bisections, against {few:,}'
        yield [what, f"{after:.2f} / {before:.2f}", f"{after / before:.2f}x"]
    (best, _, queued), (depth, _, _) = large["best"], large["depth"]
    what = f"best first with {queued:,} queued, against depth first"
    yield [what, f"{best:.2f} / {depth:.2f}", f"{best / depth:.2f}x"]


def main() -> None:
    print_table(["comparison", "µs per bisection", "ratio"], rows())


if __name__ == "__main__":
    main()
