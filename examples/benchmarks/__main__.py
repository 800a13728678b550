"""Print every ratio that the manual quotes. It takes about an hour, on an idle machine."""

import argparse
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
BENCHMARKS = (
    "overhead",
    "knapsack_pybnb",
    "speedup",
    "simulated",
    "checkpoint_cost",
    "simplicial_baseline",
    "simplicial_scaling",
    "simplicial_footprint",
    "simplicial_defaults",
    "peers",
    "startup",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python examples/benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or BENCHMARKS
    for name in set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    failed = []
    for name in names:  # each in a fresh process, so that none inherits another's memory
        print(f"\n## {name}", flush=True)
        if subprocess.run([sys.executable, FOLDER / f"{name}.py"], check=False).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}. Are the bench and mpich extras installed?")


if __name__ == "__main__":
    main()
