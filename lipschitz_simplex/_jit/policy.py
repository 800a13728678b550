"""When to compile.

A kernel that is not in the cache runs uncompiled. Once the process has spent `_WORTH_COMPILING`
seconds that way, a child compiles the kernels met so far, the busiest first. The child ends with
the process, so short runs might never see it finish. Hence the uncompiled seconds are added up on
disk too, and after `_WORTH_WAITING` of them a run with no time limit waits.
"""

import atexit
import contextlib
import functools
import os
import threading
import time
from collections import Counter
from pathlib import Path

import bbtemplate as bb
from lipschitz_simplex._jit import child, folders, limits
from lipschitz_simplex._jit.overload import Overload

VARIABLE = "LIPSCHITZ_SIMPLEX_KERNELS"
AUTO, COMPILED, PYTHON = MODES = "auto", "compiled", "python"
_WORTH_COMPILING = 2.0
_WORTH_WAITING = 20.0
_BETWEEN_LOOKS = 0.2
_PATIENCE = 300.0  # with another process that is compiling, and may have been suspended
_ATTEMPTS = 2  # a signal may have ended the first
_TALLY = "uncompiled"  # a file with a byte for each tenth of a second


def mode() -> str:
    """Which tiers the environment allows."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0").strip() not in ("", "0"):
        return PYTHON
    chosen = os.environ.get(VARIABLE) or AUTO
    if chosen not in MODES:
        raise bb.OptionError(f"{VARIABLE} must be one of {', '.join(MODES)}, not {chosen!r}")
    return chosen


class _Policy:
    def __init__(self) -> None:
        self.pending: list[Overload] = []
        self.lock = threading.RLock()
        self._child: child.Child | None = None
        self._progress: child.CompileLog | None = None
        self._failures: Counter[Overload] = Counter()
        self._seconds = self._tallied = self._next_look = self._waiting_since = 0.0
        self._has_failed = False

    def enter(self, overload: Overload) -> None:
        is_ours = overload.name.startswith("lipschitz_simplex.")  # else a child cannot import it
        if mode() == AUTO and is_ours:
            self.pending.append(overload)
            self._load(overload)
        elif not overload.load():
            child.say(f"compiling the kernel {overload.function.__name__}")
            overload.adopt(overload.compile())

    def note_work(self, overload: Overload, seconds: float) -> None:
        overload.plain_seconds += seconds
        self._seconds += seconds
        if self._seconds < _WORTH_COMPILING or time.monotonic() < self._next_look:
            return
        self._look()
        if self.pending and self._tally() > _WORTH_WAITING and limits.MAY_WAIT.get():
            self._wait()
        self._next_look = time.monotonic() + _BETWEEN_LOOKS

    def stop(self) -> None:
        if self._child is not None:
            self._child.stop()
            self._child = None

    def forget_child(self) -> None:
        """After a fork, it is the other process's."""
        if self._child is not None:
            self._child.disown()
        self._child, self.lock = None, threading.RLock()

    def _look(self) -> None:
        """Load what has been compiled, by anyone, and see that the rest is under way."""
        outcome = self._child.outcome() if self._child else None
        for overload in list(self.pending):
            self._load(overload)
        if self._child is not None and outcome is not None:
            self._note_failures(self._child.requests, outcome or "the cache did not keep them")
            self.stop()
        if self.pending:
            self._go_on()
        else:
            self._finish()

    def _go_on(self) -> None:
        if self._child is None:
            overloads = sorted(self.pending, key=lambda overload: -overload.plain_seconds)
            self._waiting_since = self._waiting_since or time.monotonic()
            is_patient = time.monotonic() < self._waiting_since + _PATIENCE
            try:
                self._child = child.Child.start(overloads, self._folder, takes_turns=is_patient)
            except OSError as error:
                self._note_failures(overloads, str(error))
        if self._child is not None and not self._has_failed:  # of several ranks, one reports
            self._progress = self._progress or child.CompileLog()
            self._progress.show(len(self.pending))

    def _wait(self) -> None:
        child.say("waiting for the compiler, as the runs so far show that compiling pays")
        while self.pending:
            time.sleep(_BETWEEN_LOOKS)
            limits.check()
            self._look()

    def _finish(self) -> None:
        self.stop()
        if self._progress is not None and not self._has_failed:
            self._progress.finish()
            with contextlib.suppress(OSError):
                (self._folder / _TALLY).unlink()
        self._progress, self._waiting_since = None, 0.0

    def _tally(self) -> float:
        """Add to the uncompiled seconds of all runs, and return them."""
        tenths = int(10 * (self._seconds - self._tallied))
        self._tallied += tenths / 10
        with contextlib.suppress(OSError), open(self._folder / _TALLY, "ab") as file:
            file.write(b"." * tenths)
            return file.tell() / 10
        return 0.0

    def _load(self, overload: Overload) -> None:
        try:
            if overload.load():
                self.pending.remove(overload)
        except Exception as error:  # whatever is wrong with LLVM, the source still runs
            self._give_up(overload, f"{type(error).__name__}: {error}")

    def _note_failures(self, overloads: list[Overload], reason: str) -> None:
        for overload in set(overloads).intersection(self.pending):
            self._failures[overload] += 1
            if self._failures[overload] >= _ATTEMPTS:
                self._give_up(overload, reason)

    def _give_up(self, overload: Overload, reason: str) -> None:
        self.pending.remove(overload)
        if not self._has_failed:
            child.say(f"compiling failed, so large problems will be slow: {reason}")
        self._has_failed = True

    @functools.cached_property
    def _folder(self) -> Path:
        return folders.writable()


_policy = _Policy()
atexit.register(_policy.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_policy.forget_child)


def enter(overload: Overload) -> None:
    """A kernel is called for the first time: load it, compile it, or leave it for later."""
    with _policy.lock:
        _policy.enter(overload)


def note_work(overload: Overload, seconds: float) -> bool:
    """It has run uncompiled for so long. Return whether it has machine code now."""
    with _policy.lock:
        if overload in _policy.pending:
            _policy.note_work(overload, seconds)
    return overload.code is not None
