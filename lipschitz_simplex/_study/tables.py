"""The study's tables, laid out as the paper's for reading and one figure a column for analysis."""

import csv
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from lipschitz_simplex._report.table import format_table
from lipschitz_simplex._study.averages import Averages
from lipschitz_simplex._study.journal import Measurement
from lipschitz_simplex._study.plan import STRATEGIES, StudyRun

RECONSTRUCTION = (
    "The problem set is a reconstruction: the paper names none of its problems, constants or "
    "accuracies. Compare with it by trend, never by count."
)
SIMULATED = "* Simulated: the real protocol in virtual time, at the measured time per simplex."

# File name: title, then the heading and format of each quantity in it.
TABLES = {
    "table1": (
        "Table I. Average number of function evaluations and execution time",
        {"evaluations": ("f.eval.", ",.0f"), "seconds": ("t(s)", ".3f")},
    ),
    "table2": (
        "Table II. Average speedup and efficiency of parallelization",
        {"speedup": ("s_p", ".2f"), "efficiency": ("e_p", ".2f")},
    ),
    "peak-pool": (
        "Average peak pool size: the most simplices queued, summed over the processors",
        {"peak_pool": ("pool", ",.0f")},
    ),
}


def write_tables(results: Mapping[str, Averages], folder: Path) -> None:
    """Write each table as text and as CSV, given the results of each balancing scheme."""
    for name, (title, quantities) in TABLES.items():
        parts = [title, textwrap.fill(RECONSTRUCTION, 100)]
        for balancing, averages in results.items():
            parts += [f"Balancing: {balancing}", _as_text(averages, quantities)]
        if any(any(averages.simulated) for averages in results.values()):
            parts.append(SIMULATED)
        (folder / f"{name}.txt").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
        _write_csv(
            folder / f"{name}.csv",
            ["balancing", "strategy", "n", "processors", "simulated", *quantities],
            (row for item in results.items() for row in _as_records(*item, list(quantities))),
        )


def write_runs(finished: Mapping[StudyRun, Measurement], path: Path) -> None:
    """Write the single runs behind the averages."""
    header = [*attrs.fields_dict(StudyRun), *attrs.fields_dict(Measurement)]
    _write_csv(path, header, (attrs.astuple(r) + attrs.astuple(m) for r, m in finished.items()))


def processor_labels(averages: Averages) -> list[str]:
    pairs = zip(averages.processors, averages.simulated, strict=True)
    return [f"{count} p.{'*' * simulated}" for count, simulated in pairs]


def _as_text(averages: Averages, quantities: Mapping[str, tuple[str, str]]) -> str:
    columns = [
        (f"{heading} {label}", getattr(averages, quantity)[..., p], style)
        for p, label in enumerate(processor_labels(averages))
        for quantity, (heading, style) in quantities.items()
    ]
    lines = []
    for s, strategy in enumerate(STRATEGIES):
        for d, n in enumerate(averages.dimensions):
            lines.append([strategy, str(n), *(format(x[s, d], style) for _, x, style in columns)])
        lines.append([strategy, "mean", *(format(x[s].mean(), style) for _, x, style in columns)])
    return format_table(["strategy", "n", *(heading for heading, _, _ in columns)], lines, labels=2)


def _as_records(balancing: str, averages: Averages, quantities: list[str]) -> list[list[object]]:
    return [
        [
            *(balancing, STRATEGIES[s], averages.dimensions[d]),
            *(averages.processors[p], averages.simulated[p]),
            *(f"{getattr(averages, quantity)[s, d, p]:.8g}" for quantity in quantities),
        ]
        for s, d, p in np.ndindex(averages.seconds.shape)
    ]


def _write_csv(path: Path, header: Sequence[str], lines: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *lines])
