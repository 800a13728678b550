"""One page of Markdown that sets our results beside the paper's."""

import os
import platform
import textwrap
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._report.table import format_table
from lipschitz_simplex._study.averages import Averages
from lipschitz_simplex._study.paper import PAPER
from lipschitz_simplex._study.plan import STRATEGIES, StudyPlan
from lipschitz_simplex._study.tables import RECONSTRUCTION, SIMULATED, processor_labels

_VERDICTS = {True: "holds", False: "does not hold", None: "not tested"}
SIMILAR = 0.10  # counts within this fraction of each other are similar
MARGIN = 0.02  # a smaller difference in relative time or in efficiency is taken for noise
FEW_PROCESSORS = 4
HARD_DIMENSION = 5

BEST, STATISTICAL, DEPTH, BREADTH = range(4)

Finding = tuple[bool | None, str]  # None: the study was too small to tell


def summarize(plan: StudyPlan, results: Mapping[str, Averages]) -> str:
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
    lines = []
    for conclusion, test in CONCLUSIONS.items():
        holds, evidence = test(ours)
        lines.append([conclusion, f"**{_VERDICTS[holds]}**", evidence, test(PAPER)[1]])
    header = ["the paper's conclusion", "in our runs, it", "our figures", "the paper's figures"]
    return format_table(header, lines, labels=4)


def _effort(ours: Averages) -> str:
    """Table I on the fewest and on the most processors."""
    columns = sorted({0, len(ours.processors) - 1})
    labels = processor_labels(ours)
    header = ["n", "strategy", *(f"{x} {labels[p]}" for p in columns for x in ("f.eval.", "t(s)"))]
    lines = []
    for d, n in enumerate(ours.dimensions):
        for s, strategy in enumerate(STRATEGIES):
            lines.append([str(n), strategy])
            for p in columns:
                count, time = f"{ours.evaluations[s, d, p]:,.0f}", f"{ours.seconds[s, d, p]:.3f}"
                if ours.processors[p] in PAPER.processors:
                    cell = s, PAPER.dimensions.index(n), PAPER.processors.index(ours.processors[p])
                    count += f" ({PAPER.evaluations[cell]:,.0f})"
                    time += f" ({PAPER.seconds[cell]:,.1f})"
                lines[-1] += [count, time]
    return format_table(header, lines, labels=2)


def _efficiency(results: Mapping[str, Averages]) -> str:
    ours = results["static"]

    def cells(averages: Averages, s: int) -> list[str]:
        means = dict(zip(averages.processors, averages.efficiency[s].mean(axis=0), strict=True))
        return [f"{means[count]:.2f}" if count in means else "" for count in ours.processors[1:]]

    sources = {"static, the paper (real processors)": PAPER, **results}
    lines = [
        [balancing, strategy, *cells(averages, s)]
        for balancing, averages in sources.items()
        for s, strategy in enumerate(STRATEGIES)
    ]
    return format_table(["balancing", "strategy", *processor_labels(ours)[1:]], lines, labels=2)


def _peak_pool(ours: Averages) -> str:
    alone: Floats = ours.peak_pool[..., 0]
    lines = [[name, *(f"{size:,.0f}" for size in alone[s])] for s, name in enumerate(STRATEGIES)]
    return format_table(["strategy", *(f"n={n}" for n in ours.dimensions)], lines)


# The paper's conclusions as tests of the results of static balancing, its own or ours.


def counts_are_similar(results: Averages) -> Finding:
    spread = results.evaluations.max(axis=0) / results.evaluations.min(axis=0) - 1
    typical, largest = 1 + np.median(spread), 1 + spread.max()
    evidence = f"the most over the fewest: typically {typical:.3f}x, at worst {largest:.3f}x"
    return bool(spread.max() <= SIMILAR), evidence


def depth_first_counts_most(results: Averages) -> Finding:
    most, least = results.evaluations.max(axis=0), results.evaluations.min(axis=0)
    differ = most > least
    largest = differ & (results.evaluations[DEPTH] == most)
    evidence = f"the most in {largest.sum()} of the {differ.sum()} cases where counts differ"
    return bool(largest.sum() > differ.sum() / 2), evidence


def depth_and_breadth_are_fastest(results: Averages) -> Finding:
    seconds = results.seconds[..., np.array(results.processors) <= FEW_PROCESSORS]
    relative = np.exp(np.log(seconds / seconds[BEST]).mean(axis=(1, 2)))
    lead = relative[[BEST, STATISTICAL]].min() - relative[[DEPTH, BREADTH]].max()
    return bool(lead >= MARGIN), f"relative time: {_by_strategy(relative)}"


def depth_first_is_least_efficient(results: Averages) -> Finding:
    if results.processors[-1] == 1:
        return None, "needs more than one processor"
    efficiency = results.efficiency[..., -1].mean(axis=1)
    deficit = np.delete(efficiency, DEPTH).min() - efficiency[DEPTH]
    return bool(deficit >= MARGIN), f"{_on_most_processors(results)}: {_by_strategy(efficiency)}"


def hard_problems_are_more_efficient(results: Averages) -> Finding:
    hard = np.array(results.dimensions) >= HARD_DIMENSION
    if results.processors[-1] == 1 or hard.all() or not hard.any():
        return None, "needs more than one processor, and both easy and hard problems"
    efficiency = results.efficiency[..., -1].mean(axis=0)
    gain = efficiency[hard].mean() - efficiency[~hard].mean()
    listed = _listed((f"n={n}" for n in results.dimensions), efficiency)
    return bool(gain >= MARGIN), f"{_on_most_processors(results)}: {listed}"


def _on_most_processors(results: Averages) -> str:
    return f"efficiency on {results.processors[-1]}{' (simulated)' * results.simulated[-1]}"


def _by_strategy(figures: Floats) -> str:
    return _listed(STRATEGIES, figures)


def _listed(labels: Iterable[str], figures: Floats) -> str:
    return ", ".join(f"{label} {x:.2f}" for label, x in zip(labels, figures, strict=True))


CONCLUSIONS: dict[str, Callable[[Averages], Finding]] = {
    "1a. Evaluation counts are similar across strategies": counts_are_similar,
    "1b. Depth first needs the most evaluations": depth_first_counts_most,
    "2. Depth and breadth first are fastest on few processors": depth_and_breadth_are_fastest,
    "3. Depth first has the worst parallel efficiency": depth_first_is_least_efficient,
    "4. Efficiency is better on harder problems": hard_problems_are_more_efficient,
}
