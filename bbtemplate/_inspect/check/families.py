"""Telling two right ways to split a task from a right and a wrong one.

A linear program with several optima gives another one after another warm start. Children made
from it differ from call to call, and yet each family covers its parent.
"""

import math

from bbtemplate._inspect.check.content import Snapshot, Tolerance
from bbtemplate._inspect.check.rules import SingleRules

_MOST_TASKS = 300  # in one search below a family
_MOST_COMPARISONS = 40


class Families:
    """Compares families by the best solution below each."""

    def __init__(self, rules: SingleRules, tolerance: Tolerance) -> None:
        self._rules, self._tolerance = rules, tolerance
        self._comparisons = 0

    def may_both_be_right(
        self, parent: Snapshot | None, first: list[Snapshot], second: list[Snapshot]
    ) -> bool:
        if not first or not second or parent in first + second:
            return False
        self._comparisons += 1
        if self._comparisons > _MOST_COMPARISONS:
            return True
        try:
            one, other = self._best_below(first), self._best_below(second)
        except Exception:  # a family that the rules cannot go on with
            return False
        if one is None or other is None:
            return True
        return not (self._tolerance.beats(one, other) or self._tolerance.beats(other, one))

    def _best_below(self, family: list[Snapshot]) -> float | None:
        """The lowest cost, by a search depth first; None if that takes too long."""
        rules, stack, best = self._rules, list(family), math.inf
        for _ in range(_MOST_TASKS):
            if not stack:
                return best
            task = stack.pop()
            if (bound := rules.ask("bound", task)) < best:
                best = min([best, *(cost for cost, _ in rules.ask("candidate", task))])
                if bound < best and not rules.ask("prune", task):
                    if rules.ask("indivisible", task):
                        return None
                    stack += rules.ask("branch", task)
        return None
