"""A few dives into the tree, which show whether a difference between ranks affects the rules."""

import math
import operator
import random
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from itertools import islice
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from bbtemplate._checkpoint.identity import Identity, fingerprint_of, identify, rank_differences
from bbtemplate._job.agreement.sketch import Sketch
from bbtemplate._options import sign_of
from bbtemplate._problem import AnyProblem, BatchProblem, Rules, overrides
from bbtemplate._rules.fingerprint import Fingerprint
from bbtemplate._rules.run import Run, attached
from bbtemplate._search.ledger import Pause
from bbtemplate._values.digest import data_read_by

Trace: TypeAlias = list[tuple[str, Sketch]]
"""The names of the rules in the order in which they were asked, and their answers."""

_MOST_STEPS = 2000
_SECONDS = 0.25
_DIVES = 40
_SHARE_OF_BUDGETS = 0.1
_MOST_TASKS = 1000  # of the roots, or of one task's children
_MOST_PARTS = 100  # a larger container is not searched for further ones


class Trial(Run):
    """The same problem gives the same trace. What it spends is counted, and within `allowance`."""

    def __init__(self, allowance: dict[str, float]) -> None:
        self._allowance = allowance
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

    def spend(self, name: str, amount: int) -> None:
        if amount > self.remaining(name):
            raise Pause
        self.spent[name] += amount

    def remaining(self, name: str) -> float:
        return self._allowance.get(name, math.inf) - self.spent[name]

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], spend: str | None
    ) -> Iterator[tuple[int, Any]]:
        for index, item in enumerate(items):
            if spend is not None:
                self.spend(spend, 1)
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


def _trace(problem: AnyProblem[Any], steps: int) -> Trace:
    trace: Trace = []
    asked: set[str] = set()
    seconds, last = 0.0, perf_counter()
    with suppress(Exception, Pause):
        for rule, answer in islice(_Dives(problem).answers(), steps):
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
        if rule != its_rule or not answer.is_close(its_answer, 1e-9, 1e-12):
            return step
    return None


class _Dives:
    """Leaves out what ranks may well vary: the order of children, and heuristic candidates."""

    def __init__(self, problem: AnyProblem[Any]) -> None:
        self._problem: Any = problem
        self._in_batches = isinstance(problem, BatchProblem)
        self._random = random.Random(0)

    def answers(self) -> Iterator[tuple[str, object]]:
        roots = self._tasks(self._problem.roots())
        yield "roots", roots
        for _ in range(_DIVES):
            yield from self._dive(roots)

    def _dive(self, roots: list[Any]) -> Iterator[tuple[str, object]]:
        """Go depth first, in a random order, as far as the first leaf."""
        problem, stack = self._problem, self._shuffled(roots)
        while stack:
            task = stack.pop()
            bound = problem.bound(task)
            yield "bound", bound
            if np.all(sign_of(problem) * bound == math.inf):
                continue
            if overrides(problem, "prune"):
                yield "prune", (is_pruned := bool(np.all(problem.prune(task))))
                if is_pruned:
                    continue
            children = self._children(task)
            yield "branch", children
            if not children:
                candidate = problem.candidate(task)
                yield "candidate", candidate and candidate[0]
                return
            stack += self._shuffled(children)

    def _children(self, task: Any) -> list[Any]:
        if overrides(self._problem, "indivisible") and np.all(self._problem.indivisible(task)):
            return []
        children = self._problem.branch(task)
        return self._tasks(children[0] if self._in_batches else children)

    def _tasks(self, tasks: Any) -> list[Any]:
        some = list(islice(tasks, _MOST_TASKS))
        if self._in_batches:
            some = [tasks[row : row + 1] for row in range(len(some))]
        return sorted(some, key=lambda task: Sketch.of(task).place())

    def _shuffled(self, tasks: list[Any]) -> list[Any]:
        return self._random.sample(tasks, len(tasks))


@contextmanager
def undone(problem: Rules) -> Iterator[None]:
    """At the end, the problem's attributes and the containers that its rules use are as before."""
    own_classes = [cls for cls in type(problem).__mro__ if cls.__module__ != Rules.__module__]
    found = _containers([problem, *data_read_by(own_classes).values()], depth=4)
    copies = [(container, _content(container)) for container in found]
    try:
        yield
    finally:
        for container, content in copies:
            now = _content(container)
            if len(now) != len(content) or any(map(operator.is_not, now, content)):
                _refill(container, content)


def _containers(values: Iterable[Any], depth: int) -> Iterator[Any]:
    for value in values if depth else ():
        if isinstance(value, dict | list | set | deque):
            yield value
            if len(value) <= _MOST_PARTS:
                yield from _containers(_content(value), depth - 1)
        elif isinstance(value, Rules) and hasattr(value, "__dict__"):
            yield from _containers([vars(value)], depth)


def _content(container: Any) -> list[Any]:
    """Of a dict, the keys and the values in turn."""
    if isinstance(container, dict):
        return [part for item in container.items() for part in item]
    return list(container)


def _refill(container: Any, content: list[Any]) -> None:
    container.clear()
    if isinstance(container, dict):
        for key, value in zip(content[::2], content[1::2], strict=True):
            container[key] = value
    elif isinstance(container, set):
        container.update(content)
    else:
        container.extend(content)
