"""Models of the COCONUT library, in the .nl files that AMPL wrote, compared with SCIP.

Both solvers read the same file, and get an absolute and a relative gap of 1e-4, one thread and 5 s.
These files give no optima. So SCIP also checks each of our points, on its own reading of the file:
with the variables fixed there, the model must be feasible to 1e-5 and have the same value. The two
disagree if that fails, or if one solver's point is beyond the other's bound by more than the gap.

The files are every second one of COCONUT's library 2 (Neumaier and others, with models by
Vanderbei), as kept in `ibex-team/ibex-lib` on GitHub. Pass the folder that holds them.
"""

import argparse
import contextlib
import io
import json
import math
import os
import runpy
import sys
from pathlib import Path
from typing import Any, NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # before the libraries load

import pyscipopt
from peers import silenced
from report import print_table

GAP, FEASIBLE = 1e-4, 1e-5


class Outcome(NamedTuple):
    """All these models minimise."""

    status: str
    value: float = math.inf
    bound: float = -math.inf
    x: list[float] | None = None

    def beats_the_bound_of(self, other: "Outcome") -> bool:
        return self.value < other.bound - GAP * (1 + abs(self.value))

    def cells(self) -> list[str]:
        return [self.status, f"{self.value:.7g}", f"{self.bound:.7g}"]


def ours(path: Path, seconds: float) -> Outcome:
    """Run the command in this process, which saves loading it for each file."""
    flags = f"--json --no-progress --atol {GAP} --rtol {GAP} --time-limit {seconds}"
    sys.argv[1:], printed = ["solve", str(path), *flags.split()], io.StringIO()
    with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
        runpy.run_module("lipschitz_simplex", run_name="__main__")
    if not printed.getvalue():
        return Outcome("refused")
    found = json.loads(printed.getvalue())
    no_bound = math.inf if found["status"] == "infeasible" else -math.inf
    value = math.inf if found["fun"] is None else found["fun"]
    bound = no_bound if found["bound"] is None else found["bound"]
    return Outcome(found["status"], value, bound, found["x"])


def scip(path: Path, seconds: float, fixed: list[float] | None = None) -> Outcome:
    model = pyscipopt.Model()
    with silenced():
        try:
            model.readProblem(str(path))
        except OSError:
            return Outcome("refused")
        model.setParams({"limits/absgap": GAP, "limits/gap": GAP, "limits/time": seconds})
        if fixed is not None:
            _fix(model, fixed)
        model.optimize()
    status = model.getStatus().replace("gaplimit", "optimal").replace("timelimit", "time_limit")
    ends = model.getPrimalbound(), model.getDualbound()
    value, bound = (math.copysign(math.inf, end) if abs(end) >= 1e20 else end for end in ends)
    return Outcome(status, value, bound)


def _fix(model: Any, x: list[float]) -> None:
    model.setParam("numerics/feastol", FEASIBLE)
    variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
    for variable, value in zip(variables, x, strict=False):  # SCIP adds one for the objective
        model.addCons(variable == value)


def compare(path: Path, seconds: float) -> list[str]:
    mine, theirs = ours(path, seconds), scip(path, seconds)
    remarks = ["we beat SCIP's bound"] * mine.beats_the_bound_of(theirs)
    remarks += ["SCIP beats our bound"] * theirs.beats_the_bound_of(mine)
    if mine.x is not None and theirs.status != "refused":
        checked = scip(path, seconds, mine.x).value
        if not abs(checked - mine.value) <= GAP * (1 + abs(mine.value)):
            remarks.append(f"SCIP gives our point the value {checked:.7g}")
    return [path.stem, *mine.cells(), *theirs.cells(), "; ".join(remarks)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the .nl files")
    parser.add_argument("names", nargs="*", help="default: every file")
    parser.add_argument("--seconds", type=float, default=5.0)
    arguments = parser.parse_args()
    paths = [arguments.folder / f"{name}.nl" for name in arguments.names]
    if not (paths := paths or sorted(arguments.folder.glob("*.nl"))):
        parser.error(f"{arguments.folder} has no .nl files")
    results = [compare(path, arguments.seconds) for path in paths]
    header = ["model", "ours", "value", "bound", "SCIP", "value", "bound", "disagreement"]
    print_table(header, [each for each in results if each[7] or {each[1], each[4]} != {"optimal"}])
    proved = [sum(each[column] == "optimal" for each in results) for column in (1, 4)]
    print(f"\nOf {len(results)} models, we prove {proved[0]} and SCIP {proved[1]}.", end=" ")
    print("The table leaves out those that both prove, and agree on.")


if __name__ == "__main__":
    main()
