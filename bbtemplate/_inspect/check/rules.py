"""The rules of both kinds of problem, asked about one task and answering in one form.

Bounds are costs, `roots` and `branch` give snapshots of tasks, and `candidate` gives a list of
costs with snapshots of their solutions.
"""

from collections.abc import Iterable
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from bbtemplate._errors import RuleError, bad_return, brief
from bbtemplate._inspect.check.content import Snapshot, Tolerance
from bbtemplate._options import sign_of
from bbtemplate._problem import AnyProblem, Array, BatchProblem
from bbtemplate._rules.run import Run
from bbtemplate._rules.tracked import tracker_for
from bbtemplate._search import checks
from bbtemplate._search.checks import checked_offer
from bbtemplate._search.dominance import Reached
from bbtemplate._values.numbers import flip

Offer: TypeAlias = tuple[float, Snapshot]
_MOST_CHILDREN = 10**6


class CheckRun(Run):
    """What the rules see: no incumbent, so no reason to discard anything. It notes what they do."""

    def __init__(self, problem: object) -> None:
        self.tracker = tracker_for(problem, records_paths=False)
        self.offers: list[tuple[float, Snapshot]] = []
        self.has_assigned_incumbent = False

    def offer_value(self, value: object, solution: object) -> bool:
        self.offers.append((checked_offer(value), Snapshot(solution)))
        return False

    def note_assignment(self, name: str) -> None:
        self.has_assigned_incumbent |= name == "incumbent"


class SingleRules:
    """The rules of a `Problem`."""

    def __init__(self, problem: Any, tolerance: Tolerance) -> None:
        self.problem = problem
        self.sign = sign_of(problem)
        self.run = CheckRun(problem)
        self._tolerance = tolerance

    def ask(self, rule: str, task: Snapshot | None) -> Any:
        """A rule's answer for a task, with `per_task` results kept as in a search."""
        method, tracker = getattr(self, rule), self.run.tracker
        if tracker is None:
            return method(task.value) if task else method()
        answer = tracker.ask(method, task.tracked) if task else tracker.ask_for_roots(method)
        if rule in ("roots", "branch"):
            for child, tracked in zip(answer, tracker.adopt(c.value for c in answer), strict=True):
                child.tracked = tracked
        return answer

    def shown(self, task: Any) -> Any:
        """The task as its author knows it."""
        return task

    def held(self, task: Any) -> Any:
        """The reverse of `shown`."""
        return task

    def roots(self) -> list[Snapshot]:
        return _snapshots(self.problem.roots())

    def bound(self, task: Any) -> float:
        return self._cost("bound", task, self.problem.bound(task))

    def branch(self, task: Any) -> list[Snapshot]:
        return _snapshots(self.problem.branch(task))

    def candidate(self, task: Any) -> list[Offer]:
        returned = self.problem.candidate(task)
        if returned is None:
            return []
        try:
            value, solution = returned
        except (TypeError, ValueError):
            raise bad_return("candidate", task, returned, "(value, solution) or None") from None
        return [(self._cost("candidate", task, value), Snapshot(solution))]

    def prune(self, task: Any) -> bool:
        return bool(self.problem.prune(task))

    def indivisible(self, task: Any) -> bool:
        return bool(self.problem.indivisible(task))

    def priority(self, task: Any) -> tuple[float, ...]:
        return checks.checked_priority(task, self.problem.priority(task))

    def dominance(self, task: Any) -> Snapshot | None:
        returned = self.problem.dominance(task)
        self._reached(task, returned)
        return None if returned is None else Snapshot(returned)

    def state_of(self, task: Snapshot, answer: Snapshot | None) -> Reached:
        """An answer of `dominance`, as a search reads it."""
        return self._reached(task.value, answer and answer.value)

    def _reached(self, task: Any, returned: object) -> Reached:
        return checks.checked_state(task, returned, self.sign)

    def _cost(self, rule: str, task: Any, value: object) -> float:
        self._tolerance.allow_for(value)
        return flip(self.sign, checks.checked_number(rule, task, value))


class BatchRules(SingleRules):
    """The rules of a `BatchProblem`. A task is held as a batch of one."""

    def shown(self, task: Array) -> Any:
        return task[0]

    def held(self, task: Any) -> Array:
        return np.asarray(task)[np.newaxis]

    def roots(self) -> list[Snapshot]:
        return _rows(checks.checked_root_array(self.problem.roots()))

    def bound(self, task: Array) -> float:
        return self.bounds(task)[0]

    def bounds(self, tasks: Array) -> list[float]:
        return self._costs("bound", tasks, self.problem.bound(tasks), len(tasks))

    def branch(self, task: Array) -> list[Snapshot]:
        return self.families(task)[0]

    def families(self, tasks: Array) -> list[list[Snapshot]]:
        children, parents = checks.checked_family(tasks, self.problem.branch(tasks))
        families: list[list[Snapshot]] = [[] for _ in tasks]
        for child, parent in zip(_rows(children), parents.tolist(), strict=True):
            families[parent].append(child)
        return families

    def candidate(self, task: Array) -> list[Offer]:
        returned = self.problem.candidate(task)
        if returned is None:
            return []
        values, solutions = checks.checked_pair("candidate", task, returned, "(values, solutions)")
        count = checks.checked_length("candidate", task, solutions)
        costs = self._costs("candidate", task, values, count)
        return [(cost, Snapshot(_own(solutions[row]))) for row, cost in enumerate(costs)]

    def prune(self, task: Array) -> bool:
        return bool(checks.checked_mask("prune", task, self.problem.prune(task))[0])

    def indivisible(self, task: Array) -> bool:
        return bool(checks.checked_mask("indivisible", task, self.problem.indivisible(task))[0])

    def priority(self, task: Array) -> tuple[float, ...]:
        return tuple(self._costs("priority", task, self.problem.priority(task), 1))

    def _reached(self, task: Array, returned: object) -> Reached:
        return checks.checked_states(task, returned, self.sign)[0]

    def _costs(self, rule: str, tasks: Array, returned: object, count: int) -> list[float]:
        numbers = checks.checked_numbers(rule, tasks, returned, count)
        self._tolerance.allow_for(numbers)
        return [self._cost(rule, tasks, number) for number in numbers.tolist()]


def rules_of(problem: AnyProblem[Any], tolerance: Tolerance) -> SingleRules:
    return (BatchRules if isinstance(problem, BatchProblem) else SingleRules)(problem, tolerance)


def _snapshots(tasks: object) -> list[Snapshot]:
    """Each is taken as its task is yielded, before the generator can go on to change it."""
    if not isinstance(tasks, Iterable):
        raise RuleError(f"returned {brief(tasks)}, not tasks: yield them, or return a list.")
    taken = [Snapshot(task) for task in islice(tasks, _MOST_CHILDREN + 1)]
    if len(taken) > _MOST_CHILDREN:
        raise RuleError(f"gave over {_MOST_CHILDREN:,} tasks, and may never stop.")
    return taken


def _rows(tasks: Array) -> list[Snapshot]:
    """Views, not copies, so that it shows if a rule reuses the array."""
    return [Snapshot(tasks[row : row + 1]) for row in range(len(tasks))]


def _own(solution: Any) -> Any:
    """The search copies a row of solutions too."""
    return solution.copy() if isinstance(solution, np.ndarray | np.void) else solution
