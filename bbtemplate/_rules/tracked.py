"""What travels with a task when a search needs more than the task: results, and its path."""

from collections.abc import Callable, Iterable
from typing import Any

PER_TASK = "_bbtemplate_per_task"  # marks the methods that `per_task` has decorated

Results = dict[str, Any]


class Tracked:
    """A task and what is known of it. Checkpoints pickle these: keep the arguments."""

    __module__ = "bbtemplate._stored"
    __slots__ = "ancestors", "id", "inherited", "results", "task"

    def __init__(
        self,
        task: Any,
        ancestors: tuple[Any, ...] | None = None,
        results: Results | None = None,
        inherited: Results | None = None,
    ) -> None:
        self.task = task
        self.ancestors = ancestors
        """The tasks from a root to its parent; None if they are not recorded."""
        self.results = results or {}
        """What the `per_task` methods gave for this task, by their names."""
        self.inherited = inherited or {}
        """What they gave for its parent, until this task has results of its own."""
        self.id = 0  # numbered only in a search that is watched

    def __reduce__(self) -> tuple[Any, ...]:
        return Tracked, (self.task, self.ancestors, self.results, self.inherited)

    def __repr__(self) -> str:
        return repr(self.task)


def untracked(task: Any) -> Any:
    """The task as its problem knows it."""
    return task.task if type(task) is Tracked else task


class Tracker:
    """Knows which task a rule is being asked about, and so what `per_task` may reuse."""

    def __init__(self, records_paths: bool) -> None:
        self._records_paths = records_paths
        self._current: Tracked | None = None
        self._others: dict[int, Tracked] = {}  # what this rule has looked at, by `id` of the task

    def ask(self, rule: Callable[[Any], Any], tracked: Tracked) -> Any:
        self._current, self._others = tracked, {}
        return rule(tracked.task)

    def ask_for_roots(self, rule: Callable[[], Any]) -> Any:
        self._current, self._others = None, {}
        return rule()

    def adopt(self, tasks: Iterable[Any]) -> list[Tracked]:
        """The new tasks of the rule last asked, with what it has already computed for them."""
        path = self.path()
        return [self._child(task, path) for task in tasks]

    def path(self) -> tuple[Any, ...] | None:
        """The tasks from a root to the current one."""
        current = self._current
        if not self._records_paths or (current and current.ancestors is None):
            return None
        return (*(current.ancestors or ()), current.task) if current else ()

    def result(self, name: str, compute: Callable[[Any, Any], Any], task: Any) -> Any:
        """`compute(task, the parent's result)`, unless that is known.

        A task other than the current one is taken for a child that may be made.
        """
        tracked = self._current
        if tracked is None or task is not tracked.task:
            tracked = self._others[id(task)] = self._child(task, None)
        if name not in tracked.results:
            tracked.results[name] = compute(task, tracked.inherited.get(name))
            tracked.inherited.pop(name, None)
        return tracked.results[name]

    def _child(self, task: Any, ancestors: tuple[Any, ...] | None) -> Tracked:
        seen = self._others.get(id(task))
        results = dict(seen.results) if seen else {}
        parents = self._current.results if self._current else {}
        inherited = {name: result for name, result in parents.items() if name not in results}
        return Tracked(task, ancestors, results, inherited)


def shares_results(problem: object) -> bool:
    """Whether the problem has a `per_task` method."""
    members = (member for cls in type(problem).__mro__[:-1] for member in vars(cls).values())
    return any(PER_TASK in getattr(member, "__dict__", ()) for member in members)


def tracker_for(problem: object, records_paths: bool) -> Tracker | None:
    """A tracker, if the search of this problem needs one."""
    return Tracker(records_paths) if records_paths or shares_results(problem) else None
