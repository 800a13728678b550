"""The pictures of the lessons. Each function draws one figure, which the notebook then shows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import bbtemplate as bb

BLUE, PALE, ORANGE, OPEN = "#2b6cb0", "#b9cde5", "#f6ad55", "#fbd3a0"
PARTITION_KEY = {"open": OPEN, "pruned, or sure to be": "white"}


def add_key(figure: Figure, colours: Mapping[str, str]) -> None:
    keys = [Patch(fc=colour, ec="black", lw=0.5, label=name) for name, colour in colours.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)


def draw_tour(places: Sequence[tuple[float, float]], tour: Sequence[int]) -> None:
    """The cities on their map, and a round trip through them."""
    _, ax = plt.subplots(figsize=(3.5, 3.5))
    ax.plot(*np.transpose([places[city] for city in (*tour, 0)]), color=BLUE)
    for city, place in enumerate(places):
        disc = {"boxstyle": "circle", "fc": "white" if city else ORANGE}
        ax.annotate(str(city), place, ha="center", va="center", bbox=disc)
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.margins(0.12)


def draw_pools(problem: bb.Problem[Any, Any], selections: Mapping[str, Any]) -> None:
    """The size of the pool, and the incumbent, as the search goes on under each selection."""
    _, (left, right) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for name, selection in selections.items():
        events = list(bb.steps(problem, selection=selection))
        bounded = np.maximum.accumulate([event.id for event in events])
        (line,) = left.plot(bounded, [event.pool_size for event in events], label=name)
        incumbents = np.array([event.incumbent for event in events], dtype=float)
        right.plot(bounded, incumbents, "-o", markevery=[-1], color=line.get_color())
    left.set(xlabel="tasks bounded", ylabel="tasks in the pool")
    right.set(xlabel="tasks bounded", ylabel="incumbent", xlim=left.get_xlim())
    left.legend()


def draw_cones(f: Callable[[float], float], lipschitz: float, *samples: Sequence[float]) -> None:
    """A function of one variable, under the cones of each set of points."""
    _, axes = plt.subplots(1, len(samples), figsize=(9, 2.8), sharey=True, layout="constrained")
    for ax, points in zip(axes, samples, strict=True):
        xs = np.linspace(min(points), max(points), 401)
        graph = [f(x) for x in xs]
        roof = np.min([f(point) + lipschitz * abs(xs - point) for point in points], axis=0)
        ax.fill_between(xs, graph, roof, color=ORANGE, alpha=0.3)
        ax.plot(xs, roof, color=ORANGE, label="lowest cone")
        ax.plot(xs, graph, color=BLUE, label="f")
        ax.plot(points, [f(point) for point in points], "o", color=BLUE)
        ax.set(title=f"{len(points)} values: f ≤ {roof.max():.2f}", xlabel="x")
    axes[-1].legend()


def sampled(f: Callable[[Any], float], box: Any) -> tuple[Any, Any, Any]:
    xs, ys = (np.linspace(low, high, 60) for low, high in box)
    return xs, ys, [[f((x, y)) for x in xs] for y in ys]


def draw_function(f: Callable[[Any], float], box: Any, triangles: Sequence[Any] = ()) -> None:
    """The contours of a function of two variables, under the outlines of some triangles."""
    figure, ax = plt.subplots(figsize=(4.2, 3.3), layout="constrained")
    figure.colorbar(ax.contourf(*sampled(f, box), levels=14, cmap="Blues"), label="f")
    ax.add_collection(PolyCollection(triangles, fc="none", ec="black"))
    ax.set(xlabel="x", ylabel="y", aspect="equal")


def first_events(events: Iterable[bb.Event], bisections: int) -> list[bb.Event]:
    """What happens before the next bisection after so many."""
    past = []
    for event in events:
        bisections -= event.kind == "selected"
        if bisections < 0:
            break
        past.append(event)
    return past


def draw_partition(ax: Axes, name: str, past: list[bb.Event], contours: Any, gap: float) -> None:
    """The triangles that these events leave unsplit, and the best point."""
    best = [event for event in past if event.kind == "incumbent"][-1]
    assert best.incumbent is not None
    fates = {event.id: event for event in past}.values()
    leaves = [event for event in fates if event.kind != "branched"]
    triangles = [getattr(leaf.task, "vertices", leaf.task) for leaf in leaves]
    colours = [OPEN if leaf.bound > best.incumbent + gap else "white" for leaf in leaves]
    ax.add_collection(PolyCollection(triangles, fc=colours, ec="black", lw=0.3))
    ax.contour(*contours, levels=6, colors=BLUE, linewidths=0.6, alpha=0.6)
    ax.plot(*best.solution, "*", ms=12, mfc="white", mec="black", clip_on=False, zorder=3)
    ax.set(xticks=[], yticks=[], aspect="equal")
    ax.set_title(f"{name}: incumbent {best.incumbent:.3f}", fontsize=9, pad=8)


def draw_growth(problem: Any, f: Any, box: Any, gap: float, **options: Any) -> None:
    """Six moments of a search whose tasks are triangles. The last is its end."""
    events = list(bb.steps(problem, abs_gap=gap, node_limit=20_000, **options))
    total, contours = sum(event.kind == "selected" for event in events), sampled(f, box)
    figure, axes = plt.subplots(2, 3, figsize=(9, 6.6), layout="constrained")
    for ax, share in zip(axes.flat, (0.01, 0.1, 0.2, 0.35, 0.6, 1), strict=True):
        count = round(share * total)
        draw_partition(ax, f"{count} bisections", first_events(events, count), contours, gap)
    add_key(figure, PARTITION_KEY)


def draw_strategies(
    problem: Any, selections: Mapping[str, Any], gap: float, bisections: int
) -> None:
    """Where each selection has searched, after the same number of bisections."""
    contours = sampled(problem.f, problem.entry.bounds)
    figure, axes = plt.subplots(1, len(selections), figsize=(9, 2.8), layout="constrained")
    for ax, (name, selection) in zip(axes, selections.items(), strict=True):
        events = bb.steps(problem, abs_gap=gap, selection=selection)
        draw_partition(ax, name, first_events(events, bisections), contours, gap)
    add_key(figure, PARTITION_KEY)


def busy_shares(simulate: Callable[..., bb.Stats], times: Any) -> Any:
    """For each rank, the share of each step between the `times` in which it was busy.

    A simulated run repeats exactly. So we stop it at each of the times, and read the ranks' totals.
    """
    totals = [[rank.busy_seconds for rank in simulate(time_limit=t).ranks] for t in times[1:]]
    idle = np.vstack([np.zeros(len(totals[0])), times[1:, np.newaxis] - totals])
    idle = np.maximum.accumulate(idle)  # a rank finishes its task, and so may overshoot the time
    return np.clip(1 - np.diff(idle, axis=0).T / np.diff(times), 0, 1)


def draw_ranks(runs: Mapping[str, Callable[..., bb.Stats]]) -> None:
    """Who was idle when. Each run is a function that takes `time_limit`, and returns the stats."""
    whole = {name: simulate() for name, simulate in runs.items()}
    longest = max(stats.seconds for stats in whole.values())
    heights = [0.6 + 0.25 * len(stats.ranks) for stats in whole.values()]
    figure = plt.figure(figsize=(8, 0.9 + sum(heights)), layout="constrained")
    axes = figure.subplots(len(runs), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    colours = ListedColormap([ORANGE, PALE, BLUE])
    for ax, (name, stats) in zip(axes, whole.items(), strict=True):
        times = np.linspace(0, stats.seconds, 25)
        for rank, shares in enumerate(busy_shares(runs[name], times)):
            ax.pcolormesh(times, [rank - 0.4, rank + 0.4], [shares], cmap=colours, vmin=0, vmax=1)
        ax.set_title(f"{name}: {stats.seconds:.2f} s, {stats.nodes} tasks", loc="left", fontsize=10)
        ax.set(ylabel="rank", yticks=range(len(stats.ranks)), xlim=(0, longest))
        ax.invert_yaxis()
    axes[-1].set_xlabel("simulated seconds")
    add_key(figure, {"busy": BLUE, "partly busy": PALE, "idle": ORANGE})
