"""How the incumbent and the bound close in on each other."""

import bisect
import math
from typing import TYPE_CHECKING, Any

from bbtemplate._errors import OptionError, brief
from bbtemplate._numbers import float_above
from bbtemplate._result import Progress

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {"seconds": "seconds", "nodes": "tasks bounded"}
_START = 0.02  # the share of a search whose values may fall outside the picture


class History:
    """As `callback=`, records the course of one search, sequential or parallel.

    Every new incumbent is recorded, and the bound every `report_every` seconds.
    """

    def __init__(self) -> None:
        self.records: list[Progress[Any]] = []
        """The reports in which the value or the bound had moved, and the last."""

    def __call__(self, progress: Progress[Any]) -> None:
        latest = [(record.value, record.bound) for record in self.records[-2:]]
        if len(latest) == 2 and latest[0] == latest[1]:
            self.records.pop()  # it was there only as the last
        self.records.append(progress)

    def plot(self, ax: "Axes | None" = None, *, x: str = "seconds") -> "Axes":
        """Draw incumbent and bound against `"seconds"` or `"nodes"`, in `ax` or in a new figure."""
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
