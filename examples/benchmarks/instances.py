"""The examples on published instances, with our values and the published optima.

Each run has one process and default options. Times are CPU seconds, and include the start of
Python.

The instances are those of TSPLIB95 (Reinelt), Pisinger's knapsacks and Taillard's flow shops.
GitHub has them in `mastqe/tsplib`, `dnlfm/knapsack-01-instances` and `chneau/go-taillard`. Pass the
folder that holds `tsplib/`, `knapsack/` and `flowshop/`, each with an `optima.csv` of `name` and
`optimum`. The files end in `.tsp`, in nothing and in `.fsp`. The optima of the flow shops are from
`Guillaume-Helbecque/P3D-DFS`. Each run may take 15 s, with numba's cache already filled.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from report import print_table

EXAMPLES = Path(__file__).resolve().parents[1]
FAMILIES = {  # folder: script, file suffix
    "knapsack": ("knapsack.py", ""),
    "tsplib": ("tsp.py", ".tsp"),
    "flowshop": ("flowshop.py", ".fsp"),
}


def published(folder: Path, only: str) -> Iterator[tuple[str, str]]:
    with (folder / "optima.csv").open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if fnmatch(row["name"], only):
                yield row["name"], row["optimum"]


def solve(script: str, *arguments: str) -> tuple[dict[str, Any], float]:
    """The example's report, whose solution it has verified from the data, and its CPU time."""
    before = os.times()
    words = [sys.executable, str(EXAMPLES / script), "--json", *arguments]
    done = subprocess.run(words, capture_output=True, text=True, check=False)
    after = os.times()
    if not done.stdout:
        sys.exit(done.stderr)
    spent = after.children_user + after.children_system
    return json.loads(done.stdout), spent - before.children_user - before.children_system


def verdict(report: dict[str, Any], optimum: str) -> str:
    """The optimum, to its published digits, must lie between our value and our bound."""
    ends = [report["value"], report["bound"]]
    if None in ends:
        return "stopped"
    low, high = sorted(round(end, len(optimum.partition(".")[2])) for end in ends)
    if not low <= float(optimum) <= high:
        return "WRONG"
    return "optimal" if report["status"] == "optimal" else f"stopped, bound {report['bound']:.10g}"


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    layout = "holds knapsack/, tsplib/ and flowshop/, each with instances and an optima.csv"
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=layout)
    parser.add_argument("--only", default="*", metavar="PATTERN", help="names, such as 'ta00*'")
    parser.add_argument("--time-limit", default="15", metavar="SECONDS", help="each; default 15")
    args = parser.parse_args(arguments)
    families = [name for name in FAMILIES if (args.folder / name / "optima.csv").exists()]
    if not families:
        parser.error(f"{args.folder} has no optima.csv under any of {', '.join(FAMILIES)}")

    outcomes = []

    def rows() -> Iterator[list[str]]:
        for family in families:
            script, suffix = FAMILIES[family]
            solve(script)  # fills numba's cache
            for name, optimum in published(args.folder / family, args.only):
                path = args.folder / family / (name + suffix)
                found, seconds = solve(script, str(path), "--time-limit", args.time_limit)
                value = "none" if found["value"] is None else f"{found['value']:.10g}"
                outcomes.append(verdict(found, optimum))
                yield [name, optimum, value, f"{found['nodes']:,}", f"{seconds:.1f}", outcomes[-1]]

    print_table(["instance", "published optimum", "our value", "tasks", "CPU s", "outcome"], rows())
    if "WRONG" in outcomes:
        sys.exit("some results contradict the published optima")


if __name__ == "__main__":
    main()
