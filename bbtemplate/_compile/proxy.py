"""Compiled rules under the loop in Python, for when Python has to see every task anyway."""

from functools import partial
from time import thread_time
from typing import Any

from bbtemplate._compile.runtime.crosscheck import CrossCheck
from bbtemplate._compile.runtime.probe import first_tasks
from bbtemplate._compile.runtime.rules import CompiledRules, load
from bbtemplate._compile.runtime.writers import Misfit
from bbtemplate._search.checks import checked_number
from bbtemplate._search.ledger import Ledger


class RuleProxy:
    """Stands in for the problem. Each call of a rule takes its task to compiled code and back."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._check = ledger, CrossCheck(ledger)
        self._rules: CompiledRules | None = None
        self._tasks: list[Any] = []  # one of each type so far
        self.roots = ledger.problem.roots
        self.spend, self.remaining = ledger.spend, ledger.remaining
        self.offer_value = self._check.offer_value

    def __getattr__(self, rule: str) -> Any:
        """The rules whose answers need no more."""
        return partial(self._ask, rule)

    def branch(self, task: Any) -> Any:
        began, children = thread_time(), self._ask("branch", task)
        if self._check.is_due_after(thread_time() - began) and self._rules:
            self._check.sample(self._rules, task)
        return children

    def candidate(self, task: Any) -> Any:
        value, ledger = self._ask("candidate", task), self._ledger
        if (
            value is None
            or ledger.sign * checked_number("candidate", task, value) >= ledger.incumbents.threshold
        ):
            return None
        return self._check.confirm(task, value)

    def _ask(self, rule: str, task: Any) -> Any:
        if self._rules is None:
            roots, others = first_tasks(self._ledger), [*self._tasks, task]
            self._rules = load(self._ledger, roots, others, with_loop=False)
        try:
            fault, answer = self._rules.try_rule(rule, task, self)
        except Misfit:
            self._rules, self._tasks = None, [*self._tasks, task]
            return self._ask(rule, task)
        if fault:
            self._rules.raise_fault(fault, (rule, task))
        return answer
