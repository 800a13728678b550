"""Derived bounds on 38 standard problems of n variables, compared with MAiNGO and SCIP.

Every solver gets the same formula, a gap of 1e-4, one thread, 10 s and otherwise its defaults.
"Open" means that it did not close the gap. The time is the CPU time from the Python function to
the answer. It includes tracing or building the model, but not imports. Quick runs are repeated,
and the best time counts for every solver.

Many standard problems are sums of functions of one variable, or have their minimum at the centre
of the box. That suits our method. So each is also shifted, and shifted and rotated. These forms
have no published minimum, so the answers are checked against our proved bound.

The mean in the last table leaves out the problems that the other solver did not solve.
"""

import argparse
import contextlib
import math
import os
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before the libraries load

import maingopy
import numpy as np
import pyscipopt
from report import print_table
from standard import PROBLEMS, Standard

import lipschitz_simplex as ls

GAP = 1e-4
Solver = Callable[[Standard, float], float | None]  # the minimum, if proved within the time


def ours(problem: Standard, cap: float) -> float | None:
    found = ls.minimize(
        problem.func, problem.bounds, (np,), atol=GAP, time_limit=cap, progress=False
    )
    return float(found.fun) if found.success else None


def maingo(problem: Standard, cap: float) -> float | None:
    class Model(maingopy.MAiNGOmodel):  # type: ignore[misc]
        def get_variables(self) -> list[Any]:
            return [maingopy.OptimizationVariable(maingopy.Bounds(*b)) for b in problem.bounds]

        def evaluate(self, x: list[Any]) -> Any:
            evaluated = maingopy.EvaluationContainer()
            evaluated.objective = problem.func(x, maingopy)
            return evaluated

    model = Model()
    solver = maingopy.MAiNGO(model)
    options = {"epsilonA": GAP, "epsilonR": 1e-9, "maxTime": cap, "writeResultFile": False}
    for name, value in (options | {"loggingDestination": maingopy.LOGGING_NONE}).items():
        solver.set_option(name, value)
    solved = solver.solve() == maingopy.GLOBALLY_OPTIMAL
    return float(solver.get_objective_value()) if solved else None


def scip(problem: Standard, cap: float) -> float | None:
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParams({"limits/absgap": GAP, "limits/time": cap})
    functions = {name: getattr(pyscipopt, name) for name in ("sin", "cos", "exp", "log", "sqrt")}
    x = [model.addVar(lb=lower, ub=upper) for lower, upper in problem.bounds]
    height = model.addVar(lb=None)  # SCIP's objective must be linear
    model.addCons(problem.func(x, SimpleNamespace(fabs=abs, **functions)) <= height)
    model.setObjective(height)
    model.optimize()
    return float(model.getObjVal()) if model.getStatus() in ("optimal", "gaplimit") else None


class Run(NamedTuple):
    seconds: float
    failure: str = ""

    def __str__(self) -> str:
        return self.failure or f"{1e3 * self.seconds:.1f}"


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Keep what the peers' C++ prints out of the tables."""
    sys.stdout.flush()
    saved = os.dup(1), os.dup(2)
    with open(os.devnull, "w") as nowhere:
        for stream in 1, 2:
            os.dup2(nowhere.fileno(), stream)
        try:
            yield
        finally:
            for stream, original in enumerate(saved, 1):
                os.dup2(original, stream)
                os.close(original)


def measure(solver: Solver, problem: Standard, cap: float, least: float, most: float) -> Run:
    """The minimum is known to lie between `least` and `most`."""
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.2:
        with silenced():
            start = time.process_time()
            try:
                value = solver(problem, cap)
            except Exception:  # the peers raise plain exceptions for what they cannot relax
                return Run(math.nan, "error")
            times.append(time.process_time() - start)
        if value is None:
            return Run(times[0], f"open after {times[0]:.1f} s")
        if not least - 2 * GAP <= value <= most + 2 * GAP:
            return Run(math.nan, f"wrong: {value:.6g}")
    return Run(min(times))


def moved(problem: Standard, is_rotated: bool) -> Standard:
    """The problem in new variables, whose box is a part of the old one, with another centre."""
    random, n = np.random.default_rng(0), len(problem.bounds)
    lower, upper = np.array(problem.bounds, dtype=float).T
    rotation = np.linalg.qr(random.normal(size=(n, n)))[0] if is_rotated else np.eye(n)
    matrix = rotation * ((upper - lower) / 2 / abs(rotation).sum(axis=1))[:, np.newaxis]
    shift = random.uniform(-1, 1, n)
    offsets = (lower + upper) / 2 - matrix @ shift
    terms = [[(j, a) for j, a in enumerate(row) if a] for row in matrix.tolist()]
    rows = list(zip(terms, offsets.tolist(), strict=True))

    def func(z: Any, m: Any) -> Any:
        return problem.func([sum(a * z[j] for j, a in row) + b for row, b in rows], m)

    ends = np.column_stack([shift - 1, shift + random.uniform(0.5, 0.9, n)])
    return Standard(func, [(low, high) for low, high in ends.tolist()], "")


def compare(problem: Standard, peers: dict[str, Solver], cap: float) -> dict[str, Run]:
    if problem.published:
        least, most = problem.minimum
    else:
        found = ls.minimize(
            problem.func, problem.bounds, (np,), atol=GAP, node_limit=20_000, progress=False
        )
        least, most = found.bound, found.fun
    solvers = {"ours": ours, **peers}
    return {who: measure(solver, problem, cap, least, most) for who, solver in solvers.items()}


def summarise(peer: str, runs: dict[str, dict[str, Run]]) -> list[str]:
    """A row of the summary. The mean leaves out what the peer did not solve, to its advantage."""
    solved = {name: (run["ours"], run[peer]) for name, run in runs.items() if not run[peer].failure}
    ratios = {name: theirs.seconds / mine.seconds for name, (mine, theirs) in solved.items()}
    losses = [
        f"{name} ({solved[name][0].failure or f'{1 / ratio:.1f}x slower'})"
        for name, ratio in ratios.items()
        if ratio < 1 or solved[name][0].failure
    ]
    by_us = sum(not run["ours"].failure for run in runs.values())
    mean = statistics.geometric_mean(ratios.values())
    return [peer, f"{by_us}", f"{len(solved)}", f"{mean:.1f}x", ", ".join(losses) or "none"]


def main(cap: float, with_scip: bool) -> None:
    """MAiNGO accepts no time limit below 10 s."""
    both: dict[str, Solver] = {"MAiNGO": maingo, "SCIP": scip}
    compare(PROBLEMS["Branin"], both, cap)
    summary = []
    for kind in "standard", "shifted", "shifted and rotated":
        peers = both if with_scip and kind == "standard" else {"MAiNGO": both["MAiNGO"]}
        runs = {
            name: compare(
                each if kind == "standard" else moved(each, "rotated" in kind), peers, cap
            )
            for name, each in PROBLEMS.items()
        }
        print_table(
            [f"problem, {kind}", "n", *(f"{who}, ms" for who in ("ours", *peers))],
            ([name, len(PROBLEMS[name].bounds), *run.values()] for name, run in runs.items()),
        )
        summary += [[kind, *summarise(peer, runs)] for peer in peers]
    ratio = "we are faster by (geometric mean)"
    print_table(
        [
            f"{len(PROBLEMS)} problems",
            "peer",
            "we solved",
            "it solved",
            ratio,
            "where we are slower",
        ],
        summary,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cap", type=float, default=10.0, help="seconds for each solver on each problem"
    )
    parser.add_argument("--no-scip", dest="with_scip", action="store_false", help="leave SCIP out")
    main(**vars(parser.parse_args()))
