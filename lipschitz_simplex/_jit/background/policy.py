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

from lipschitz_simplex._jit import limits, settings
from lipschitz_simplex._jit.background import messages
from lipschitz_simplex._jit.background.child import Child
from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.request import Request

_WORTH_COMPILING = 2.0
_WORTH_WAITING = 20.0
_BETWEEN_LOOKS = 0.2
_PATIENCE = 300.0  # with another process that is compiling, and may have been suspended
_ATTEMPTS = 2  # a signal may have ended the first
_TALLY = "uncompiled"  # a file with a byte for each tenth of a second


class _Policy:
    def __init__(self) -> None:
        self.pending: list[Request] = []
        self.lock = threading.RLock()
        self._child: Child | None = None
        self._progress: messages.Progress | None = None
        self._failures: Counter[Request] = Counter()
        self._seconds = self._tallied = self._next_look = self._waiting_since = 0.0
        self._has_failed = False

    def enter(self, request: Request) -> None:
        is_ours = request.name.startswith("lipschitz_simplex.")  # else a child cannot import it
        if settings.mode() == settings.AUTO and is_ours:
            self.pending.append(request)
            self._load(request)
        elif not request.load():
            messages.say(f"compiling the kernel {request.function.__name__}")
            request.adopt(request.compile())

    def note_work(self, request: Request, seconds: float) -> None:
        request.plain_seconds += seconds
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
        for request in list(self.pending):
            self._load(request)
        if self._child is not None and outcome is not None:
            self._note_failures(self._child.requests, outcome or "the cache did not keep them")
            self.stop()
        if self.pending:
            self._go_on()
        else:
            self._finish()

    def _go_on(self) -> None:
        if self._child is None:
            requests = sorted(self.pending, key=lambda request: -request.plain_seconds)
            self._waiting_since = self._waiting_since or time.monotonic()
            is_patient = time.monotonic() < self._waiting_since + _PATIENCE
            try:
                self._child = Child.start(requests, self._folder, takes_turns=is_patient)
            except OSError as error:
                self._note_failures(requests, str(error))
        if self._child is not None and not self._has_failed:  # of several ranks, one reports
            self._progress = self._progress or messages.Progress()
            self._progress.show(len(self.pending))

    def _wait(self) -> None:
        messages.say("waiting for the compiler, as the runs so far show that compiling pays")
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

    def _load(self, request: Request) -> None:
        try:
            if request.load():
                self.pending.remove(request)
        except Exception as error:  # whatever is wrong with LLVM, the source still runs
            self._give_up(request, f"{type(error).__name__}: {error}")

    def _note_failures(self, requests: list[Request], reason: str) -> None:
        for request in set(requests).intersection(self.pending):
            self._failures[request] += 1
            if self._failures[request] >= _ATTEMPTS:
                self._give_up(request, reason)

    def _give_up(self, request: Request, reason: str) -> None:
        self.pending.remove(request)
        if not self._has_failed:
            messages.say(f"compiling failed, so large problems will be slow: {reason}")
        self._has_failed = True

    @functools.cached_property
    def _folder(self) -> Path:
        return cache.writable_folder()


_policy = _Policy()
atexit.register(_policy.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_policy.forget_child)


def enter(request: Request) -> None:
    """A kernel is called for the first time: load it, compile it, or leave it for later."""
    with _policy.lock:
        _policy.enter(request)


def note_work(request: Request, seconds: float) -> bool:
    """It has run uncompiled for so long. Return whether it has machine code now."""
    with _policy.lock:
        if request in _policy.pending:
            _policy.note_work(request, seconds)
    return request.code is not None
