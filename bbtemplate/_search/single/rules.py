"""The rules of a `Problem`, for tasks that are `Tracked`."""

from functools import partial
from typing import Any

from bbtemplate._problem import Problem
from bbtemplate._rules.tracked import Tracked, Tracker
from bbtemplate._search.checks import checked_children, checked_roots


class TrackedRules:
    """Stands in for the problem. It unwraps each task for the rule, and wraps the new ones."""

    def __init__(self, problem: Problem[Any, Any], tracker: Tracker) -> None:
        self._problem, self._tracker = problem, tracker

    def roots(self) -> list[Tracked]:
        return self._tracker.adopt(checked_roots(self._tracker.ask_for_roots(self._problem.roots)))

    def branch(self, parent: Tracked) -> list[Tracked]:
        children = checked_children(parent, self._tracker.ask(self._problem.branch, parent))
        return self._tracker.adopt(children)

    def __getattr__(self, rule: str) -> Any:
        """The other rules, which make no tasks."""
        return partial(self._tracker.ask, getattr(self._problem, rule))
