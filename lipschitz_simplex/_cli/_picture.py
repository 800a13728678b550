"""The picture that --plot asks for."""

import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lipschitz_simplex as ls
from lipschitz_simplex._cli._errors import InputError


class Picture:
    """The partition if two variables vary, otherwise the best value and the bound over time."""

    def __init__(self, path: Path, ranges: Mapping[str, tuple[float, float]]) -> None:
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
        self._history: list[tuple[float, float, float]] = []

    def watch(self, state: Any) -> None:
        """The search's callback."""
        self._history.append((time.perf_counter(), state.fun, state.bound))

    def draw(self, sense: Any, keywords: Mapping[str, Any]) -> None:
        """Save the picture. A partition comes from a short search of its own, with `keywords`."""
        axes = self._figure.add_subplot()
        if len(self._varying) == 2:
            ls.plot_partition(sense=sense, ax=axes, **keywords)
            axes.set(xlabel=self._varying[0], ylabel=self._varying[1])
        else:
            axes.plot(self._history)
        self._figure.savefig(self._path, dpi=150)
