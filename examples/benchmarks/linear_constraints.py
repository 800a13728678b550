"""Ten variables under ten random linear constraints, at the default accuracy of 1e-6.

Each objective is minimised over [-1, 1] in each variable for five seeds. The time is CPU time from
the call to the answer, without loading compiled code.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from report import print_table, timed
from scipy.optimize import LinearConstraint

import lipschitz_simplex as ls

N = 10
OBJECTIVES: dict[str, Callable[[Any, Any], Any]] = {
    "linear": lambda x, a: a[0] @ x,
    "convex quadratic": lambda x, a: x @ (a @ a.T) @ x + a[0] @ x,
    "concave quadratic": lambda x, a: -np.sum((x - 0.2 * a[0]) ** 2),
    "indefinite quadratic": lambda x, a: x @ a @ x + a[0] @ x,
    "sum of sines": lambda x, a: np.sum(np.sin(5 * x + a[0])),
    "Rosenbrock": lambda x, a: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    "Rastrigin": lambda x, a: np.sum(x**2 - 10 * np.cos(2 * np.pi * x)),
}


def solve(name: str, seed: int, cap: float = 10) -> Any:
    rng = np.random.default_rng(seed)
    rows, data = rng.normal(size=(2, N, N))
    cut = LinearConstraint(rows, ub=rows @ rng.uniform(-0.6, 0.6, N) + 0.3)
    return ls.minimize(
        OBJECTIVES[name], [(-1, 1)] * N, (data,), constraints=cut, time_limit=cap, progress=False
    )


def measure(name: str) -> list[str]:
    runs = [timed(functools.partial(solve, name, seed), repeats=1) for seed in range(5)]
    times = [1e3 * seconds for seconds, _ in runs]
    proved = sum(found.success for _, found in runs)
    return [name, f"{proved} of {len(runs)}", f"{min(times):.0f} to {max(times):.0f}"]


if __name__ == "__main__":
    solve("sum of sines", 0, cap=600)  # compiles, or loads compiled code
    print_table(["objective", "proved", "ms"], map(measure, OBJECTIVES))
