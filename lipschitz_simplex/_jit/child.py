"""Compiling in child processes, and what the user is told of it on standard error.

A child ends when its input closes, so it cannot outlive its parent.
"""

import contextlib
import importlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import IO

import bbtemplate as bb
from lipschitz_simplex._jit import cache, folders
from lipschitz_simplex._jit.overload import Overload

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"
_BETWEEN_LINES = 5.0
_OPENING = "compiling kernels while the search goes on; `lipschitz-simplex compile` does it ahead"


class Child:
    """The parent's handle on a process that compiles."""

    def __init__(self, overloads: list[Overload], folder: Path, lock: IO[bytes]) -> None:
        self.requests = overloads
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115, as `stop` closes it
        path = [*map(str, sys.path), str(folders.PACKAGE.parent)]
        self._process = subprocess.Popen(
            [sys.executable or "python", "-c", _PROGRAM, *path],
            stdin=subprocess.PIPE,
            stdout=lock,  # which it thereby holds for as long as it lives
            stderr=self._errors,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        work = [(r.function.__module__, r.function.__name__, r.signature) for r in overloads]
        assert self._process.stdin is not None
        self._input = self._process.stdin
        with contextlib.suppress(OSError):  # if it has failed already, `outcome` says why
            pickle.dump((folder, work), self._input)
            self._input.flush()

    @staticmethod
    def start(overloads: list[Overload], folder: Path, *, takes_turns: bool) -> "Child | None":
        """If it takes turns, None while another child compiles there: ranks start cold together."""
        with open(folder / "lock", "ab") as lock:
            return Child(overloads, folder, lock) if _acquire(lock) or not takes_turns else None

    def outcome(self) -> str | None:
        """None while it runs, and then why it failed, or else nothing."""
        if not (code := self._process.poll()):
            return None if code is None else ""
        self._errors.seek(0)
        lines = self._errors.read().decode(errors="replace").strip().splitlines()
        return lines[-1] if lines else f"the compiler ended with code {code}"

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self.disown()

    def disown(self) -> None:
        self._process.returncode = self._process.returncode or 0
        self._errors.close()
        with contextlib.suppress(OSError):
            self._input.close()


def _acquire(lock: IO[bytes]) -> bool:
    """Where files cannot be locked, all may compile. That is slower, but as safe."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    folder, work = pickle.load(sys.stdin.buffer)
    folders.chosen.append(folder)
    watcher = threading.Thread(target=_end_with_input, daemon=True)
    if sys.platform != "win32":  # there, a thread that reads would block the imports
        watcher.start()
    importlib.import_module("lipschitz_simplex._jit.compiler")
    overloads = [
        Overload(getattr(importlib.import_module(module), name).py_func, signature)
        for module, name, signature in work
    ]
    if sys.platform == "win32":
        watcher.start()
    failures = [failure for overload in overloads if (failure := _compile(overload))]
    print(*failures[:1], file=sys.stderr, flush=True)
    os._exit(bool(failures))  # tidying up would take a second


def _compile(overload: Overload) -> str | None:
    """Return what went wrong, on one line."""
    try:
        if cache.read(overload.key) is None:
            overload.compile()
    except Exception as error:
        return f"{type(error).__name__} in {overload.name}: {' '.join(str(error).split())[:200]}"
    return None


def _end_with_input() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)


def say(message: str) -> None:
    """Say what every rank would, once."""
    if bb.is_main_rank():
        _write(message)


def _write(message: str) -> None:
    if sys.stderr is not None:
        print(f"lipschitz_simplex: {message}", file=sys.stderr, flush=True)


class CompileLog:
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


def compile_ahead(overloads: list[Overload], folder: Path) -> None:
    """Put them all in the cache, or raise an OSError that says why that failed."""
    if not (left := _missing(overloads)):
        return
    progress = CompileLog(f"compiling {len(left)} kernels")
    children: list[Child] = []
    try:
        for share in _shares(left):
            children += filter(None, [Child.start(share, folder, takes_turns=False)])
        while any(child.outcome() is None for child in children):
            time.sleep(0.2)
            progress.show(len(left := _missing(left)))
        if _missing(left):
            reasons = [*filter(None, map(Child.outcome, children)), f"{folder} did not keep them"]
            raise OSError(f"the kernels could not be compiled: {reasons[0]}")
    finally:
        for child in children:
            child.stop()
    progress.finish()


def _missing(overloads: list[Overload]) -> list[Overload]:
    return [overload for overload in overloads if cache.read(overload.key) is None]


def _shares(overloads: list[Overload]) -> list[list[Overload]]:
    """One for each package, as its kernels have many callees in common."""
    shares: dict[str, list[Overload]] = {}
    for overload in overloads:
        package = overload.name.split(".")[1].replace("catalogue", "_simplicial")
        shares.setdefault(package if bb.available_cores() > 1 else "", []).append(overload)
    return list(shares.values())
