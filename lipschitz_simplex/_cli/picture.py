"""The picture that --plot asks for."""

import math
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._cli.errors import InputError

MOST_REGIONS = 5000


class Picture:
    """The partition, if it is that of a polygon. Otherwise the best value and bound over time."""

    def __init__(
        self, path: Path, ranges: Mapping[str, tuple[float, float]], keywords: Mapping[str, Any]
    ) -> None:
        """Find out now, not after a long search, whether the picture can be saved."""
        try:
            from matplotlib.figure import Figure
        except ImportError:
            raise InputError("--plot needs matplotlib: pip install matplotlib") from None
        self._figure = Figure(figsize=(7, 6), layout="constrained")
        if path.suffix[1:].lower() not in self._figure.canvas.get_supported_filetypes():
            raise InputError(f"--plot takes a file name ending in .png, .svg or .pdf, not {path}.")
        if not path.parent.is_dir():
            raise InputError(f"--plot cannot write {path}: there is no folder {path.parent}.")
        self._path = path
        self._varying = [name for name, (low, high) in ranges.items() if low < high]
        self._keywords = keywords
        self._is_partition = len(self._varying) == 2 and _divides_a_polytope(keywords)
        self._history = bb.History()
        self._start: float | None = None

    @property
    def options(self) -> dict[str, Any]:
        """What the search must be given, so that the picture can be drawn afterwards."""
        return {} if self._is_partition else {"callback": self._watch, "report_every": 0.01}

    def _watch(self, state: Any) -> None:
        self._start = self._start or time.perf_counter()  # time runs from the first point found
        found = {"value": state.fun, "solution": state.x, "bound": state.bound, "gap": state.gap}
        unused: dict[str, Any] = {"nodes": 0, "branched": 0, "pool_size": 0, "counts": {}}
        self._history(bb.Progress(seconds=time.perf_counter() - self._start, **found, **unused))

    def draw(self, result: Any, sense: Any) -> None:
        """Save the picture. A partition comes from a short search of its own."""
        if result.x is None or not (self._is_partition or self._history.records):
            print("The search found no point, so there is nothing to draw.", file=sys.stderr)
            return
        axes = self._figure.add_subplot()
        if self._is_partition:
            most = MOST_REGIONS if result.success else min(MOST_REGIONS, result.stats.nodes)
            ls.plot_partition(sense=sense, ax=axes, node_limit=most, **self._keywords)
            axes.set(xlabel=self._varying[0], ylabel=self._varying[1])
        else:
            self._history.plot(axes)
        self._figure.savefig(self._path, dpi=150)
        print(f"The picture is in {self._path}", file=sys.stderr)


def _divides_a_polytope(keywords: Mapping[str, Any]) -> bool:
    return (
        keywords.get("lipschitz") != "estimate"
        and not any(keywords.get("integrality", ()))
        and all(hasattr(constraint, "A") for constraint in keywords.get("constraints", ()))
        and all(math.isfinite(high - low) for low, high in keywords["bounds"])
    )
