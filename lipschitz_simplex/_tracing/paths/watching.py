"""Notice every exception that passes through the user's code, even one that it catches.

This uses Python's trace function, which belongs to the calling thread alone.
"""

import sys
from collections.abc import Callable
from types import CodeType, FrameType
from typing import Any

from lipschitz_simplex._tracing.paths.faults import is_simulated
from lipschitz_simplex._tracing.refusal import is_genuine, is_library, running_frames

_NEVER_FROM_A_SYMBOL = (StopIteration, GeneratorExit, KeyError, ImportError, FileNotFoundError)
_NOT_THE_FUNCTION = ("_find_and_load", "__del__")  # a first import, or garbage collection

Sighting = tuple[CodeType, int, type[BaseException], str]


class Watcher:
    """Within this context, `on_entry` hears of each frame of the user's, and `errors` fills."""

    def __init__(self, on_entry: Callable[[FrameType], None] = lambda frame: None) -> None:
        self.errors: dict[Sighting, BaseException] = {}  # those that a symbol may have caused
        self.excused: set[Sighting] = set()  # those that occur on numbers too
        self._on_entry = on_entry
        self._last: BaseException | None = None

    def __enter__(self) -> "Watcher":
        self._previous = sys.gettrace()
        sys.settrace(self._on_call)
        return self

    def __exit__(self, *failure: object) -> None:
        sys.settrace(self._previous)

    def forget(self, error: BaseException) -> None:
        self.errors = {key: seen for key, seen in self.errors.items() if seen is not error}

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if is_library(frame.f_globals.get("__name__")):
            return None
        self._on_entry(frame)
        frame.f_trace_lines = False
        return self._on_event

    def _on_event(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "exception" and argument[1] is not self._last:
            _, error, stack = argument
            self._last = error
            if not isinstance(error, _NEVER_FROM_A_SYMBOL) and not is_simulated(error):
                self._note(frame, error.with_traceback(stack))
        return self._on_event

    def _note(self, frame: FrameType, error: BaseException) -> None:
        """Errors are alike if place and kind agree. A ValueError has too many causes for that."""
        is_aside = any(outer.f_code.co_name in _NOT_THE_FUNCTION for outer in running_frames())
        if not is_aside and not is_genuine(error):
            kind = TypeError if isinstance(error, IndexError) else type(error)  # as for v[0]
            words = str(error) if isinstance(error, ValueError) else ""
            self.errors.setdefault((frame.f_code, frame.f_lineno, kind, words), error)
