"""How a problem names its own tasks."""

from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[[Any, Any], str])

_MARK = "_bbtemplate_task_label"


def task_label(method: Method) -> Method:
    """Marks the method of a problem that gives a short text for a task.

    `draw_tree` uses it unless it is given `label=`. The method may have any name, and subclasses
    inherit it. For a `BatchProblem` it gets one row.

    >>> import bbtemplate as bb
    >>> class Intervals(bb.Problem):
    ...     @bb.task_label
    ...     def describe(self, task):
    ...         return f"{task[0]} to {task[1]}"
    """
    setattr(method, _MARK, True)
    return method


def own_label(problem: object) -> Callable[[Any], str] | None:
    """The method of `problem` that is marked by `task_label`, if it has one."""
    for cls in type(problem).__mro__:
        for name, member in vars(cls).items():
            if callable(member) and getattr(member, _MARK, None) is True:
                label: Callable[[Any], str] = getattr(problem, name)
                return label
    return None
