"""When to compile.

A kernel that is not in the cache runs uncompiled. Once the process has spent `_WORTH_COMPILING`
seconds that way, a child compiles the kernels met so far, the busiest first. The child ends with
the process, so short runs might never see it finish. Hence the uncompiled seconds are added up on
disk too, and after `_WORTH_WAITING` of them a run with no time limit waits.
"""

import atexit
import contextlib
import os
import threading
import time

from lipschitz_simplex._jit import limits, settings
from lipschitz_simplex._jit.background import messages
from lipschitz_simplex._jit.background.child import Child
from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.request import Request

_WORTH_COMPILING = 1.0
_WORTH_WAITING = 15.0
_BETWEEN_LOOKS = 0.1
_TALLY = "uncompiled"  # a file with a byte for each tenth of a second


class _Policy:
    def __init__(self) -> None:
        self.pending: list[Request] = []
        self.lock = threading.RLock()
        self._child: Child | None = None
        self._progress: messages.Progress | None = None
        self._seconds = self._untallied = self._next_look = 0.0
        self._has_failed = False

    def enter(self, request: Request) -> None:
        is_ours = request.name.startswith("lipschitz_simplex.")  # else a child cannot import it
        if self._load(request) or self._has_failed:
            return
        if settings.mode() == settings.AUTO and is_ours:
            self.pending.append(request)
        else:
            messages.say(f"compiling the kernel {request.function.__name__}")
            request.adopt(request.compile())

    def note_work(self, request: Request, seconds: float) -> None:
        request.plain_seconds += seconds
        self._seconds += seconds
        self._untallied += seconds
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
        self.pending[:] = [request for request in self.pending if not self._load(request)]
        if self._child is not None and outcome is not None:
            if any(request in self.pending for request in self._child.requests):
                self._give_up(outcome or "the cache did not keep them")
            self.stop()
        if self._has_failed or not self.pending:
            return self._finish()
        if self._child is None:
            try:
                self._child = Child.start(sorted(self.pending, key=lambda r: -r.plain_seconds))
            except OSError as error:
                return self._give_up(str(error))
        self._progress = self._progress or messages.Progress()
        return self._progress.show(len(self.pending))

    def _wait(self) -> None:
        messages.say("waiting for the compiler, as the runs so far show that it pays")
        while self.pending:
            time.sleep(_BETWEEN_LOOKS)
            if (check := limits.STOP_CHECK.get()) is not None:
                check()
            self._look()

    def _tally(self) -> float:
        """Add to the uncompiled seconds of all runs, and return them."""
        tenths, self._untallied = int(10 * self._untallied), self._untallied % 0.1
        with contextlib.suppress(OSError), open(cache.writable_folder() / _TALLY, "ab") as file:
            file.write(b"." * tenths)
            return file.tell() / 10
        return 0.0

    def _finish(self) -> None:
        if self._progress is not None and not self._has_failed:
            self._progress.finish()
            with contextlib.suppress(OSError):
                (cache.writable_folder() / _TALLY).unlink()
        self._progress = None

    def _load(self, request: Request) -> bool:
        try:
            return not self._has_failed and request.load()
        except Exception as error:  # whatever is wrong with LLVM, the source still runs
            self._give_up(f"{type(error).__name__}: {error}")
            return False

    def _give_up(self, reason: str) -> None:
        self._has_failed = True
        self.pending.clear()
        self.stop()
        messages.say(f"kernels cannot be compiled, so large problems will be slow: {reason}")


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
