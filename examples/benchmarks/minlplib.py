"""Constrained and mixed-integer problems of MINLPLib, compared with SCIP and MAiNGO.

Every solver gets the same formulas, an absolute and a relative gap of 1e-4, one thread, 10 s and
otherwise its defaults. "Open" means that it did not close the gap; that counts as 10 s in the
mean. The time is the elapsed time from the Python functions to the answer. It includes tracing or
building the model, but not imports. Quick runs are repeated, and the best time counts for every
solver.

MINLPLib is by Bussieck, Drud and Meeraus, and is kept by Vigerske. The problems were converted from
`lanl-ansi/MINLPLib.jl` on GitHub: every second one that has a proved optimum, 2 to 20 variables,
finite bounds and a constraint. Pass the folder that holds them as `problems.json`, a list of
records like `WARM_UP` in the script.
"""

import argparse
import json
import math
import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before the libraries load

import maingopy
import numpy as np
import pyscipopt
from peers import silenced
from report import print_table
from scipy.optimize import NonlinearConstraint

import lipschitz_simplex as ls

GAP = 1e-4
SHIFT = 0.01  # seconds added to each time in the geometric mean
FUNCTIONS = "sqrt", "exp", "log", "sin", "cos"
WARM_UP = {  # solved first, so that compiled code is loaded
    "name": "warm-up",
    "sense": "min",
    "optimum": math.nan,
    "objective": "x * y - 3 * sin(5 * x) * cos(4 * y)",
    "variables": [{"name": name, "lower": -2, "upper": 2, "integer": False} for name in "xy"],
    "constraints": ["x ** 2 + y ** 2 <= 3"],
}


class Instance:
    """One problem. Its formulas are Python code, so read only files that you trust."""

    def __init__(self, record: dict[str, Any]) -> None:
        self.name, self.optimum = record["name"], record["optimum"]
        self.sign = 1 if record["sense"] == "min" else -1
        self.bounds = [(each["lower"], each["upper"]) for each in record["variables"]]
        self.integral = [each["integer"] for each in record["variables"]]
        self.names = [each["name"] for each in record["variables"]]
        parts = [text.rsplit(" ", 2) for text in record["constraints"]]
        bodies, self.relations, self.limits = ([part[k] for part in parts] for k in range(3))
        self._codes = (
            compile(record["objective"], "", "eval"),
            compile(f"[{', '.join(bodies)}]", "", "eval"),
        )

    def functions(self, library: Any) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
        """The cost and the list of constraint values, computed with a library's functions."""
        known = {name: getattr(library, name) for name in FUNCTIONS}
        known["log10"] = getattr(library, "log10", lambda a: library.log(a) / math.log(10))
        known["abs"] = getattr(library, "fabs", abs)

        def evaluate(code: Any, x: Any) -> Any:
            return eval(code, known, dict(zip(self.names, x, strict=True)))

        return lambda x: self.sign * evaluate(self._codes[0], x), lambda x: evaluate(
            self._codes[1], x
        )

    def ranges(self) -> list[tuple[float, float]]:
        return [
            (
                -math.inf if relation == "<=" else float(limit),
                math.inf if relation == ">=" else float(limit),
            )
            for relation, limit in zip(self.relations, self.limits, strict=True)
        ]


class Answer(NamedTuple):
    cost: float | None  # if it is proved
    bound: float
    has_point: bool = True


def ours(instance: Instance, cap: float) -> Answer:
    cost, values = instance.functions(np)
    found = ls.minimize(
        cost,
        instance.bounds,
        constraints=NonlinearConstraint(values, *np.reshape(instance.ranges(), (-1, 2)).T),
        integrality=instance.integral,
        atol=GAP,
        rtol=GAP,
        time_limit=cap,
        progress=False,
    )
    return Answer(found.fun if found.success else None, found.bound, found.x is not None)


def scip(instance: Instance, cap: float) -> Answer:
    model, (cost, values) = pyscipopt.Model(), instance.functions(pyscipopt)
    model.hideOutput()
    model.setParams({"limits/absgap": GAP, "limits/gap": GAP, "limits/time": cap})
    x = [
        model.addVar(lb=lower, ub=upper, vtype="I" if whole else "C")
        for (lower, upper), whole in zip(instance.bounds, instance.integral, strict=True)
    ]
    for value, (low, high) in zip(values(x), instance.ranges(), strict=True):
        model.addCons(
            value == low if low == high else value <= high if low == -math.inf else value >= low
        )
    objective = cost(x)
    if not isinstance(objective, pyscipopt.Expr) or objective.degree() > 1:
        height = model.addVar(lb=None)  # SCIP's objective must be linear
        model.addCons(objective <= height)
        objective = height
    model.setObjective(objective)
    model.optimize()
    proved = model.getStatus() in ("optimal", "gaplimit")
    return Answer(model.getObjVal() if proved else None, model.getDualbound(), model.getNSols() > 0)


def maingo(instance: Instance, cap: float) -> Answer:
    cost, values = instance.functions(maingopy)

    class Model(maingopy.MAiNGOmodel):  # type: ignore[misc]
        def get_variables(self) -> list[Any]:
            kinds = maingopy.VT_CONTINUOUS, maingopy.VT_INTEGER
            return [
                maingopy.OptimizationVariable(maingopy.Bounds(*ends), kinds[whole])
                for ends, whole in zip(instance.bounds, instance.integral, strict=True)
            ]

        def evaluate(self, x: list[Any]) -> Any:
            evaluated, pairs = (
                maingopy.EvaluationContainer(),
                list(zip(values(x), instance.ranges(), strict=True)),
            )
            evaluated.objective = cost(x)
            evaluated.eq = [value - low for value, (low, high) in pairs if low == high]
            evaluated.ineq = [
                value - high if low == -math.inf else low - value
                for value, (low, high) in pairs
                if low < high
            ]
            return evaluated

    model = Model()
    solver = maingopy.MAiNGO(model)
    options = {"epsilonA": GAP, "epsilonR": GAP, "maxTime": cap, "writeResultFile": False}
    for name, value in (options | {"loggingDestination": maingopy.LOGGING_NONE}).items():
        solver.set_option(name, value)
    proved = solver.solve() == maingopy.GLOBALLY_OPTIMAL
    return Answer(solver.get_objective_value() if proved else None, solver.get_final_LBD())


Solver = Callable[[Instance, float], Answer]
SOLVERS: dict[str, Solver] = {"ours": ours, "SCIP": scip, "MAiNGO": maingo}


class Run(NamedTuple):
    seconds: float
    failure: str = ""

    def __str__(self) -> str:
        return self.failure or f"{1e3 * self.seconds:.1f}"


def measure(solver: Solver, instance: Instance, cap: float) -> Run:
    """Published optima allow violations of about 1e-6, so they are trusted to about 1e-5."""
    times: list[float] = []
    optimum, size = instance.sign * instance.optimum, max(1, abs(instance.optimum))
    while len(times) < 3 and sum(times) < 0.2:
        with silenced():
            start = time.perf_counter()
            try:
                answer = solver(instance, cap)
            except Exception:  # the peers raise plain exceptions for what they cannot relax
                return Run(cap, "error")
            times.append(time.perf_counter() - start)
        if answer.bound > optimum + 1e-5 * size:
            return Run(cap, f"bound beyond the optimum: {instance.sign * answer.bound:.8g}")
        if answer.cost is None:
            return Run(cap, "open")
        if abs(answer.cost - optimum) > 10 * GAP * size:
            return Run(cap, f"wrong: {instance.sign * answer.cost:.8g}")
    return Run(min(times))


def summarise(who: str, runs: dict[str, dict[str, Run]]) -> list[object]:
    theirs = [run[who] for run in runs.values()]
    mean = statistics.geometric_mean(run.seconds + SHIFT for run in theirs)
    losses = [
        f"{name} ({run['ours'].failure or f'{ratio:.1f}x'})"
        for name, run in runs.items()
        if (ratio := run["ours"].seconds / run[who].seconds) > 1
    ]
    proved = sum(not run.failure for run in theirs)
    return [who, f"{proved} of {len(runs)}", f"{1e3 * mean:.1f}", ", ".join(losses) or "none"]


def main(folder: Path, cap: float, peers: list[str]) -> None:
    if not (folder / "problems.json").is_file():
        raise SystemExit(f"{folder} has no problems.json: give the folder of the instances")
    instances = list(map(Instance, json.loads((folder / "problems.json").read_text("utf-8"))))
    solvers = {who: SOLVERS[who] for who in ("ours", *peers)}
    for solver in solvers.values():
        with silenced():
            solver(Instance(WARM_UP), 600)
    runs: dict[str, dict[str, Run]] = {}

    def compare(instance: Instance) -> list[object]:
        runs[instance.name] = {
            who: measure(solver, instance, cap) for who, solver in solvers.items()
        }
        sizes = len(instance.bounds), sum(instance.integral), len(instance.limits)
        return [instance.name, *sizes, *runs[instance.name].values()]

    header = ["problem", "variables", "integers", "constraints", *(f"{who}, ms" for who in solvers)]
    print_table(header, map(compare, instances))
    print_table(
        ["solver", "proved", "geometric mean of time + 10 ms", "where we are slower"],
        (summarise(who, runs) for who in solvers),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds problems.json")
    parser.add_argument(
        "--cap", type=float, default=10.0, help="seconds for each run; MAiNGO takes at least 10"
    )
    parser.add_argument(
        "--peers", nargs="*", choices=["SCIP", "MAiNGO"], default=["SCIP", "MAiNGO"]
    )
    arguments = parser.parse_args()
    main(arguments.folder, arguments.cap, arguments.peers)
