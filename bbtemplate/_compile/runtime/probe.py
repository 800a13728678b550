"""Asking the rules in Python, with no effect on the search."""

from typing import Any

import numpy as np

from bbtemplate._rules.run import Run, attached
from bbtemplate._search.checks import checked_children, checked_roots
from bbtemplate._search.ledger import Ledger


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
