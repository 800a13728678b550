"""Raise what floating point would raise, so that the user's `except` is a path like any other."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._tracing.paths.inspection import catches
from lipschitz_simplex._tracing.paths.recorder import Recorder
from lipschitz_simplex._tracing.refusal import is_users, running_frames

Errors = Mapping[str, type[Exception]]  # by the names of np.errstate

MATH_ERRORS: Errors = {"invalid": ValueError, "divide": ValueError, "over": OverflowError}
DIVISION_ERRORS: Errors = {"divide": ZeroDivisionError}
POWER_ERRORS: Errors = {"divide": ZeroDivisionError, "over": OverflowError}


class MutedWarnings:
    """Within this context NumPy does not warn, but it still raises where it was told to."""

    def __init__(self) -> None:
        self.count = 0
        muted: Any = {kind: "call" for kind, action in np.geterr().items() if action == "warn"}
        self._state = np.errstate(call=self, **muted)

    def __call__(self, kind: str, flag: int) -> None:
        self.count += 1

    def __enter__(self) -> "MutedWarnings":
        self._state.__enter__()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._state.__exit__(*failure)


def numpy_errors() -> Errors:
    """What NumPy raises just now, because of `np.errstate` or because warnings are errors."""
    errors: dict[str, type[Exception]] = {}
    for kind, action in np.geterr().items():
        is_muted = action == "call" and isinstance(np.geterrcall(), MutedWarnings)
        if action == "raise":
            errors[kind] = FloatingPointError
        elif (action == "warn" or is_muted) and _warnings_are_errors():
            errors[kind] = RuntimeWarning
    return errors


def raise_as_floats_do(
    recorder: Recorder, results: Collection[int], operands: Collection[int], errors: Errors
) -> None:
    """Take a path for each way in which the steps from the operands to the results may fail."""
    if not errors or not results or not _is_inside_try():
        return
    graph = recorder.graph
    recorder.ranges.include(results)
    conditions: dict[str, int] = {}
    for node in graph.behind(results, {*operands}):
        for kind, condition in recorder.failures.complaints(node):
            if kind in errors:
                found = choices.in_any_row(graph, condition)
                conditions[kind] = choices.either(graph, conditions.get(kind, found), found)
    for kind, condition in conditions.items():
        raise_if(recorder, condition, errors[kind](f"{kind} error in floating point"))


def raise_if(recorder: Recorder, condition: int, error: Exception) -> None:
    """Raise the error on the paths where the condition holds, if the function may catch it."""
    if _is_inside_try() and recorder.decide(condition):
        raise simulated(error)


def raise_where(fails: Any, error: Exception) -> None:
    """The same for the result of a comparison, which may be a symbol or a plain truth."""
    if hasattr(fails, "node"):
        raise_if(fails.recorder, fails.node, error)
    elif fails:
        raise simulated(error)


def simulated(error: Exception) -> Exception:
    """Mark an error as one that the function meets on numbers too."""
    vars(error)["is_simulated"] = True
    return error


def is_simulated(error: BaseException) -> bool:
    return "is_simulated" in vars(error)


def _is_inside_try() -> bool:
    return any(is_users(frame) and catches(frame.f_code) for frame in running_frames())


def _warnings_are_errors() -> bool:
    for action, message, category, _, _ in warnings.filters:
        is_general = message is None or any(
            message.match(f"{kind} encountered in ")
            for kind in ("overflow", "invalid value", "divide by zero")
        )
        if is_general and issubclass(RuntimeWarning, category):
            return action == "error"
    return False
