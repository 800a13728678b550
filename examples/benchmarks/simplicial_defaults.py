"""The simplicial method's formulas and selections, compared with its defaults.

Every problem of the catalogue is solved with each choice, and each figure is divided by that of
the default. A cell gives the geometric mean of these ratios over the problems, and the largest.
The formulas are compared at a coarser accuracy, so that the slow ones finish too. The last table
shows how many times fewer calls are needed when values are remembered.
"""

from functools import partial
from statistics import geometric_mean
from typing import Any

from report import print_table, timed
from simplicial_common import solve

import lipschitz_simplex as ls
from lipschitz_simplex._request.lipschitz import DEFAULT_FORMULA, FORMULAS, SELECTIONS


def run_catalogue(coarser: float, **options: Any) -> list[tuple[float, int, int, int]]:
    """For each problem: CPU seconds, bisections, calls, and the most simplices queued."""
    figures = []
    for name, entry in ls.catalogue.PROBLEMS.items():
        solve(name, entry.atol, node_limit=1000, **options)  # compile outside the timings
        atol = entry.atol * coarser ** (1 / entry.dimension)
        seconds, result = timed(partial(solve, name, atol, **options), 1)
        figures.append((seconds, result.nit, result.nfev, result.stats.peak_pool))
    return figures


def compare(option: str, choices: tuple[str, ...], default: str, coarser: float) -> None:
    runs = {choice: run_catalogue(coarser, **{option: choice}) for choice in choices}
    rows = []
    for choice, figures in runs.items():
        pairs = list(zip(figures, runs[default], strict=True))
        ratios = [[ours[k] / theirs[k] for ours, theirs in pairs] for k in range(4)]
        means = [f"{geometric_mean(column):.2f} (worst {max(column):.1f})" for column in ratios]
        rows.append([f'`"{choice}"`', *means])
    print_table([option, "time", "bisections", "calls", "peak pool"], rows)


def calls_saved() -> None:
    savings: dict[int, list[float]] = {}
    for entry, (_, nit, nfev, _) in zip(
        ls.catalogue.PROBLEMS.values(), run_catalogue(1), strict=True
    ):
        savings.setdefault(entry.dimension, []).append((nit + 2**entry.dimension) / nfev)
    rows = [[n, f"{min(each):.1f}x to {max(each):.1f}x"] for n, each in savings.items()]
    print_table(["n", "fewer calls by remembering"], rows)


def main() -> None:
    compare("rule", FORMULAS, DEFAULT_FORMULA, coarser=8)
    compare("selection", SELECTIONS, "auto", coarser=1)
    calls_saved()


if __name__ == "__main__":
    main()
