"""How the incumbent and the bound close in on each other."""

import bisect
import math
from typing import TYPE_CHECKING, Any

from bbtemplate._errors import OptionError, brief
from bbtemplate._result import Progress
from bbtemplate._values.numbers import float_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {"seconds": "seconds", "nodes": "tasks bounded"}
_START = 0.02  # the share of a search whose values may fall outside the picture


class History:
    """As `callback=`, records the course of one search, sequential or parallel.

    Every new incumbent is recorded, and the bound every `report_every` seconds, so lower that for
    a short search. Then `plot` draws how the two close in on each other. Under MPI, only rank 0
    records.

    Attributes:
        records: Each `Progress` in which the value or the bound had moved, and the last.

    >>> import bbtemplate as bb
    >>> class Largest(bb.Problem):
    ...     sense = "max"
    ...     def roots(self): return [range(1, 9)]
    ...     def bound(self, task): return task[-1]
    ...     def branch(self, task): return [task[1:]] if len(task) > 1 else []
    ...     def candidate(self, task): return task[0], task[0]
    >>> history = bb.History()
    >>> result = bb.solve(Largest(), callback=history)
    >>> [(record.value, record.bound) for record in (history.records[0], history.records[-1])]
    [(1, 8), (8, 8)]
    """

    def __init__(self) -> None:
        self.records: list[Progress[Any]] = []

    def __call__(self, progress: Progress[Any]) -> None:
        latest = [(record.value, record.bound) for record in self.records[-2:]]
        if len(latest) == 2 and latest[0] == latest[1]:
            self.records.pop()  # it was there only as the last
        self.records.append(progress)

    def plot(self, ax: "Axes | None" = None, *, x: str = "seconds") -> "Axes":
        """Draw the incumbent and the bound. This needs matplotlib.

        Very poor values from the first 2% of the search fall outside the picture.

        Args:
            ax: The axes to draw in. By default, those of a new figure.
            x: `"seconds"`, or `"nodes"` for the number of tasks bounded.

        Returns:
            The axes. `ax.figure.savefig("history.png")` saves the picture.
        """
        if x not in _AXES:
            raise OptionError(f"x={brief(x)} is not valid: it must be one of {tuple(_AXES)}.")
        if not self.records:
            raise ValueError(
                "nothing is recorded: pass this History to solve() as callback=. Under MPI, only "
                "rank 0 records, so plot where bbtemplate.is_main_rank()."
            )
        ax = _new_axes() if ax is None else ax
        times = [getattr(record, x) for record in self.records]
        values = [_plottable(record.value) for record in self.records]
        bounds = [_plottable(record.bound) for record in self.records]
        for name, line, colour in (("incumbent", values, "#d08a00"), ("bound", bounds, "#1667b0")):
            ax.step(times, line, "o-", where="post", markevery=[-1], color=colour, label=name)
        ax.fill_between(times, values, bounds, step="post", color="0.5", alpha=0.12, label="gap")
        ax.set(xlabel=_AXES[x], ylabel="value")
        ax.set_xlim(left=0)
        _look_past_the_start(ax, times, [values, bounds])
        ax.legend()
        return ax


def _new_axes() -> "Axes":
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError(
            'History.plot() needs matplotlib: install the "plot" extra of bbtemplate, or run '
            "pip install matplotlib."
        ) from error
    return pyplot.subplots(layout="constrained")[1]


def _look_past_the_start(ax: "Axes", times: list[float], lines: list[list[float]]) -> None:
    """The first values can be so poor that all the rest would look like one flat line."""
    start = max(0, bisect.bisect_right(times, _START * times[-1]) - 1)
    later = [height for line in lines for height in line[start:] if not math.isnan(height)]
    bottom, top = ax.get_ylim()
    if later and 0 < (spread := max(later) - min(later)) < (top - bottom) / 4:
        ax.set_ylim(min(later) - spread / 8, max(later) + spread / 8)


def _plottable(number: float | None) -> float:
    """NaN is matplotlib's way to leave a point out."""
    rounded = math.inf if number is None else float_above(number)
    return rounded if math.isfinite(rounded) else math.nan
