"""Opting in to doing costly things once: once for each task, or once in each process."""

import functools
import inspect
import os
from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar, overload

from bbtemplate._errors import RuleError
from bbtemplate._rules.run import run_of
from bbtemplate._rules.tracked import PER_TASK

Owner = TypeVar("Owner")
Task = TypeVar("Task")
Value = TypeVar("Value")

_RESOURCES = "_bbtemplate_resources"  # the attribute of a problem that holds them


@overload
def per_task(method: Callable[[Owner, Task], Value]) -> Callable[[Owner, Task], Value]: ...
@overload
def per_task(method: Callable[[Owner, Task, Any], Value]) -> Callable[[Owner, Task], Value]: ...
def per_task(method: Callable[..., Any]) -> Callable[[Any, Any], Any]:
    """Make a method of a `Problem` run once for each task, however many rules call it.

    The result stays with its task in the pool, on the way to another process and in checkpoints,
    so it should pickle. Like a task, it is never changed. Outside a search nothing is remembered.

    Args:
        method: `method(self, task)`, or `method(self, task, parent)`, where `parent` is what it
            gave for the task's parent, or else None. Rules call both as `self.method(task)`.

    Example:
        >>> import bbtemplate as bb
        >>> class Halving(bb.Problem):
        ...     sense = "max"
        ...     @bb.per_task
        ...     def best(self, task):
        ...         self.spend("scans")
        ...         return max(task)
        ...     def roots(self): return [(3, 9, 4, 1)]
        ...     def bound(self, task): return self.best(task) + len(task) - 1
        ...     def candidate(self, task): return self.best(task), None
        ...     def branch(self, task):
        ...         half = len(task) // 2
        ...         return [task[:half], task[half:]] if half else []
        >>> stats = bb.solve(Halving()).stats
        >>> stats.counts["scans"], stats.nodes
        (5, 5)
    """
    name, takes_parent = getattr(method, "__qualname__", ""), _takes_parent(method)

    @functools.wraps(method)
    def once(self: Any, task: Any) -> Any:
        def compute(task: Any, parent: Any) -> Any:
            return method(self, task, parent) if takes_parent else method(self, task)

        tracker = run_of(self).tracker
        return compute(task, None) if tracker is None else tracker.result(name, compute, task)

    setattr(once, PER_TASK, True)
    return once


def _takes_parent(method: Callable[..., Any]) -> bool:
    count = len(inspect.signature(method).parameters) if callable(method) else 0
    if count not in (2, 3):
        raise RuleError(
            f"@per_task needs a method(self, task) or a method(self, task, parent), not {method!r}."
            " Put whatever else it depends on into the task."
        )
    return count == 3


class per_process(Generic[Value]):
    """Make a method into an attribute that is built on first use in each process.

    It is never pickled or copied with the problem, and is no part of its fingerprint. So it suits
    a solver's model, a connection or an open file. Build it from the problem's other attributes.

    Args:
        method: `method(self)`, which returns the resource.

    Example:
        >>> import pickle, threading
        >>> import bbtemplate as bb
        >>> class Guarded:
        ...     @bb.per_process
        ...     def lock(self):
        ...         return threading.Lock()
        >>> guarded = Guarded()
        >>> guarded.lock is guarded.lock
        True
        >>> len(pickle.dumps(vars(guarded))) > 0  # a lock would not pickle
        True
    """

    def __init__(self, method: Callable[[Any], Value]) -> None:
        self.__wrapped__, self.__doc__ = method, method.__doc__

    @overload
    def __get__(self, problem: None, owner: type) -> Self: ...
    @overload
    def __get__(self, problem: object, owner: type) -> Value: ...
    def __get__(self, problem: object, owner: type) -> Any:
        if problem is None:
            return self
        home = os.getpid(), id(problem)  # which a fork or a shallow copy does not share
        resources = vars(problem).get(_RESOURCES)
        if resources is None or resources.home != home:
            resources = vars(problem)[_RESOURCES] = _Resources(home)
        if self not in resources.built:
            resources.built[self] = self.__wrapped__(problem)
        return resources.built[self]


class _Resources:
    """The resources of one problem in one process."""

    def __init__(self, home: tuple[int, int]) -> None:
        self.home = home
        self.built: dict[object, Any] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()
