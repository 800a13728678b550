"""What the user is told of compilation, on standard error."""

import sys
import time

import bbtemplate as bb

_BETWEEN_LINES = 5.0
_OPENING = "compiling kernels while the search goes on; `lipschitz-simplex compile` does it ahead"


def say(message: str) -> None:
    """Say what every rank would, once."""
    if bb.is_main_rank():
        _write(message)


def _write(message: str) -> None:
    if sys.stderr is not None:
        print(f"lipschitz_simplex: {message}", file=sys.stderr, flush=True)


class Progress:
    """A line at the start, one every few seconds, and one at the end."""

    def __init__(self, opening: str = _OPENING) -> None:
        self._start = self._shown = time.monotonic()
        _write(opening)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._start

    def show(self, left: int) -> None:
        if time.monotonic() > self._shown + _BETWEEN_LINES:
            self._shown = time.monotonic()
            _write(f"still compiling after {self.seconds:.0f} s; kernels left: {left}")

    def finish(self) -> None:
        _write(f"compiling took {self.seconds:.0f} s")
