"""What the user is told of compilation, on standard error."""

import sys
import time

import bbtemplate as bb

_BETWEEN_LINES = 5.0


def say(message: str) -> None:
    if bb.is_main_rank() and sys.stderr is not None:
        print(f"lipschitz_simplex: {message}", file=sys.stderr, flush=True)


class Progress:
    """A line at the start, one every few seconds, and one at the end."""

    def __init__(self) -> None:
        self._start = self._shown = time.monotonic()
        say("compiling kernels while the search goes on; `lipschitz-simplex compile` does it ahead")

    def show(self, left: int) -> None:
        if (now := time.monotonic()) > self._shown + _BETWEEN_LINES:
            self._shown = now
            say(f"still compiling after {now - self._start:.0f} s; kernels left: {left}")

    def finish(self) -> None:
        say(f"kernels compiled in {time.monotonic() - self._start:.0f} s")
