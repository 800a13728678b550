"""Problems of MINLPLib with open bounds or up to 200 variables, compared with SCIP at 5 s.

Both solvers get the same formulas, an absolute and a relative gap of 1e-4, one thread, and
otherwise their defaults. Each runs once. The time is the elapsed time from the Python functions to
the answer. Our limit includes the tracing; SCIP's starts when its model is built. An overrun is a
run that ends more than 1 s after the limit.

The source and the form are those of `minlplib`, with `null` for an open bound: every second such
problem that has a proved optimum, at most four to a family. Pass the folder that holds `wide.json`.
"""

import argparse
import json
import math
import sys
import time
from pathlib import Path
from typing import NamedTuple

from minlplib import GAP, WARM_UP, Instance, Solver, ours, scip
from peers import silenced
from report import print_table

from lipschitz_simplex._cli.compilation import call_every_kernel

SOLVERS: dict[str, Solver] = {"ours": ours, "SCIP": scip}


class Run(NamedTuple):
    seconds: float
    verdict: str

    def __str__(self) -> str:
        return f"{self.verdict}, {self.seconds:.2f}"


def measure(solver: Solver, instance: Instance, cap: float) -> Run:
    """Published optima allow violations of about 1e-6, so they are trusted to about 1e-5."""
    optimum, size = instance.sign * instance.optimum, max(1, abs(instance.optimum))
    with silenced():
        start = time.perf_counter()
        try:
            answer = solver(instance, cap)
        except Exception:  # SCIP raises plain exceptions
            return Run(time.perf_counter() - start, "refused")
        seconds = time.perf_counter() - start
    if answer.bound > optimum + 1e-5 * size:
        return Run(seconds, "bound beyond the optimum")
    if answer.cost is None:
        return Run(seconds, "open" if answer.has_point else "no point")
    return Run(
        seconds, "proved" if answer.cost > optimum - 10 * GAP * size else "below the optimum"
    )


def summarise(who: str, runs: dict[str, dict[str, Run]], cap: float) -> list[object]:
    def having(*verdicts: str) -> list[str]:
        return [name for name, run in runs.items() if run[who].verdict in verdicts]

    missed = [
        name
        for name in having("no point", "refused")
        if any(run.verdict not in ("no point", "refused") for run in runs[name].values())
    ]
    late = [name for name, run in runs.items() if run[who].seconds > cap + 1]
    faults = having("refused"), having("bound beyond the optimum"), having("below the optimum")
    longest = max((run[who].seconds for run in runs.values()), default=math.nan)
    named = (", ".join(names) or "none" for names in (*faults, missed, late))
    return [who, f"{len(having('proved'))} of {len(runs)}", *named, f"{longest:.2f}"]


def main(folder: Path, cap: float, half: int | None) -> None:
    if not (folder / "wide.json").is_file():
        raise SystemExit(f"{folder} has no wide.json: give the folder of the instances")
    records = json.loads((folder / "wide.json").read_text("utf-8"))
    sys.setrecursionlimit(20_000)  # Python compiles a long sum by recursion
    call_every_kernel()
    with silenced():
        scip(Instance(WARM_UP), 600)
    runs: dict[str, dict[str, Run]] = {}

    def compare(instance: Instance) -> list[object]:
        runs[instance.name] = {who: measure(each, instance, cap) for who, each in SOLVERS.items()}
        sizes = len(instance.bounds), sum(instance.integral), len(instance.limits)
        return [instance.name, *sizes, *runs[instance.name].values()]

    header = ["problem", "variables", "integers", "constraints", *(f"{who}, s" for who in SOLVERS)]
    print_table(header, map(compare, map(Instance, records if half is None else records[half::2])))
    faults = ["refused", "bound beyond the optimum", "proved below the optimum"]
    print_table(
        ["solver", "proved", *faults, "no point, where the other has one", "overrun", "longest, s"],
        (summarise(who, runs, cap) for who in SOLVERS),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds wide.json")
    parser.add_argument("--cap", type=float, default=5.0, help="seconds for each run")
    parser.add_argument(
        "--half", type=int, choices=[0, 1], help="every second instance; we tuned on half 0"
    )
    arguments = parser.parse_args()
    main(arguments.folder, arguments.cap, arguments.half)
