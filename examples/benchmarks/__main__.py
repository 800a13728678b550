"""Run benchmarks, and write their tables into docs/benchmark-results.md. Use an idle machine."""

import argparse
import ast
import re
import subprocess
import sys
import textwrap
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
RESULTS = FOLDER.parent.parent / "docs" / "benchmark-results.md"
INTRODUCTION = """# Benchmark results

`python examples/benchmarks NAME` writes the section of that name. [Benchmarks](benchmarks.md) lists
them, and describes the machine.
"""
BENCHMARKS = (
    "overhead",
    "knapsack_pybnb",
    "selections",
    "warm_starts",
    "compiled",
    "compiled_as_written",
    "states",
    "instances",
    "speedup",
    "shared_states",
    "costly",
    "slowed_study",
    "simulated",
    "checkpoint_cost",
    "simplicial_baseline",
    "simplicial_scaling",
    "simplicial_footprint",
    "simplicial_defaults",
    "peers",
    "good_points",
    "long_data",
    "minlplib",
    "minlplib_wide",
    "nl_files",
    "linear_constraints",
    "black_boxes",
    "startup",
)
DATA = {  # the benchmarks that read published instances, and where those are under --data
    "states": "",
    "instances": "",
    "minlplib": "minlplib",
    "minlplib_wide": "minlplib",
    "black_boxes": "minlplib",
    "nl_files": "nl",
}


def run(name: str, data: Path) -> str | None:
    """What a benchmark prints, or None if it fails. A fresh process inherits no other's memory."""
    lines = []
    command = [sys.executable, "-X", "utf8", str(FOLDER / f"{name}.py")]
    if name in DATA:
        command.append(str(data / DATA[name]))
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        for line in process.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines)


def method(name: str) -> str:
    """What a benchmark's docstring says, as a quotation in Markdown."""
    text = ast.get_docstring(ast.parse((FOLDER / f"{name}.py").read_bytes())) or ""
    return textwrap.indent(text, "> ").replace("\n\n", "\n>\n")


def record(name: str, tables: str, path: Path) -> None:
    """Replace the tables of one section, and keep the others. Each stands under its method."""
    old = path.read_text(encoding="utf-8") if path.exists() else ""
    old = re.sub(r"^>.*\n", "", old, flags=re.MULTILINE)
    sections = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", old, re.MULTILINE | re.DOTALL))
    sections[name] = tables
    parts = [
        f"## {each}\n\n{method(each)}\n\n{sections[each].strip()}\n"
        for each in BENCHMARKS
        if each in sections
    ]
    path.write_text("\n".join([INTRODUCTION, *parts]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python examples/benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)}")
    parser.add_argument("--output", type=Path, default=RESULTS, help="write to this file instead")
    parser.add_argument("--data", type=Path, help=f"the instances for {', '.join(DATA)}")
    arguments = parser.parse_args()
    names = arguments.names or [each for each in BENCHMARKS if arguments.data or each not in DATA]
    for name in set(names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {name!r}; choose from {', '.join(BENCHMARKS)}")
    if not arguments.data and (needy := [name for name in names if name in DATA]):
        parser.error(f"give --data FOLDER; {FOLDER / needy[0]}.py --help says what it must hold")
    failed = []
    for name in names:
        print(f"\n## {name}", flush=True)
        if (tables := run(name, arguments.data)) is None:
            failed.append(name)
        else:
            record(name, tables, arguments.output)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}. Are the bench and mpich extras installed?")


if __name__ == "__main__":
    main()
