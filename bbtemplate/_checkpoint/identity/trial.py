"""Asking the rules a few questions, to see whether a difference between two problems matters."""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext, suppress
from itertools import islice
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from bbtemplate._checkpoint.identity.comparison import rank_differences
from bbtemplate._checkpoint.identity.identity import Identity, fingerprint_of, identify
from bbtemplate._checkpoint.identity.sketch import Sketch
from bbtemplate._checkpoint.identity.undo import undone
from bbtemplate._options import sign_of
from bbtemplate._problem import AnyProblem, BatchProblem, overrides
from bbtemplate._rules.fingerprint import Fingerprint
from bbtemplate._rules.run import Run, attached
from bbtemplate._search.ledger import Pause

Trace: TypeAlias = list[tuple[str, Sketch]]
"""The names of the rules in the order in which they were asked, and their answers."""

_MOST_STEPS = 4000
_SECONDS = 0.5
_SHARE_OF_BUDGETS = 0.1
_MOST_TASKS = 1000  # of the roots, or of one task's children


class Trial(Run):
    """The same problem gives the same trace. What it spends is counted, and within `allowance`."""

    def __init__(self, allowance: dict[str, float], default: float = math.inf) -> None:
        self._allowance, self._default = allowance, default
        self.spent: Counter[str] = Counter()
        self.trace: Trace = []
        """It ends before the first answer that was not the same when asked again."""
        self.changed: list[str] = []
        """The names of the counters and caches that the rules have changed."""
        self.has_spoilt = False
        """Whether the rules may now skip tasks, having seen them here."""

    def run(self, problem: AnyProblem[Any], identity: Identity | None) -> None:
        # An exception that matters will come again in the search.
        with suppress(Exception, Pause), attached(problem, self):
            fingerprint = fingerprint_of(problem) if identity else Fingerprint({})
            for name, probe in fingerprint.probes.items():
                self.trace.append((f"the {name}", Sketch.of(probe())))
            if identity and fingerprint.probes:
                self.changed = rank_differences(identity, identify(problem))
            elif fingerprint.library is None:  # a library's state is hidden, and cannot be undone
                self._allowance = {n: _SHARE_OF_BUDGETS * a for n, a in self._allowance.items()}
                self._dive_twice(problem, identity)

    def depends_on(self, problem: AnyProblem[Any], name: str) -> bool | None:
        """After `run`: whether the answers change if the numbers in an attribute are all zero.

        That shows what a small difference may not. None if it cannot be tried.
        """
        value = getattr(problem, "__dict__", {}).get(name)
        if (zeros := _zeros_like(value)) is None or not _reaches_a_leaf(self.trace):
            return None
        with attached(problem, self), undone(problem), np.errstate(all="ignore"):
            vars(problem)[name] = zeros
            try:
                trace = _trace(problem, len(self.trace))
            finally:
                vars(problem)[name] = value
        return first_difference(self.trace, trace) is not None or not _reaches_a_leaf(trace)

    def spend(self, name: str, amount: int) -> None:
        if amount > self.remaining(name):
            raise Pause
        self.spent[name] += amount

    def remaining(self, name: str) -> float:
        return self._allowance.get(name, self._default) - self.spent[name]

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], spend: str | None
    ) -> Iterator[tuple[int, Any]]:
        for index, item in enumerate(items):
            if spend is not None:
                self.spend(spend, 1)
            elif not self._default:
                raise Pause
            yield index, function(item)

    def _dive_twice(self, problem: AnyProblem[Any], before: Identity | None) -> None:
        # What cannot be inspected cannot be undone, and the rest must stay in step with it.
        with nullcontext() if before and before.unreadable else undone(problem):
            first = _trace(problem, _MOST_STEPS)
            second = _trace(problem, len(first))
            self.changed = rank_differences(before, identify(problem)) if before else []
        step = first_difference(first, second)
        self.trace = first[: len(second) if step is None else step]
        if step is not None and before:
            self.has_spoilt = bool(rank_differences(before, identify(problem)))


def _zeros_like(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return np.zeros_like(value) if value.dtype.kind in "biuf" else None
    if type(value) in (list, tuple):
        parts = list(map(_zeros_like, value))
        return None if any(part is None for part in parts) else type(value)(parts)
    return type(value)(0) if type(value) in (int, float) or isinstance(value, np.number) else None


def _reaches_a_leaf(trace: Trace) -> bool:
    return any(rule == "candidate()" for rule, _ in trace)


def _trace(problem: AnyProblem[Any], steps: int) -> Trace:
    trace: Trace = []
    asked: set[str] = set()
    seconds, last = 0.0, perf_counter()
    with suppress(Exception, Pause):
        for rule, answer in islice(_dives(OneByOne(problem)), steps):
            trace.append((f"{rule}()", Sketch.of(answer)))
            now = perf_counter()
            seconds += now - last if rule in asked else 0  # a first call may have to compile
            if seconds > _SECONDS:
                break
            asked.add(rule)
            last = now
    return trace


def first_difference(one: Trace, other: Trace) -> int | None:
    for step, ((rule, answer), (its_rule, its_answer)) in enumerate(zip(one, other, strict=False)):
        if rule != its_rule or not answer.is_close(its_answer):
            return step
    return None


def _dives(rules: "OneByOne") -> Iterator[tuple[str, object]]:
    """Go depth first, in a random order, as far as the first leaf; again and again."""
    shuffler, roots = random.Random(0), rules.roots()
    yield "roots", roots
    while roots:
        stack = shuffler.sample(roots, len(roots))
        while stack:
            task, children = stack.pop(), None
            for rule, answer in rules.ask(task):
                yield rule, answer
                children = answer if rule == "branch" else None
            if children == []:
                yield "candidate", rules.cost(task)
                break
            stack += shuffler.sample(children or [], len(children or []))


class OneByOne:
    """The rules of either kind of problem, for one task. Children come in a fixed order."""

    def __init__(self, problem: AnyProblem[Any]) -> None:
        self._problem: Any = problem
        self._sign = sign_of(problem)
        self._in_batches = isinstance(problem, BatchProblem)

    def roots(self) -> list[Any]:
        return self._sorted(self._problem.roots())

    def ask(self, task: Any) -> Iterator[tuple[str, Any]]:
        """The names and the answers of the rules, as far as the search would ask them."""
        problem = self._problem
        bound = problem.bound(task)
        yield "bound", bound
        if np.all(self._sign * bound == math.inf):
            return
        if overrides(problem, "prune"):
            yield "prune", (is_pruned := bool(np.all(problem.prune(task))))
            if is_pruned:
                return
        yield "branch", self._children(task)

    def cost(self, task: Any) -> Any:
        """That of the task's candidate."""
        found = self._problem.candidate(task)
        values = () if found is None else np.ravel(found[0]).tolist()
        return min((self._sign * value for value in values), default=math.inf)

    def _children(self, task: Any) -> list[Any]:
        if overrides(self._problem, "indivisible") and np.all(self._problem.indivisible(task)):
            return []
        children = self._problem.branch(task)
        return self._sorted(children[0] if self._in_batches else children)

    def _sorted(self, tasks: Any) -> list[Any]:
        some = list(islice(tasks, _MOST_TASKS))
        if self._in_batches:
            some = [tasks[index : index + 1] for index in range(len(some))]
        return sorted(some, key=lambda task: Sketch.of(task).place())
