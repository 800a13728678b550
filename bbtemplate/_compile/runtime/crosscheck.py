"""Holding the compiled rules to the rules in Python: on samples, and on every new solution."""

import math
from collections import defaultdict, deque
from time import thread_time
from typing import Any

import numpy as np

from bbtemplate._compile.runtime.probe import Probe, ask_in_python
from bbtemplate._compile.runtime.rules import CompiledRules
from bbtemplate._compile.values import classes
from bbtemplate._errors import RuleError, brief
from bbtemplate._search.checks import checked_number
from bbtemplate._search.ledger import Ledger
from bbtemplate._values.digest import attributes

_ALLOWANCE = 0.001  # seconds that samples may take in any search
_SHARE = 0.01  # of the time that the search takes, on top of that
_CHILDREN = 2  # of a sample, whose bounds are checked too
_LONG = 0.01  # seconds, after which they are not
_ROUNDING = 1e-9  # relative; NumPy's products are not rounded alike on all machines


class CrossCheck:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._credit = _ALLOWANCE
        self._offered_at = -1

    def is_due_after(self, seconds: float) -> bool:
        """Whether a sample can be afforded, now that the search has run for a further while."""
        self._credit += _SHARE * seconds
        return self._credit > 0

    def sample(self, rules: CompiledRules, task: Any) -> None:
        began = thread_time()
        for name in rules.program.results:
            answer = self._compare(rules, name, task)
            for child in (answer or ())[-_CHILDREN:] if name == "branch" else ():
                if thread_time() - began < _LONG:
                    self._compare(rules, "bound", child)
        self._credit -= thread_time() - began

    def _compare(self, rules: CompiledRules, name: str, task: Any) -> Any:
        if name in rules.program.ordered:
            return None
        ours, theirs = Probe(self._ledger), Probe(self._ledger)
        fault, compiled = rules.try_rule(name, task, ours)
        if fault:  # the search may never ask this; if it does, it raises
            return None
        python = _comparable(name, ask_in_python(self._ledger, name, task, theirs))
        if not agree(compiled, python):
            raise _disagreement(name, task, compiled, python)
        if not agree(ours.offers, theirs.offers):
            raise _disagreement(f"the offers of {name}", task, ours.offers, theirs.offers)
        return compiled

    def offer_value(self, value: Any, solution: object) -> bool:
        """An offer from a compiled rule."""
        self._offered_at = self._ledger.nodes
        return self._ledger.offer_value(value, solution)

    def confirm(self, task: Any, value: Any) -> tuple[float, Any] | None:
        """The candidate as Python gives it, for a task in which compiled code has found `value`."""
        found = ask_in_python(self._ledger, "candidate", task)
        has_moved_on = self._offered_at == self._ledger.nodes  # so the incumbent may be another
        if not (has_moved_on or agree(value, _comparable("candidate", found))):
            raise _disagreement("candidate", task, value, found)
        return found and (checked_number("candidate", task, found[0]), found[1])


def _disagreement(rule: str, task: object, compiled: object, python: object) -> RuleError:
    return RuleError(
        f"for the task {brief(task)}, {rule}() gives {brief(compiled)} when it is compiled, and "
        f"{brief(python)} in Python. Compiled rules work on a copy of the data, which is made when "
        "the search starts, and their sets have another order: loop over sorted(s) if that "
        "matters. If neither is the cause, solve without compile=True, and please report this."
    )


def _comparable(rule: str, answer: Any) -> Any:
    """The answer of a rule in Python, in the form that the compiled rule gives."""
    if rule in ("prune", "indivisible"):
        return bool(answer)
    if rule == "priority" and not isinstance(answer, tuple):
        return (answer,)
    return answer[0] if rule == "candidate" and answer is not None else answer


def agree(a: Any, b: Any) -> bool:
    a, b = (x.tolist() if isinstance(x, np.ndarray | np.generic) else x for x in (a, b))
    if isinstance(a, tuple | list | deque) and isinstance(b, tuple | list | deque):
        a, b = (tuple.__getitem__(x, slice(None)) if isinstance(x, tuple) else x for x in (a, b))
        return len(a) == len(b) and all(map(agree, a, b))
    if a is b or isinstance(a, defaultdict):  # to which Python may have added keys by reading
        return True
    if isinstance(a, dict) and isinstance(b, dict):
        return len(a) == len(b) and all(key in b and agree(a[key], b[key]) for key in a)
    if type(a) is type(b) and not classes.obstacle(type(a)):
        return agree(attributes(a), attributes(b))
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=_ROUNDING, abs_tol=_ROUNDING**1.5) or (a != a and b != b)
    return bool(a == b)
