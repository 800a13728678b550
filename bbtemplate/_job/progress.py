"""The progress line on stderr."""

import sys
from typing import Any

from bbtemplate._result import Progress

_QUIET_SECONDS = 0.5  # a search that ends sooner shows nothing, unless asked to


def has_audience() -> bool:
    """Whether stderr is a terminal or a notebook, and not a pipe or a file."""
    in_notebook = type(sys.stderr).__module__.partition(".")[0] == "ipykernel"
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


class ProgressLine:
    """One line, rewritten in place."""

    def __init__(self, *, at_once: bool) -> None:
        self._quiet = 0.0 if at_once else _QUIET_SECONDS
        self._line: Any = None

    def show(self, progress: Progress[Any]) -> None:
        if progress.seconds < self._quiet:
            return
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(file=sys.stderr, bar_format="{desc}", dynamic_ncols=True)
        self._line.set_description_str(describe(progress))

    def close(self) -> None:
        if self._line is not None:
            self._line.close()


def describe(progress: Progress[Any]) -> str:
    best = "-" if progress.value is None else _figure(progress.value, 7)
    rate = progress.nodes / max(progress.seconds, 1e-9)
    return (
        f"best {best}  bound {_figure(progress.bound, 7)}  gap {_figure(progress.gap, 3)}  "
        f"{_rounded(rate)} tasks/s  pool {_rounded(progress.pool_size)}  {progress.seconds:.0f} s"
    )


def _figure(number: float, digits: int) -> str:
    return str(number) if isinstance(number, int) else f"{float(number):.{digits}g}"


def _rounded(count: float) -> str:
    for unit, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if count >= size:
            return f"{count / size:.1f}{unit}"
    return f"{count:.3g}"
