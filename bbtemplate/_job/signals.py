"""Ctrl-C, SIGTERM and SIGUSR1, turned into a flag that the search reads between steps."""

import inspect
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from types import CodeType, FrameType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from socket import socket

_ECHO_SECONDS = 0.5  # a terminal and a launcher may each pass on the same Ctrl-C
_PATIENCE = 0.02  # seconds in which a search with quick rules has noticed the flag
_RULES = "roots", "bound", "branch", "candidate", "prune"


class Abort(KeyboardInterrupt):
    """A second Ctrl-C: leave now, in mid-rule if need be, with no result."""


class Interrupts:
    """The signal handler of a run."""

    def __init__(self, problem: object) -> None:
        self._actions: list[Callable[[], None]] = []
        # Open MPI's launcher kills a rank a quarter of a second after it has sent it SIGTERM.
        self._is_on_open_mpi = "OMPI_COMM_WORLD_RANK" in os.environ
        rules = (inspect.unwrap(getattr(problem, name)) for name in _RULES)
        self._rules = {rule.__code__ for rule in rules if hasattr(rule, "__code__")}
        self._first: float | None = None
        self._is_doomed = False
        self._thrown: KeyboardInterrupt | None = None

    def has_fired(self) -> bool:
        trace = self._thrown and self._thrown.__traceback__
        if trace and not _is_the_templates(trace.tb_frame):
            raise Abort  # the rule has caught it, so what it returned cannot be trusted
        return self._first is not None

    @contextmanager
    def on_signal(self, action: Callable[[], None]) -> Iterator[None]:
        """If the run does not end at once on a signal, `action` runs in another thread."""
        self._actions.append(action)
        try:
            yield
        finally:
            self._actions.remove(action)

    def __call__(self, number: int, frame: FrameType | None) -> None:
        if self._first is None:
            self._first = time.monotonic()
        waited = time.monotonic() - self._first
        if number == signal.SIGINT and waited > _ECHO_SECONDS:
            raise Abort
        self._is_doomed |= self._means_death(number)
        is_late = self._is_doomed and waited > _PATIENCE and self._thrown is None
        if is_late and _called_by_the_search(frame) in self._rules:
            self._thrown = KeyboardInterrupt()  # the search keeps the task, as at any exception
            raise self._thrown

    def watch(self, wakeups: "socket", numbers: list[int], ended: threading.Event) -> None:
        """Python runs a handler only between bytecodes, but writes to `wakeups` at once."""
        signals = (number for (number,) in iter(lambda: wakeups.recv(1), b"") if number in numbers)
        first = next(signals, None)
        if not ended.wait(_PATIENCE):
            for action in self._actions.copy():
                action()
        if self._means_death(first) or any(map(self._means_death, signals)):
            while self._thrown is None and not ended.is_set():  # wake the handler, to leave a rule
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
                ended.wait(_PATIENCE)

    def _means_death(self, number: int | None) -> bool:
        return number == signal.SIGTERM and self._is_on_open_mpi


@contextmanager
def interrupts(problem: object, *, saves: bool) -> Iterator[Interrupts]:
    """Catch Ctrl-C for a while; if the run saves to a file, also the signals of a scheduler."""
    outer = signal.getsignal(signal.SIGINT)
    handler = outer if isinstance(outer, Interrupts) else Interrupts(problem)  # a nested solve
    if threading.current_thread() is not threading.main_thread():
        yield handler
        return
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM] if saves else [signal.SIGINT]
    if saves and hasattr(signal, "SIGUSR1") and signal.getsignal(signal.SIGUSR1) == signal.SIG_DFL:
        numbers.append(signal.SIGUSR1)
    previous = {number: signal.signal(number, handler) for number in numbers}
    try:
        with _watched(handler, numbers) if saves and handler is not outer else nullcontext():
            yield handler
    finally:
        for number, restored in previous.items():
            signal.signal(number, signal.SIG_DFL if restored is None else restored)


@contextmanager
def _watched(handler: Interrupts, numbers: list[int]) -> Iterator[None]:
    import socket

    reader, writer = socket.socketpair()
    writer.setblocking(False)
    ended = threading.Event()
    thread = threading.Thread(target=handler.watch, args=(reader, numbers, ended), daemon=True)
    previous = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    if previous != -1:  # an event loop needs it
        signal.set_wakeup_fd(previous)
    thread.start()
    with reader, writer:
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
            ended.set()
            writer.shutdown(socket.SHUT_WR)
            thread.join()


def _called_by_the_search(frame: FrameType | None) -> CodeType | None:
    """The outermost of the frames that run without the template's code, save its decorators."""
    code = None
    while frame and not _is_the_templates(frame):
        code, frame = frame.f_code, frame.f_back
    return code


def _is_the_templates(frame: FrameType) -> bool:
    module = str(frame.f_globals.get("__name__"))
    return module.startswith("bbtemplate.") and not module.startswith("bbtemplate._rules.")
