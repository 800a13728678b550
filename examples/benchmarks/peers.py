"""Derived bounds beside MAiNGO and SCIP on the standard problems, at an absolute gap of 1e-4.

Every solver gets the same formula, its default settings and one thread. The time is that on the
clock from the Python function to the answer, so it includes tracing or building the model, but not
imports or loading compiled code. Quick runs are repeated, and the best time counts.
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
TARGET = 3.0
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


def measure(solver: Solver, problem: Standard, cap: float) -> Run:
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.2:
        with silenced():
            start = time.perf_counter()
            try:
                value = solver(problem, cap)
            except Exception:  # the peers raise plain exceptions for what they cannot relax
                return Run(math.nan, "error")
            times.append(time.perf_counter() - start)
        if value is None:
            return Run(times[0], f"open after {times[0]:.1f} s")
        if not problem.minimum[0] - 2 * GAP <= value <= problem.minimum[1] + 2 * GAP:
            return Run(math.nan, f"wrong: {value:.6g}")
    return Run(min(times))


def summarise(peer: str, runs: dict[str, tuple[Run, Run]]) -> list[str]:
    """A row of the summary. The mean leaves out what the peer did not solve, to its advantage."""
    solved = {name: pair for name, pair in runs.items() if not pair[1].failure}
    ratios = {name: theirs.seconds / mine.seconds for name, (mine, theirs) in solved.items()}
    losses = [
        f"{name} ({solved[name][0].failure or f'{1 / ratio:.1f}x slower'})"
        for name, ratio in ratios.items()
        if ratio < 1 or solved[name][0].failure
    ]
    mean, target = statistics.geometric_mean(ratios.values()), f"≥ {TARGET:g}x" * (peer == "MAiNGO")
    return [
        peer,
        f"{len(solved)} of {len(runs)}",
        f"{mean:.1f}x",
        target,
        ", ".join(losses) or "none",
    ]


def main(cap: float) -> None:
    """MAiNGO accepts no time limit below 10 s."""
    solvers = {"ours": ours, "MAiNGO": maingo, "SCIP": scip}
    for solver in solvers.values():
        measure(solver, PROBLEMS["Branin"], cap)
    runs: dict[str, dict[str, Run]] = {}

    def compare(name: str, problem: Standard) -> list[object]:
        runs[name] = {who: measure(solver, problem, cap) for who, solver in solvers.items()}
        return [name, len(problem.bounds), *runs[name].values()]

    header = ["problem", "n", *(f"{who}, ms" for who in solvers)]
    print_table(header, (compare(*each) for each in PROBLEMS.items()))
    print_table(
        ["peer", "it solved", "we are faster by (geometric mean)", "target", "our losses"],
        (
            summarise(peer, {name: (run["ours"], run[peer]) for name, run in runs.items()})
            for peer in ("MAiNGO", "SCIP")
        ),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--cap", type=float, default=10.0, help="seconds for each solver on each problem"
    )
    main(parser.parse_args().cap)
