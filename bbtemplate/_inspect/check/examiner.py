"""Questioning the rules. Each question is put twice, and its task is watched for changes."""

import math
from collections.abc import Iterator
from typing import Any

import attrs

from bbtemplate._errors import RuleError
from bbtemplate._inspect.check.content import Snapshot, Tolerance
from bbtemplate._inspect.check.families import Families
from bbtemplate._inspect.check.findings import Findings, describe
from bbtemplate._inspect.check.rules import rules_of
from bbtemplate._problem import AnyProblem
from bbtemplate._search.contradictions import ASSIGNED_INCUMBENT
from bbtemplate._values.numbers import flip


class Faulty(Exception):
    """A rule failed at this task, so nothing below it can be trusted."""


@attrs.define(eq=False)
class Visit:
    """A task of the tree, and what the rules said of it."""

    task: Snapshot
    parent: "Visit | None" = attrs.field(repr=False)
    depth: int
    hidden: bool
    """Whether `prune` keeps any search from coming here, so that rules may fail here unblamed."""
    answers: dict[str, Any] = attrs.Factory(dict)
    bound: float = -math.inf
    tightest: float = -math.inf
    """The highest bound on its path: the one that a search would use."""
    is_open: bool = False
    """Whether it is to be branched."""

    @property
    def own_cost(self) -> float:
        """The cost of its candidate."""
        return min((cost for cost, _ in self.answers["candidate"]), default=math.inf)

    def lineage(self) -> Iterator["Visit"]:
        """This task, then its ancestors."""
        visit: Visit | None = self
        while visit is not None:
            yield visit
            visit = visit.parent


class Examiner:
    """Asks the rules about tasks, and puts their faults into words."""

    def __init__(self, problem: AnyProblem[Any], findings: Findings, tolerance: float) -> None:
        self.findings = findings
        self.tolerance = Tolerance(tolerance)
        self.rules = rules_of(problem, self.tolerance)
        self._families = Families(self.rules, self.tolerance)

    def ask(self, rule: str, visit: Visit | None) -> Any:
        """A rule's answer, which must be the same as every other time that it was asked."""
        answers = visit.answers if visit else {}
        is_new = rule not in answers
        if is_new:
            answers[rule] = self._call(rule, visit)
        first, again = answers[rule], self._call(rule, visit)
        if not (self.tolerance.alike(first, again) or self._may_vary(rule, visit, again, is_new)):
            message = (
                f"{rule}() is not repeatable: {self._subject(visit)}it gave "
                f"{self.show_answer(rule, first)}, and then {self.show_answer(rule, again)}. "
                "A rule must depend only on its task and the problem's data, not on chance or on "
                "earlier calls: their order varies, and each rank has its own copy of the problem. "
                'If it is meant to, as a random heuristic is, pass skip=["repeatability"].'
            )
            self.fail("repeatability", rule, visit, message)
        return first

    def _may_vary(self, rule: str, visit: Visit | None, again: Any, is_new: bool) -> bool:
        """Whether another answer is as right as the first, as from an LP with several optima."""
        if rule == "branch" and visit:
            return self._families.may_both_be_right(visit.task, visit.answers[rule], again)
        # Such an LP stays at its optimum until it has solved another. Chance varies at once.
        if rule == "candidate" and visit and not is_new:
            is_leaf = visit.answers.get("branch") == []
            cost = min((cost for cost, _ in again), default=math.inf)
            is_worse = is_leaf and self.tolerance.beats(visit.own_cost, cost)
            return not (is_worse or self.tolerance.beats(cost, visit.bound))
        return False

    def _call(self, rule: str, visit: Visit | None) -> Any:
        try:
            answer = self.rules.ask(rule, visit.task if visit else None)
        except Exception as error:
            if self.report("error", rule, visit, self._explain(error, rule, visit)):
                self.findings.cause = self.findings.cause or error
            raise Faulty from None
        if self.rules.run.has_assigned_incumbent:
            self.rules.run.has_assigned_incumbent = False
            self.fail("incumbent", rule, visit, f"In {rule}(), {ASSIGNED_INCUMBENT}")
        if visit and not visit.task.is_intact():
            message = (
                f"{rule}() changed its task from {self.show(visit)} to "
                f"{self._show_changed(visit)}. Tasks are shared with the pool and with other "
                "rules: build a new one instead."
            )
            self.fail("mutation", rule, visit, message)
        return answer

    def _explain(self, error: Exception, rule: str, visit: Visit | None) -> str:
        if isinstance(error, RuleError):
            return str(error) if str(error).startswith(rule) else f"{rule}() {error}"
        message = f"{rule}() failed: {self._subject(visit)}it raised {error!r}."
        if rule == "branch" and visit and visit.own_cost <= visit.bound:
            message += " A search with keep or within branches even a solved task: if there is "
            message += "nothing left to decide, return no children."
        return message

    def check_new_task(self, visit: Visit) -> None:
        maker = "branch" if visit.parent else "roots"
        is_inherited = visit.parent and visit.parent.task.pickling_error
        if (error := visit.task.pickling_error) and not is_inherited:
            message = (
                f"The task {self.show(visit)} does not pickle ({error}). Tasks are pickled for "
                "other ranks and for checkpoints: make them of plain data, and keep functions, "
                "generators, files and the like in the problem."
            )
            self.report("pickling", maker, visit, message)
        if not visit.task.is_intact() and not self.findings.forbid_solving:
            message = (
                f"The task {self.show(visit)} became {self._show_changed(visit)} after {maker}() "
                "had handed it over. Give each task its own list or array, instead of reusing one."
            )
            self.fail("mutation", maker, visit, message)

    def report(self, kind: str, rule: str, visit: Visit | None, message: str) -> bool:
        """Note a fault, unless no search would meet it, and say whether it counts."""
        if hides(visit) if rule == "branch" else visit and visit.hidden:
            return False
        return self.findings.add(kind, rule, message, lambda: self.path(visit))

    def fail(self, kind: str, rule: str, visit: Visit | None, message: str) -> None:
        if self.report(kind, rule, visit, message):
            raise Faulty

    def value(self, cost: float) -> float:
        return flip(self.rules.sign, cost)

    def path(self, visit: Visit | None) -> tuple[Any, ...]:
        lineage = list(visit.lineage()) if visit else []
        return tuple(self.rules.shown(step.task.original()) for step in reversed(lineage))

    def show(self, visit: Visit) -> str:
        return describe(self.rules.shown(visit.task.original()))

    def show_answer(self, rule: str, answer: Any) -> str:
        if rule in ("roots", "branch"):
            answer = [self.rules.shown(task.original()) for task in answer]
        elif rule == "candidate":
            answer = (self.value(answer[0][0]), answer[0][1]) if answer else None
        return describe(self.value(answer) if rule == "bound" else answer)

    def _show_changed(self, visit: Visit) -> str:
        return describe(self.rules.shown(visit.task.value))

    def _subject(self, visit: Visit | None) -> str:
        return f"for the task {self.show(visit)} " if visit else ""


def hides(visit: Visit | None) -> bool:
    """Whether no search would branch this task."""
    return visit is not None and (visit.hidden or bool(visit.answers.get("prune")))
