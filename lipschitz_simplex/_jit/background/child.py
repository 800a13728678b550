"""The process that compiles. It ends when its input closes, so it cannot outlive its parent."""

import contextlib
import importlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import IO

from lipschitz_simplex._jit.machine import cache
from lipschitz_simplex._jit.request import Request

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import main; main()"


class Child:
    """The parent's handle on it."""

    def __init__(self, requests: list[Request], folder: Path, lock: IO[bytes]) -> None:
        self.requests = requests
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115, as `stop` closes it
        path = [*map(str, sys.path), str(cache.PACKAGE.parent)]
        self._process = subprocess.Popen(
            [sys.executable or "python", "-c", _PROGRAM, *path],
            stdin=subprocess.PIPE,
            stdout=lock,  # which it thereby holds for as long as it lives
            stderr=self._errors,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        )
        work = [(r.function.__module__, r.function.__name__, r.signature) for r in requests]
        assert self._process.stdin is not None
        self._input = self._process.stdin
        with contextlib.suppress(OSError):  # if it has failed already, `outcome` says why
            pickle.dump((folder, work), self._input)
            self._input.flush()

    @staticmethod
    def start(requests: list[Request], folder: Path, *, takes_turns: bool) -> "Child | None":
        """If it takes turns, None while another child compiles there: ranks start cold together."""
        with open(folder / "lock", "ab") as lock:
            return Child(requests, folder, lock) if _acquire(lock) or not takes_turns else None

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
    cache.chosen_folders.append(folder)
    watcher = threading.Thread(target=_end_with_input, daemon=True)
    if sys.platform != "win32":  # there, a thread that reads would block the imports
        watcher.start()
    importlib.import_module("lipschitz_simplex._jit.compiler")
    requests = [
        Request(getattr(importlib.import_module(module), name).py_func, signature)
        for module, name, signature in work
    ]
    if sys.platform == "win32":
        watcher.start()
    failures = [failure for request in requests if (failure := _compile(request))]
    print(*failures[:1], file=sys.stderr, flush=True)
    os._exit(bool(failures))  # tidying up would take a second


def _compile(request: Request) -> str | None:
    """Return what went wrong, on one line."""
    try:
        if cache.read(request.key) is None:
            request.compile()
    except Exception as error:
        return f"{type(error).__name__} in {request.name}: {' '.join(str(error).split())[:200]}"
    return None


def _end_with_input() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)
