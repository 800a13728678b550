"""Whether the rules mean the same in a process whose sets are in another order.

Python orders a set of strings differently in each process. Most rules do not care. Some answer
differently and are still right, as when they pick any item to branch on. But a task that says "the
first three items are decided" means something else in each process, and the search goes wrong.

So one process takes samples, and the other asks its own rules about the same tasks. What tells
the wrong kind from the harmless one is the optimum of a small subtree, which no order may change.
"""

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import Any, NamedTuple

from bbtemplate._checkpoint.identity.comparison import rank_differences
from bbtemplate._checkpoint.identity.identity import Identity, fingerprint_of, identify
from bbtemplate._checkpoint.identity.sketch import Sketch
from bbtemplate._checkpoint.identity.trial import OneByOne, Trial
from bbtemplate._checkpoint.identity.undo import undone
from bbtemplate._errors import RuleError
from bbtemplate._problem import AnyProblem
from bbtemplate._rules.run import attached
from bbtemplate._search.ledger import Pause
from bbtemplate._transport.base import dumps

REMEDY = (
    "Python orders a set of strings differently in each process. Go through sorted(the_set), or "
    "set PYTHONHASHSEED=0 in the environment of every run."
)

_DIVES = 4
_MOST_SECONDS = 2.0
_SUBTREE = 64  # tasks


class TaskSample(NamedTuple):
    """A task, as one process understands it."""

    task: Any
    answers: Sketch
    """Its bound and its children."""
    optimum: float | None
    """The best cost within it, if it is small enough to be searched whole."""


class OrderEffect(NamedTuple):
    """What another order does to the rules."""

    cause: str
    is_harmful: bool


def take_samples(problem: AnyProblem[Any], identity: Identity) -> list[TaskSample]:
    """There are none if the rules are costly, random or a library's, or cannot be undone."""
    samples: list[TaskSample] = []
    if identity.unreadable or fingerprint_of(problem).library is not None:
        return samples
    may_keep_state = False
    with _tried_out(problem):
        taken = _Sampler(OneByOne(problem)).samples()
        dumps(taken)
        if _first_effect(OneByOne(problem), taken) is None:
            samples = taken
        else:
            may_keep_state = True
    if may_keep_state and (changed := rank_differences(identity, identify(problem))):
        raise RuleError(
            f"the rules were tried out, to see if they depend on the order of a set, and have "
            f"changed {', '.join(changed)} in a way that cannot be undone. Keep such state in a "
            "plain dict, list or set, or leave it out of fingerprint()."
        )
    return samples


def effect_of_order(
    problem: AnyProblem[Any], samples: list[TaskSample], reordered: list[str]
) -> OrderEffect | None:
    """`samples` are another process's. `reordered` names the data that has another order here."""
    if not samples:
        cause = f"{', '.join(reordered)} has its items in another order, which the rules may mind"
        return OrderEffect(cause, is_harmful=False) if reordered else None
    effect: OrderEffect | None = OrderEffect("the rules fail on a task that they took before", True)
    with _tried_out(problem):
        effect = _first_effect(OneByOne(problem), samples)
    if effect is None:
        return None
    sets = ", ".join(reordered) or "a set"
    return effect._replace(cause=f"{effect.cause}, so they depend on the order of {sets}")


def _first_effect(rules: OneByOne, samples: list[TaskSample]) -> OrderEffect | None:
    solved = [sample for sample in samples if sample.optimum is not None]
    optima = [(sample.optimum, _optimum(rules, sample.task, 4 * _SUBTREE)) for sample in solved]
    compared = [
        (theirs, ours) for theirs, ours in optima if theirs is not None and ours is not None
    ]
    if not all(math.isclose(*pair, abs_tol=1e-9) for pair in compared):
        return OrderEffect("the rules find another optimum in the same task", is_harmful=True)
    if all(_answers(rules, sample.task)[0].is_close(sample.answers) for sample in samples):
        return None
    return OrderEffect("the rules answer differently about the same task", is_harmful=not compared)


@contextmanager
def _tried_out(problem: AnyProblem[Any]) -> Iterator[None]:
    """The rules may make no costly call, and are left as they were."""
    with undone(problem), suppress(Exception, Pause), attached(problem, Trial({}, default=0)):
        yield


class _Sampler:
    def __init__(self, rules: OneByOne) -> None:
        self._rules = rules
        self._random = random.Random(0)
        self._deadline = perf_counter() + _MOST_SECONDS

    def samples(self) -> list[TaskSample]:
        roots, samples = self._rules.roots(), []
        for _ in range(_DIVES):
            path = self._dive(roots)
            self._solve_end_of(path)
            samples += path
            if self._is_late():
                break
        return samples

    def _dive(self, tasks: list[Any]) -> list[TaskSample]:
        """Of two random tasks, follow the one with more children: the other says less."""
        path: list[TaskSample] = []
        while tasks and not (path and self._is_late()):
            pair = self._random.sample(tasks, min(2, len(tasks)))
            asked = [(task, *_answers(self._rules, task)) for task in pair]
            task, answers, tasks = max(asked, key=lambda each: len(each[2]))
            path.append(TaskSample(task, answers, None))
        return path

    def _solve_end_of(self, path: list[TaskSample]) -> None:
        for depth in reversed(range(len(path))):
            optimum = _optimum(self._rules, path[depth].task, _SUBTREE, self._deadline)
            if optimum is None:
                return
            path[depth] = path[depth]._replace(optimum=optimum)

    def _is_late(self) -> bool:
        return perf_counter() > self._deadline


def _answers(rules: OneByOne, task: Any) -> tuple[Sketch, list[Any]]:
    """All that the rules say of a task, and its children."""
    answers = dict(rules.ask(task))
    children: Any = answers.get("branch", [])
    return Sketch.of(answers), children


def _optimum(
    rules: OneByOne, task: Any, most_tasks: int, deadline: float = math.inf
) -> float | None:
    """The best cost within a task; None if that takes too many subtasks, or too long."""
    best, stack = math.inf, [task]
    for _ in range(most_tasks):
        if perf_counter() > deadline:
            break
        task = stack.pop()
        answers: dict[str, Any] = dict(rules.ask(task))
        if "branch" in answers:
            best = min(best, rules.cost(task))
            stack += answers["branch"]
        if not stack:
            return best
    return None
