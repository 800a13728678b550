"""One page of Markdown that sets our results beside the paper's."""

import os
import platform
import textwrap
from collections.abc import Mapping

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._report.table import format_table
from lipschitz_simplex._study.averages import Averages
from lipschitz_simplex._study.conclusions import CONCLUSIONS
from lipschitz_simplex._study.paper import PAPER
from lipschitz_simplex._study.plan import STRATEGIES, Plan
from lipschitz_simplex._study.tables import RECONSTRUCTION, SIMULATED, processor_labels

_VERDICTS = {True: "holds", False: "does not hold", None: "not tested"}


def summarize(plan: Plan, results: Mapping[str, Averages]) -> str:
    """The summary, given the results of each balancing scheme."""
    static = results["static"]
    setting = (
        f"Size: {plan.size}. Problems: {len(plan.problems)}. Batch size: {plan.batch_size}. "
        f"Machine: {os.cpu_count()} CPUs, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}. {RECONSTRUCTION}"
    )
    parts = [
        textwrap.fill(setting, 100),
        "### Verdicts, with static balancing",
        _verdicts(static),
        "### Evaluations and seconds with static balancing (Table I), the paper's in brackets",
        _effort(static),
        "### Mean efficiency (Table II)",
        _efficiency(results),
        "### Peak pool size on one processor",
        _peak_pool(static),
    ]
    if any(static.simulated):
        parts.append("\\" + SIMULATED)
    return "\n\n".join(parts) + "\n"


def _verdicts(ours: Averages) -> str:
    rows = []
    for conclusion, test in CONCLUSIONS.items():
        holds, evidence = test(ours)
        rows.append([conclusion, f"**{_VERDICTS[holds]}**", evidence, test(PAPER)[1]])
    header = ["the paper's conclusion", "in our runs, it", "our figures", "the paper's figures"]
    return format_table(header, rows, labels=4)


def _effort(ours: Averages) -> str:
    """Table I on the fewest and on the most processors."""
    columns = sorted({0, len(ours.processors) - 1})
    labels = processor_labels(ours)
    header = ["n", "strategy", *(f"{x} {labels[p]}" for p in columns for x in ("f.eval.", "t(s)"))]
    rows = []
    for d, n in enumerate(ours.dimensions):
        for s, strategy in enumerate(STRATEGIES):
            rows.append([str(n), strategy])
            for p in columns:
                count, time = f"{ours.evaluations[s, d, p]:,.0f}", f"{ours.seconds[s, d, p]:.3f}"
                if ours.processors[p] in PAPER.processors:
                    cell = s, PAPER.dimensions.index(n), PAPER.processors.index(ours.processors[p])
                    count += f" ({PAPER.evaluations[cell]:,.0f})"
                    time += f" ({PAPER.seconds[cell]:,.1f})"
                rows[-1] += [count, time]
    return format_table(header, rows, labels=2)


def _efficiency(results: Mapping[str, Averages]) -> str:
    ours = results["static"]

    def cells(averages: Averages, s: int) -> list[str]:
        means = dict(zip(averages.processors, averages.efficiency[s].mean(axis=0), strict=True))
        return [f"{means[count]:.2f}" if count in means else "" for count in ours.processors[1:]]

    sources = {"static, the paper (real processors)": PAPER, **results}
    rows = [
        [balancing, strategy, *cells(averages, s)]
        for balancing, averages in sources.items()
        for s, strategy in enumerate(STRATEGIES)
    ]
    return format_table(["balancing", "strategy", *processor_labels(ours)[1:]], rows, labels=2)


def _peak_pool(ours: Averages) -> str:
    alone: Floats = ours.peak_pool[..., 0]
    rows = [[name, *(f"{size:,.0f}" for size in alone[s])] for s, name in enumerate(STRATEGIES)]
    return format_table(["strategy", *(f"n={n}" for n in ours.dimensions)], rows)
