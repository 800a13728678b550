"""Asking the rules in Python, with no effect on the search."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from bbtemplate._rules.run import Run, attached
from bbtemplate._search.checks import checked_children, checked_roots
from bbtemplate._search.ledger import Ledger

_SLOW = 30e-6  # seconds a call: somewhat more than it takes to get to compiled code and back
_LONGEST_DIVE, _MOST_SECONDS = 30, 0.01


class Probe(Run):
    """Shows a rule the figures of the search. Its offers are noted, and nothing is spent."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.offers: list[tuple[Any, object]] = []

    def figure(self, name: str, sense: str | None) -> float:
        return self._ledger.figure(name, sense)

    def remaining(self, name: str) -> float:
        return self._ledger.remaining(name)

    def offer_value(self, value: Any, solution: object) -> bool:
        if self._ledger.sign * value < self._ledger.incumbents.threshold:
            self.offers.append((value, solution))
        return False


def ask_in_python(ledger: Ledger, rule: str, task: Any, probe: Probe | None = None) -> Any:
    with attached(ledger.problem, probe or Probe(ledger)), np.errstate(all="ignore"):
        answer = getattr(ledger.problem, rule)(task)
        return checked_children(task, answer) if rule == "branch" else answer


def first_tasks(ledger: Ledger) -> list[Any]:
    """The roots, on a rank that has not planted them. All ranks then compile the same code."""
    with attached(ledger.problem, Probe(ledger)):
        return checked_roots(ledger.problem.roots())


def tasks_of_a_dive(ledger: Ledger) -> list[Any]:
    """A few tasks from a root downwards, to time the rules on."""
    tasks, deadline = first_tasks(ledger)[:1], perf_counter() + _MOST_SECONDS
    while 0 < len(tasks) < _LONGEST_DIVE and perf_counter() < deadline:
        if not (children := ask_in_python(ledger, "branch", tasks[-1])):
            break
        tasks.append(children[0])
    return tasks


def seconds_a_call(ask: Callable[[Any], object], tasks: list[Any]) -> float:
    """The median, which neither a first call nor a busy machine moves. Slow calls are few."""
    seconds: list[float] = []
    while len(seconds) < len(tasks) and sum(seconds) < _MOST_SECONDS:
        began = perf_counter()
        ask(tasks[len(seconds)])
        seconds.append(perf_counter() - began)
    return sorted(seconds)[(len(seconds) - 1) // 2] if seconds else 0.0


def seconds_in_python(ledger: Ledger, rule: str, tasks: list[Any]) -> float:
    ask = getattr(ledger.problem, rule)
    with attached(ledger.problem, Probe(ledger)), np.errstate(all="ignore"):
        return seconds_a_call((lambda task: [*ask(task)]) if rule == "branch" else ask, tasks)


def has_slow_rules(ledger: Ledger) -> bool:
    with suppress(Exception):  # the search will meet it, if it matters
        tasks = tasks_of_a_dive(ledger)
        rules = "branch", "bound", "candidate"
        return any(seconds_in_python(ledger, rule, tasks) > _SLOW for rule in rules)
    return False
