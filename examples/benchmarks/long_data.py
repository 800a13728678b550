"""Proving a fit of a exp(-k t) + c to 10,000 to 1,000,000 rows, at the default gap of 1e-6.

The time is CPU time from the Python function to the answer, without loading compiled code. The
memory is the peak of what Python and NumPy allocate, in a second run of the same search.
"""

import tracemalloc
from typing import Any

import numpy as np
from report import print_table, timed

import lipschitz_simplex as ls

BOUNDS = [(0, 10), (0, 5), (-5, 5)]


def measure(rows: int, noise: float) -> list[object]:
    t = np.linspace(0, 8, rows)
    y = 3 * np.exp(-0.4 * t) + 1 + np.random.default_rng(0).normal(0, noise, rows)

    def fit() -> Any:
        return ls.minimize(
            lambda p: np.sum((p[0] * np.exp(-p[1] * t) + p[2] - y) ** 2), BOUNDS, progress=False
        )

    seconds, found = timed(fit, repeats=1)
    tracemalloc.start()
    fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [
        f"{rows:,}",
        noise,
        found.status,
        found.stats.nodes,
        f"{seconds:.2f}",
        f"{peak / 1e6:.0f}",
    ]


if __name__ == "__main__":
    measure(1000, 0.1)
    print_table(
        ["rows", "noise", "status", "boxes", "seconds", "peak, MB"],
        (measure(rows, noise) for noise in (0, 0.1) for rows in (10**4, 10**5, 10**6)),
    )
