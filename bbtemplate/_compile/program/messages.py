"""The wording of errors that point at a line of the user's."""

import linecache

from bbtemplate._compile.values.inference import Fault, SourceLine
from bbtemplate._errors import RuleError, brief


def refusal(problem: object, reason: str, place: SourceLine | None = None) -> RuleError:
    return RuleError(f"{type(problem).__name__} cannot be compiled: {reason}{_quote(place)}")


def failure(fault: Fault, rule: str, task: object) -> Exception:
    where = f"in the compiled {rule}() of the task {brief(task)}"
    return fault.error(f"{where}, {fault.message}{_quote(fault.place)}")


def disagreement(rule: str, task: object, compiled: object, python: object) -> RuleError:
    return RuleError(
        f"for the task {brief(task)}, {rule}() gives {brief(compiled)} when it is compiled, and "
        f"{brief(python)} in Python. Compiled rules work on a copy of the data, which is made when "
        "the search starts. If the data have not changed since, solve without compile=True, and "
        "please report this."
    )


def _quote(place: SourceLine | None) -> str:
    if place is None:
        return ""
    line = linecache.getline(place.file, place.line).strip()
    where = f'\n  File "{place.file}", line {place.line}, in {place.function}'
    return f"{where}\n    {line}" if line else where
