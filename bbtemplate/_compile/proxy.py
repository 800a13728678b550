"""Compiled rules under the loop in Python, for when Python has to see every task anyway."""

from contextlib import suppress
from functools import partial
from time import thread_time
from typing import Any

from bbtemplate._compile.runtime import probe
from bbtemplate._compile.runtime.crosscheck import CrossCheck
from bbtemplate._compile.runtime.rules import CompiledRules, load
from bbtemplate._compile.runtime.writers import Misfit
from bbtemplate._search.checks import checked_number
from bbtemplate._search.ledger import Ledger

_LEAST_GAIN = 1.5  # which also pays for the checks


class RuleProxy:
    """Stands in for the problem. Each call of a rule takes its task to compiled code and back."""

    def __init__(self, ledger: Ledger, only_where_faster: bool) -> None:
        """With `only_where_faster`, each rule is timed both ways, and the faster way is used."""
        self._only_where_faster = only_where_faster
        self._in_python: set[str] = set()
        self._ledger, self._check = ledger, CrossCheck(ledger)
        self._rules: CompiledRules | None = None
        self._tasks: list[Any] = []  # one of each type so far
        self.spend, self.remaining = ledger.spend, ledger.remaining
        self.offer_value = self._check.offer_value

    def __getattr__(self, rule: str) -> Any:
        """The rules whose answers need no more."""
        return partial(self._ask, rule)

    def branch(self, task: Any) -> Any:
        began, children = thread_time(), self._ask("branch", task)
        if self._rules and self._check.is_due_after(thread_time() - began):
            self._check.sample(self._rules, task)
        return children

    def candidate(self, task: Any) -> Any:
        value, ledger = self._ask("candidate", task), self._ledger
        if "candidate" in self._in_python:
            return value
        if (
            value is None
            or ledger.sign * checked_number("candidate", task, value) >= ledger.incumbents.threshold
        ):
            return None
        return self._check.confirm(task, value)

    def _ask(self, rule: str, task: Any) -> Any:
        if self._rules is None:
            roots, others = probe.first_tasks(self._ledger), [*self._tasks, task]
            self._rules = load(self._ledger, roots, others, with_loop=False)
            if self._only_where_faster and not self._in_python:
                self._in_python = self._faster_in_python(self._rules)
                vars(self).update({x: getattr(self._ledger.problem, x) for x in self._in_python})
        if rule in self._in_python:
            return getattr(self._ledger.problem, rule)(task)
        try:
            fault, answer = self._rules.try_rule(rule, task, self)
        except Misfit:
            self._rules, self._tasks = None, [*self._tasks, task]
            return self._ask(rule, task)
        if fault:
            self._rules.raise_fault(fault, (rule, task))
        return answer

    def _faster_in_python(self, rules: CompiledRules) -> set[str]:
        """And those with sets in another order, or else the timing would decide the tree."""
        tasks, found = probe.tasks_of_a_dive(self._ledger), set(rules.program.ordered)
        for name in rules.program.results.keys() - found:
            with suppress(Misfit):
                ask = partial(rules.try_rule, name, listener=probe.Probe(self._ledger))
                compiled = probe.seconds_a_call(ask, tasks)
                if probe.seconds_in_python(self._ledger, name, tasks) < _LEAST_GAIN * compiled:
                    found.add(name)
        return found
