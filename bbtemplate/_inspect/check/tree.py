"""Exploring the unpruned tree."""

import math
import random
from collections import deque
from contextlib import suppress
from operator import attrgetter
from time import perf_counter
from typing import Any

import attrs

from bbtemplate._inspect.check.content import Snapshot, differ_slightly
from bbtemplate._inspect.check.examiner import Examiner, Faulty, Visit, hides
from bbtemplate._inspect.check.findings import Findings
from bbtemplate._problem import AnyProblem, overrides
from bbtemplate._search.contradictions import NO_ROOTS

_MOST_DIVES = 200
_DIVE_WIDTH = 8  # children examined at each step of a dive


@attrs.frozen(eq=False)
class Sighting:
    """A solution, and the task that showed it."""

    cost: float
    solution: Snapshot
    visit: Visit
    is_offer: bool = False
    """Whether it came by `offer`, and so may lie outside the task."""


class Tree(Examiner):
    """The tasks that were examined, and the solutions that they showed."""

    def __init__(
        self,
        problem: AnyProblem[Any],
        findings: Findings,
        max_depth: int,
        tolerance: float,
        seed: int,
    ) -> None:
        super().__init__(problem, findings, tolerance)
        self.random = random.Random(seed)
        self.max_depth = max_depth
        self.visits: list[Visit] = []
        self.sightings: list[Sighting] = []
        self.exhaustive = True
        self.timed_out = False
        self.dives = 0
        self._deadline = math.inf
        self._keys: set[object] = set()
        optional = "prune", "dominance", "priority", "indivisible"
        self._optional = [rule for rule in optional if overrides(problem, rule)]

    def explore(self, node_limit: int, seconds: float) -> None:
        """Go level by level, to meet a fault at its shallowest. If that is too much, dive."""
        roots: list[Snapshot] = []
        with suppress(Faulty):
            roots = self.ask("roots", None)
            if not roots:
                self.report("roots", "roots", None, NO_ROOTS)
        self._explore_levels(roots, node_limit, seconds)
        self.tolerance.calibrate(sighting.cost for sighting in self.sightings)
        self._deadline = perf_counter() + seconds
        while not self.exhaustive and self.dives < _MOST_DIVES and self._has_time():
            self._dive(roots, greed=0.8 * (self.dives % 2))
            if len(self.visits) >= 2 * node_limit:
                break

    def _explore_levels(self, roots: list[Snapshot], node_limit: int, seconds: float) -> None:
        waiting: deque[tuple[Snapshot, Visit | None]] = deque((root, None) for root in roots)
        while waiting and len(self.visits) < node_limit and self._has_time():
            visit = self._visit(*waiting.popleft())
            children = self._children(visit)
            if len(self.visits) + len(waiting) <= node_limit:
                waiting += [(child, visit) for child in children]
            elif children:
                self.exhaustive = False
            # The clock starts after the first task, for which the rules may have been compiled.
            self._deadline = min(self._deadline, perf_counter() + seconds)
        self.exhaustive &= not waiting

    def _has_time(self) -> bool:
        is_late = perf_counter() >= self._deadline
        self.timed_out |= is_late
        return not is_late

    def _dive(self, tasks: list[Snapshot], greed: float) -> None:
        """Follow one line of tasks down. Greedy dives meet the good solutions that test bounds."""
        self.dives += 1
        parent = None
        while tasks and self._has_time():
            sample = self.random.sample(tasks, min(len(tasks), _DIVE_WIDTH))
            visits = [self._visit(task, parent) for task in sample]
            choices = [
                visit for visit in visits if visit.is_open and not self._has_converged(visit)
            ]
            if not choices:
                return
            if greed:  # stay where a search would go, while that is possible
                choices = [visit for visit in choices if not hides(visit)] or choices
            is_greedy = self.random.random() < greed
            parent = min(choices, key=attrgetter("bound")) if is_greedy else choices[0]
            tasks = self._children(parent)

    def _has_converged(self, visit: Visit) -> bool:
        """Whether only rounding lies between its bound and its solution, as in a tiny interval."""
        cost = visit.own_cost
        return visit.bound < cost and not self.tolerance.beats(visit.bound, cost)

    def _visit(self, task: Snapshot, parent: Visit | None) -> Visit:
        """Ask what a search asks of a new task, in the same order."""
        visit = Visit(task, parent, parent.depth + 1 if parent else 0, hides(parent))
        self.visits.append(visit)
        with suppress(Faulty):
            self.check_new_task(visit)
            visit.bound = self.ask("bound", visit)
            visit.tightest = max(visit.bound, parent.tightest if parent else -math.inf)
            if visit.bound < math.inf:
                for cost, solution in self.ask("candidate", visit):
                    if cost < math.inf:
                        self.sightings.append(Sighting(cost, solution, visit))
                for rule in self._optional:
                    self.ask(rule, visit)
                visit.is_open = not (visit.answers.get("indivisible") or self._is_repeat(visit))
        self._collect_offers(visit)
        return visit

    def _children(self, visit: Visit) -> list[Snapshot]:
        if visit.is_open and visit.depth >= self.max_depth:
            self.exhaustive = False
        elif visit.is_open:
            with suppress(Faulty):
                children: list[Snapshot] = self.ask("branch", visit)
                self._collect_offers(visit)
                return children
        return []

    def _collect_offers(self, visit: Visit) -> None:
        offers = self.rules.run.offers
        for value, solution in offers:
            if (cost := self.rules.sign * value) < math.inf:
                self.sightings.append(Sighting(cost, solution, visit, is_offer=True))
        offers.clear()

    def _is_repeat(self, visit: Visit) -> bool:
        """Whether the task is one of its own ancestors, which needs an excuse."""
        key, is_known = visit.task.key, visit.task.key in self._keys
        self._keys.add(key)
        if not (is_known and visit.parent):
            return False
        twin = next((above for above in visit.parent.lineage() if above.task.key == key), None)
        if twin is None:
            return False
        is_remembered = twin is not visit.parent and visit.answers.get("dominance") is not None
        # Halving an interval ends like this, long after any gap would have stopped the search.
        is_tiny = twin.parent and differ_slightly(twin.parent.task, twin.task, 1e-6, 1e-37)
        if not (is_remembered or is_tiny):
            relation = "itself" if twin is visit.parent else f"its ancestor {self.show(twin)}"
            message = (
                f"branch() makes no progress: a child of the task {self.show(visit.parent)} equals "
                f"{relation}, so a search can go round for ever. Each child must be a smaller part "
                "of its parent, and a task with nothing left to decide has no children."
            )
            self.report("progress", "branch", visit.parent, message)
        return True

    def best(self) -> Sighting | None:
        return min(self.sightings, key=attrgetter("cost"), default=None)
