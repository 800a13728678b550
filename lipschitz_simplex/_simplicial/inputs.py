"""Noticing, by Python's audit events, that a function takes input from outside the process."""

import functools
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_INPUT_EVENTS = ("subprocess.", "socket.", "ctypes.", "sqlite3.", "os.", "mmap.", "_winapi.")
_watchers: list[list[str]] = []


@contextmanager
def watching_inputs() -> Iterator[list[str]]:
    """Gives a list that collects the files read, programs started and connections made."""
    _install_hook()
    seen: list[str] = []
    _watchers.append(seen)
    try:
        yield seen
    finally:
        _watchers[:] = [other for other in _watchers if other is not seen]


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_note)  # it cannot be removed, so it is idle while nobody watches


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    for seen in _watchers:
        is_reading = event == "open" and not arguments[2] & os.O_WRONLY
        if is_reading or event.startswith(_INPUT_EVENTS):
            seen.append(event)
