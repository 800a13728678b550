"""The study's figures. Simulated points are hollow and are reached by dashed lines."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._study.averages import Averages
from lipschitz_simplex._study.paper import PAPER
from lipschitz_simplex._study.plan import STRATEGIES

_TITLES = ("best first", "statistical", "depth first", "breadth first")
_MARKERS = "os^D"
_SIDE_BY_SIDE = 0.19  # of the distance between two ticks
_DPI = 110


def write_figures(results: Mapping[str, Averages], folder: Path) -> None:
    """Write Figures 1 to 4, the peak pool sizes, and our efficiency beside the paper's."""
    figures = {f"figure{s + 1}": _speedup_and_efficiency(results, s) for s in range(len(_TITLES))}
    figures["peak-pool"] = _peak_pool(results["static"])
    figures["study"] = _beside_the_paper(results)
    note = "Our problem set is a reconstruction."
    if any(results["static"].simulated):
        note += " Hollow points are simulated; filled points ran on real processors."
    for name, figure in figures.items():
        figure.supxlabel(note, fontsize="medium", color="0.3")
        figure.savefig(folder / f"{name}.png", dpi=_DPI)


def _speedup_and_efficiency(results: Mapping[str, Averages], s: int) -> Figure:
    """The left column is the paper's figure; the others show the other balancing schemes."""
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    figure.suptitle(f"Figure {s + 1}. Speedup and efficiency with {_TITLES[s]} selection")
    grid = figure.subplots(2, len(results), sharex=True, sharey="row")
    for (above, below), (balancing, averages) in zip(grid.T, results.items(), strict=True):
        counts = np.array(averages.processors, dtype=float)
        above.plot(counts, counts, ":", color="0.5", label="ideal")
        for d, n in enumerate(averages.dimensions):
            _curve(above, counts, averages.speedup[s, d], averages, d, f"n = {n}")
            _curve(below, counts, averages.efficiency[s, d], averages, d, f"n = {n}")
        above.set(title=balancing)
        below.set(xlabel="processors", xticks=counts)
    grid[0, 0].set(ylabel="(a) speedup", ylim=(0, None))
    grid[1, 0].set(ylabel="(b) efficiency", ylim=(0, None))
    grid[0, 0].legend()
    return figure


def _beside_the_paper(results: Mapping[str, Averages]) -> Figure:
    panels = {"the paper: static": PAPER} | {f"here: {name}": x for name, x in results.items()}
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True)
    for axes, (title, averages) in zip(row, panels.items(), strict=True):
        _by_strategy(axes, averages, averages.efficiency.mean(axis=1), title)
    row[0].set(ylabel="mean efficiency", ylim=(0, None))
    row[0].legend(loc="lower left")
    return figure


def _peak_pool(averages: Averages) -> Figure:
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    figure.suptitle("Peak pool size with static balancing, summed over the processors")
    (row,) = figure.subplots(1, len(averages.dimensions), sharey=True, squeeze=False)
    for d, n in enumerate(averages.dimensions):
        _by_strategy(row[d], averages, averages.peak_pool[:, d], f"n = {n}")
    row[0].set(ylabel="simplices", yscale="log")
    row[0].legend()
    return figure


def _by_strategy(axes: Axes, averages: Averages, values: Floats, title: str) -> None:
    """The strategies often agree, so their points stand side by side and not on each other."""
    places = np.arange(len(averages.processors), dtype=np.float64)
    for s in range(len(STRATEGIES)):
        shift = _SIDE_BY_SIDE * (s - (len(STRATEGIES) - 1) / 2)
        _curve(axes, places + shift, values[s], averages, s, _TITLES[s])
    axes.set_xticks(places, map(str, averages.processors))
    axes.set(title=title, xlabel="processors")


def _curve(axes: Axes, x: Floats, y: Floats, averages: Averages, style: int, label: str) -> None:
    colour, marker = f"C{style}", _MARKERS[style]
    axes.plot([], [], marker=marker, color=colour, label=label)
    for p, simulated in enumerate(averages.simulated):
        step = slice(max(p - 1, 0), p + 1)
        axes.plot(x[step], y[step], "--" if simulated else "-", color=colour, linewidth=1)
        fill = "white" if simulated else colour
        axes.plot(x[p], y[p], marker, color=colour, markerfacecolor=fill, zorder=3)
    axes.grid(alpha=0.3)
