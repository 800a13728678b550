"""Errors that point at the user's own line."""

import itertools
import linecache
import sys
import traceback
from types import FrameType, TracebackType

from lipschitz_simplex._errors import TraceError

_LIBRARIES = frozenset({"numpy", "scipy", "numba", *sys.stdlib_module_names})
_OTHER_WAY_OUT = (
    "Or give a Lipschitz constant, as in lipschitz=10.0: then the function is only called, and "
    "may do anything."
)


class Untraceable(Exception):
    """Raised where a traced value meets something that cannot be recorded."""

    def __init__(self, operation: str, remedy: str) -> None:
        super().__init__(operation, remedy)
        self.operation, self.remedy = operation, remedy


def is_library(module: str | None) -> bool:
    """Whether a module is one that users call, rather than write."""
    name = module or ""
    return name.partition(".")[0] in _LIBRARIES or name.startswith("lipschitz_simplex._")


def current_line() -> str:
    """Where the user's code stands now, or nothing if none of it is running."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and is_library(frame.f_globals.get("__name__")):
        if frame.f_code.co_name == "_record":
            return ""
        frame = frame.f_back
    return "" if frame is None else f"{frame.f_code.co_filename}, line {frame.f_lineno}"


def explain(error: Exception) -> TraceError:
    """Turn whatever stopped the tracing into advice."""
    if not isinstance(error, Untraceable):
        summary = traceback.format_exception_only(error)[-1].strip().splitlines()[0]
        operation = f"something that works on numbers but not on traced values ({summary})"
        return _advice(operation, "Write that step with NumPy's arithmetic.", error.__traceback__)
    return _advice(error.operation, error.remedy, error.__traceback__)


def _advice(operation: str, remedy: str, stack: TracebackType | None) -> TraceError:
    users = None
    while stack is not None:
        if not is_library(stack.tb_frame.f_globals.get("__name__")):
            users = stack
        stack = stack.tb_next
    place = "" if users is None else _quote(users)
    return TraceError(
        f"cannot derive bounds: the objective uses {operation}\n{place}{remedy}\n{_OTHER_WAY_OUT}"
    )


def _quote(entry: TracebackType) -> str:
    """The line as a traceback shows it, with the failing expression underlined."""
    code = entry.tb_frame.f_code
    heading = f'  File "{code.co_filename}", line {entry.tb_lineno}, in {code.co_name}\n'
    line = linecache.getline(code.co_filename, entry.tb_lineno, entry.tb_frame.f_globals).rstrip()
    if not line:
        return heading
    first, last, start, end = next(itertools.islice(code.co_positions(), entry.tb_lasti // 2, None))
    quoted = f"{heading}    {line.lstrip()}\n"
    if first != last or start is None or end is None or not line.isascii():
        return quoted
    indent = len(line) - len(line.lstrip())
    return f"{quoted}    {' ' * (start - indent)}{'^' * (end - start)}\n"
