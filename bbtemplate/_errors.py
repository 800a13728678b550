"""The errors the template raises. A rule's own exceptions pass through unchanged."""

import inspect
import reprlib
import warnings
from typing import Any


class RuleError(ValueError):
    """A rule returned something that the template cannot use.

    It is also raised if `sense` or a needed `priority` is missing. A missing required rule is a
    `TypeError`, as in any abstract class.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return None
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> bb.solve(Pick())
        Traceback (most recent call last):
        RuleError: bound() returned None for task 3; it must return a number, and not NaN.
    """


class OptionError(ValueError):
    """An option of `solve` has a value that makes no sense.

    Example:
        >>> import bbtemplate as bb
        >>> bb.SimulatedCluster(0)
        Traceback (most recent call last):
        OptionError: ranks=0 is not valid: it must be a whole number, 1 or more.
    """


class CheckpointError(ValueError):
    """A checkpoint cannot be written, or does not fit this run. The file is left as it was.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> bb.solve(Pick(), checkpoint="no/such/folder/run.ckpt")
        Traceback (most recent call last):
        CheckpointError: cannot use no/such/folder/run.ckpt as a checkpoint...
    """


class ParallelError(RuntimeError):
    """The processes of a parallel run could not be started, or one of them failed.

    It is also raised if they hold different problems, or what they must exchange does not pickle.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> import threading
        >>> problem = Pick()
        >>> problem.lock = threading.Lock()
        >>> bb.solve(problem, workers=2)
        Traceback (most recent call last):
        ParallelError: the problem cannot be pickled...
    """


class RuleWarning(UserWarning):
    """The rules of the problem seem to contradict each other, so the result may be wrong.

    A search warns once of each of these: a candidate beats its own bound; a rule assigns to
    `self.incumbent`; `bound` writes an attribute of `self` that `branch` reads; there is no root.

    Example:
        >>> import bbtemplate as bb
        >>> import warnings
        >>> warnings.simplefilter("error", bb.RuleWarning)  # stop at the first one
    """


class CheckpointWarning(UserWarning):
    """Something went wrong with a checkpoint that does not stop the search, such as a full disk.

    Example:
        >>> import bbtemplate as bb
        >>> import warnings
        >>> warnings.simplefilter("error", bb.CheckpointWarning)  # stop at the first one
    """


def warn(message: str, category: type[Warning]) -> None:
    """Warn, and point at the nearest line that is not the template's own."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "bbtemplate":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class _Brief(reprlib.Repr):
    def repr_instance(self, value: object, level: int) -> str:
        """An object that would show only its address shows its attributes."""
        if type(value).__repr__ is not object.__repr__:
            return super().repr_instance(value, level)
        state: Any = object.__getstate__(value)  # a pair, if it has slots
        fields = (state[0] or {}) | state[1] if isinstance(state, tuple) else state or {}
        shown = (f"{name}={self.repr1(field, level - 2)}" for name, field in fields.items())
        return f"{type(value).__name__}({', '.join(shown) if level > 2 else '...'})"


_BRIEF = _Brief()
_BRIEF.maxother = _BRIEF.maxstring = 200
_BRIEF.maxtuple = _BRIEF.maxlist = 20


def brief(value: object) -> str:
    """A `repr` short enough for an error message."""
    return _BRIEF.repr(value)


def bad_return(rule: str, task: object, returned: object, expected: str) -> RuleError:
    """The error for a rule that returned `returned` where it must return `expected`."""
    return RuleError(
        f"{rule}() returned {brief(returned)} for task {brief(task)}; it must return {expected}."
    )
