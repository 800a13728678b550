"""Running the check of an exercise, and telling the student how it went.

A check is a function that gets the student's answer, and raises a `Mistake` or returns. Its
verdict is printed and never raised, so that a notebook runs to its end with nothing solved.
"""

import linecache
import numbers
import reprlib
import sys
import textwrap
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

import bbtemplate as bb

MOST_STEPS = 2_000_000  # far more than any check needs for a sensible answer
GREEN, RED, BOLD, PLAIN = "\x1b[1;32m", "\x1b[1;31m", "\x1b[1m", "\x1b[0m"


class Mistake(Exception):
    """What is wrong with an answer, in words for the student."""


class Endless(BaseException):
    """Stops an answer that has run for too long. It gets past `except Exception`."""


class Lesson:
    """The checks of one notebook, and which of them have passed."""

    def __init__(self, *checks: Callable[[Any], None]) -> None:
        self.checks = dict(enumerate(checks, start=1))
        self.passed: set[int] = set()

    def check(self, number: int, answer: object) -> None:
        """Judge the answer to an exercise, and print the verdict."""
        self.passed.discard(number)
        try:
            with limited_steps():
                self.checks[number](answer)
        except NotImplementedError:
            print(f"{BOLD}Exercise {number} is not written yet.{PLAIN}")
        except (Exception, Endless) as error:
            print(f"{RED}Exercise {number} is not right yet.{PLAIN}")
            for line in explain(error).splitlines():
                print(textwrap.fill(line, width=88))
        else:
            self.passed.add(number)
            print(f"{GREEN}Exercise {number} is solved.{PLAIN}")

    def solved(self, *exercises: int) -> bool:
        """Whether these exercises have passed their checks. If not, it says which have not."""
        missing = [str(number) for number in exercises if number not in self.passed]
        if missing:
            which = "exercise" if len(missing) == 1 else "exercises"
            print(f"Solve {which} {', '.join(missing)} first, and then run this cell again.")
        return not missing

    def summary(self) -> None:
        print(f"You have solved {len(self.passed)} of {len(self.checks)} exercises.")


def explain(error: BaseException) -> str:
    if isinstance(error, Mistake):
        return str(error)
    if isinstance(error, bb.CheckError):
        return f"bb.check_problem says: {error.findings[0]}"
    if isinstance(error, Endless):
        what = "Your code was stopped: it has a loop that never ends, or it is far too slow."
    else:
        what = f"{type(error).__name__}: {error}"
    frames = [step for step in traceback.walk_tb(error.__traceback__) if is_students(step[0])]
    if not frames:
        return f"The check could not use your answer. Does it have the form asked for?\n{what}"
    frame, line_number = frames[-1]
    line = linecache.getline(frame.f_code.co_filename, line_number).strip()
    variables = [
        f"    {name} = {reprlib.repr(value)}"
        for name, value in frame.f_locals.items()
        if name.isidentifier() and name != "self"
    ]
    return "\n".join([what, f"It was in {frame.f_code.co_name}, at: {line}", *variables])


def is_students(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__") == "__main__"


@contextmanager
def limited_steps() -> Iterator[None]:
    """Count calls, and the student's lines. Unlike a timer, this is fair to a slow laptop."""
    steps = 0

    def count(frame: FrameType, event: str, argument: object) -> Any:
        nonlocal steps
        steps += 1
        if not is_students(frame):
            return None
        if steps > MOST_STEPS:
            raise Endless
        return count

    before = sys.gettrace()
    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(before)


def as_number(value: Any, source: str) -> float:
    """What `source` gave, if it is a number."""
    if not isinstance(value, numbers.Real) or value != value:
        raise Mistake(f"{source} gave {value!r}, which is not a number.")
    return value  # type: ignore[return-value]


def as_list(values: Any, source: str) -> list[Any]:
    """What `source` returned or yielded, if it is a collection that ends."""
    if not hasattr(values, "__iter__"):
        raise Mistake(f"{source} gave {values!r}. It must yield its items, or return a list.")
    items = [item for item, _ in zip(values, range(10_000), strict=False)]
    if len(items) == 10_000:
        raise Mistake(f"{source} gives items without end.")
    return items


def as_pair(value: Any, source: str, form: str) -> tuple[Any, Any]:
    """What `source` gave, if it is a pair."""
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise Mistake(f"{source} gave {value!r}. It must give a pair, {form}.")
    return value[0], value[1]
