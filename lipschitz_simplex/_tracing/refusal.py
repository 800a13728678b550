"""Errors that point at the user's own line."""

import dis
import functools
import itertools
import linecache
import re
import sys
import traceback
from collections.abc import Iterator
from types import CodeType, FrameType
from typing import NamedTuple

from lipschitz_simplex._errors import TraceError

_LIBRARIES = frozenset({"numpy", "scipy", "numba", "llvmlite", "pandas"})
_OTHER_WAYS_OUT = (
    'Or give lipschitz="estimate": then the function is only called, and may do anything, but '
    "nothing is proved. If you know a Lipschitz constant, give that."
)
REBOUND = "__rebound__"  # a mark among the built-ins of such a copy
SEE_THE_LIST = "Write that step with the operations that docs/derived-bounds.md lists."


class StackEntry(NamedTuple):
    """One frame of a stack, as it stood."""

    module: str
    code: CodeType
    line: int
    instruction: int


class Untraceable(Exception):
    """Raised where a traced value meets something that cannot be recorded."""

    def __init__(self, operation: str, remedy: str = SEE_THE_LIST) -> None:
        super().__init__(operation, remedy)
        self.operation, self.remedy = operation, remedy
        self.stack = [_place(frame) for frame in running_frames()][::-1]


class NeedsNumber(Untraceable):
    """Raised where code that was not rebound wants a plain number."""


class NoArrayForm(Untraceable):
    """Raised where a long array has to be recorded one number at a time."""


class Disagreement(Untraceable):
    """Raised where a rule and its library give different results."""


class TooManyPaths(Untraceable):
    """Raised where the conditions on x allow more paths than are followed."""


class OutOfTime(BaseException):
    """The time limit passed while a function was recorded, after so many `calls`."""

    def __init__(self, calls: int = 0) -> None:
        super().__init__(calls)
        self.calls = calls


@functools.cache
def is_library(module: str | None) -> bool:
    """Whether a module is one that users call, rather than write."""
    name = module or ""
    package = name.partition(".")[0]
    if package in sys.stdlib_module_names:  # the user may have a module `code` or `profile`
        path = getattr(sys.modules.get(package), "__file__", None)
        return path is None or path.startswith((sys.base_prefix, sys.base_exec_prefix))
    return package in _LIBRARIES or name.startswith("lipschitz_simplex._")


def is_users(frame: FrameType) -> bool:
    return not is_library(frame.f_globals.get("__name__"))


def is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("lipschitz_simplex._")


def is_rebound(frame: FrameType) -> bool:
    """Whether a frame runs a copy of the user's function, in which libraries have stand-ins."""
    return REBOUND in frame.f_builtins


def running_frames() -> Iterator[FrameType]:
    """The frames within the call of the traced function, innermost first."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_code.co_name != "_call_on_symbols":
        yield frame
        frame = frame.f_back


def current_line() -> str:
    """Where the user's code stands now, or nothing if none of it is running."""
    frame = next(filter(is_users, running_frames()), None)
    return "" if frame is None else f"{frame.f_code.co_filename}, line {frame.f_lineno}"


def stack_of(error: BaseException) -> list[StackEntry]:
    """The frames that an error passed through, outermost first."""
    if isinstance(error, Untraceable):
        return error.stack
    places, entry = [], error.__traceback__
    while entry is not None:
        place = _place(entry.tb_frame)
        places.append(place._replace(line=entry.tb_lineno, instruction=entry.tb_lasti))
        entry = entry.tb_next
    return places


def genuine(error: Exception) -> Exception:
    """Mark an error of a call on plain numbers."""
    vars(error)["is_genuine"] = True
    return error


def is_genuine(error: BaseException) -> bool:
    """Whether symbols have no part in an error: the user raised it, or plain numbers did."""
    if "is_genuine" in vars(error):
        return True
    entries = list(traceback.walk_tb(error.__traceback__))
    if isinstance(error, ZeroDivisionError | OverflowError) and is_rebound(entries[-1][0]):
        return True
    module, code, _, instruction = stack_of(error)[-1]
    is_raise = dis.opname[code.co_code[instruction]] == "RAISE_VARARGS"
    return is_raise and not is_library(module) and not is_installed(code)


def explain(error: BaseException, name: str) -> TraceError:
    """Turn whatever stopped the tracing of the function called `name` into advice."""
    stack = stack_of(error)
    users = [i for i, place in enumerate(stack) if not is_library(place.module)]
    users = [i for i in users if not is_installed(stack[i].code)] or users
    called = _library_function(stack[users[-1] + 1 :] if users else stack)
    if isinstance(error, Untraceable):
        operation, remedy = error.operation, error.remedy
    else:
        summary = traceback.format_exception_only(error)[-1].strip().splitlines()[0]
        step = f"{called}, which" if called else "something that"
        operation = f"{step} works on numbers but not on traced values ({summary})"
        remedy = SEE_THE_LIST
    if called and isinstance(error, NeedsNumber):
        operation = f"{called}, which takes only plain numbers"
    quoted = _quote(stack[users[-1]]) if users else ""
    return TraceError(
        f"cannot derive bounds: {name} uses {operation}\n{quoted}{remedy}\n{_OTHER_WAYS_OUT}"
    )


def _place(frame: FrameType) -> StackEntry:
    module = frame.f_globals.get("__name__") or ""
    return StackEntry(module, frame.f_code, frame.f_lineno, frame.f_lasti)


def is_installed(code: CodeType) -> bool:
    return "site-packages" in code.co_filename or "dist-packages" in code.co_filename


def _library_function(stack: list[StackEntry]) -> str:
    """The first public function on the stack that is not ours, as in scipy.integrate.odeint."""
    for module, code, _, _ in stack:
        is_public = not (code.co_name.startswith("_") or "<" in code.co_qualname)
        if is_public and not module.startswith("lipschitz_simplex."):
            package = re.split(r"\._|\.core|\.lib", module)[0]
            return f"{package}.{code.co_qualname}"
    return ""


def _quote(place: StackEntry) -> str:
    """The line as a traceback shows it, with the failing expression underlined."""
    code = place.code
    heading = f'  File "{code.co_filename}", line {place.line}, in {code.co_name}\n'
    line = linecache.getline(code.co_filename, place.line).rstrip()
    if not line:
        return heading
    positions = itertools.islice(code.co_positions(), place.instruction // 2, None)
    first, last, start, end = next(positions)
    quoted = f"{heading}    {line.lstrip()}\n"
    if first != last or start is None or end is None or not line.isascii():
        return quoted
    indent = len(line) - len(line.lstrip())
    return f"{quoted}    {' ' * (start - indent)}{'^' * (end - start)}\n"
