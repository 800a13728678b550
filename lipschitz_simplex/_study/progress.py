"""Telling the user how far the study has come."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path

from tqdm import tqdm

import bbtemplate as bb
from lipschitz_simplex._study.journal import read_journal
from lipschitz_simplex._study.plan import Run

_LINE_EVERY = 10.0  # seconds between lines of progress in a log


def say(message: str) -> None:
    if bb.is_main_rank():
        print(message, file=sys.stderr, flush=True)


class Progress:
    """Counts finished runs on stderr: as a bar on a terminal, in occasional lines elsewhere."""

    def __init__(self, runs: Sequence[Run], journal: Path) -> None:
        self._journal = journal
        self._total = len(runs)
        self._missing = set(runs) - read_journal(journal).keys()
        self._next_line = 0.0
        done = self._total - len(self._missing)
        if done:
            say(f"Resuming: {done} of {self._total} runs are in {journal}")
        hidden = not (bb.is_main_rank() and sys.stderr.isatty())
        self._bar = tqdm(total=self._total, initial=done, unit="run", leave=False, disable=hidden)

    def close(self) -> None:
        self._bar.close()

    def advance(self, run: Run) -> None:
        self._missing.discard(run)
        where = f"{run.problem} on {run.processors} {'simulated' if run.simulated else 'real'}"
        self._bar.set_postfix_str(where, refresh=False)
        self._bar.update()
        if self._bar.disable and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LINE_EVERY
            say(f"Run {self._total - len(self._missing)} of {self._total}: {where}")

    def catch_up(self) -> None:
        """Count what other processes have finished."""
        for run in read_journal(self._journal):
            if run in self._missing:
                self.advance(run)
