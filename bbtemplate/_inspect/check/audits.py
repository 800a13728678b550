"""The faults that show only when many tasks are looked at together."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bbtemplate._inspect.check.content import Snapshot
from bbtemplate._inspect.check.examiner import Faulty, Visit
from bbtemplate._inspect.check.findings import describe
from bbtemplate._inspect.check.rules import BatchRules
from bbtemplate._inspect.check.tree import Sighting, Tree
from bbtemplate._problem import Array

_SAMPLE = 200  # tasks that are asked about again


def audit(tree: Tree) -> None:
    if not tree.findings.forbid_solving:
        _ask_again(tree)
    if not tree.findings.forbid_solving and isinstance(tree.rules, BatchRules):
        _ask_in_batches(tree, tree.rules)
    _audit_solutions(tree)
    _audit_bounds(tree)
    _audit_depth(tree)


def _sample(tree: Tree, rule: str) -> list[Visit]:
    asked = [visit for visit in tree.visits if rule in visit.answers and not visit.hidden]
    affordable = len(asked) // 10 if tree.timed_out else len(asked)
    return tree.random.sample(asked, min(affordable, _SAMPLE))


def _ask_again(tree: Tree) -> None:
    """In another order, which exposes a rule that relies on what an earlier call left behind."""
    visits = _sample(tree, "bound")
    with suppress(Faulty):
        for visit in visits:
            for rule in [rule for rule in visit.answers if rule != "branch"]:
                tree.ask(rule, visit)
        for visit in visits:  # a search branches a task long after bounding it
            if "branch" in visit.answers:
                tree.ask("branch", visit)


def _ask_in_batches(tree: Tree, rules: BatchRules) -> None:
    """So far each task was a batch of its own. In company it must get the same answers."""
    with suppress(Faulty):
        _compare_batch(tree, "bound", rules.bounds)
        _compare_batch(tree, "branch", rules.families)


def _compare_batch(tree: Tree, rule: str, ask: Callable[[Array], Sequence[Any]]) -> None:
    visits = [visit for visit in _sample(tree, rule) if not visit.answers.get("prune")]
    if len(visits) < 2:
        return
    batch = Snapshot(np.concatenate([visit.task.value for visit in visits]))
    company = f"in a batch of {len(visits)} tasks"
    try:
        answers = ask(batch.value)
    except Exception as error:
        message = f"{rule}() works for the task {tree.show(visits[0])} alone, but fails {company}"
        if tree.report("error", rule, visits[0], f"{message}: {error!r}"):
            tree.findings.cause = error
        return
    if not batch.is_intact():
        tree.fail("mutation", rule, visits[0], f"{rule}() changed its array {company}.")
    for visit, answer in zip(visits, answers, strict=True):
        alone = visit.answers[rule]
        if not (tree.tolerance.alike(alone, answer) or _is_shuffle(alone, answer)):
            hint = "parents" if rule == "branch" else "the axis of each sum, min and max"
            message = (
                f"{rule}() is not repeatable: for the task {tree.show(visit)} it gave "
                f"{tree.show_answer(rule, alone)} alone, but {tree.show_answer(rule, answer)} "
                f"{company}. Rows must not affect each other: check {hint}."
            )
            tree.fail("repeatability", rule, visit, message)


def _is_shuffle(first: object, second: object) -> bool:
    if not (isinstance(first, list) and isinstance(second, list)):
        return False
    return sorted(task.key[1] for task in first) == sorted(task.key[1] for task in second)


def _audit_solutions(tree: Tree) -> None:
    """A search keeps a solution as it was given, and sends it to other ranks."""
    for sighting in tree.sightings:
        solution, visit = sighting.solution, sighting.visit
        if solution.pickling_error:
            message = (
                f"The solution {describe(solution)} of the task {tree.show(visit)} does not pickle "
                f"({solution.pickling_error}). Other ranks and checkpoints need it to."
            )
            if not visit.task.pickling_error:
                tree.report("pickling", "candidate", visit, message)
        elif not tree.findings.forbid_solving and not solution.is_intact():
            message = (
                f"The solution {describe(solution)} of the task {tree.show(visit)} became "
                f"{describe(solution.value)} after candidate() had handed it over. Return a copy."
            )
            tree.report("mutation", "candidate", visit, message)


def _audit_bounds(tree: Tree) -> None:
    """No solution may beat the bound of the task that showed it, or of any task above that."""
    beats = tree.tolerance.beats
    suspects = [
        sighting
        for sighting in tree.sightings
        if not (sighting.visit.hidden or sighting.is_offer)
        and beats(sighting.cost, sighting.visit.tightest)
    ]
    at_home = _solutions_at_home(tree) if suspects else set()
    cases = [
        ([above for above in seen.visit.lineage() if beats(seen.cost, above.bound)][-1], seen)
        for seen in sorted(suspects, key=lambda sighting: sighting.cost)[: 10 * _SAMPLE]
        if (seen.cost, seen.solution.key) not in at_home
    ]
    if cases:
        culprit, witness = min(cases, key=lambda case: case[0].depth)
        tree.report("bound", "bound", culprit, _beaten_bound(tree, culprit, witness))


def _solutions_at_home(tree: Tree) -> set[object]:
    """Those that a leaf shows within its bounds. A local search may show them elsewhere too."""
    return {
        (seen.cost, seen.solution.key)
        for seen in tree.sightings
        if seen.visit.answers.get("branch") == []
        and seen.solution.value is not None
        and not tree.tolerance.beats(seen.cost, seen.visit.tightest)
    }


def _beaten_bound(tree: Tree, culprit: Visit, witness: Sighting) -> str:
    is_own = witness.visit is culprit
    finder = "it" if is_own else f"its descendant {tree.show(witness.visit)}"
    side = "at most" if tree.rules.sign == 1 else "at least"
    message = (
        f"bound() gave {tree.value(culprit.bound)} for the task {tree.show(culprit)}, but {finder} "
        f"has the solution {describe(witness.solution)} of value {tree.value(witness.cost)}. With "
        f'sense = "{tree.rules.problem.sense}" a bound must be {side} the value of every solution '
        "in its task. Either the bound is wrong, or that solution is."
    )
    if not tree.exhaustive:
        message += " (If candidate() rightly looks outside its task, use self.offer there, or "
        message += 'pass skip=["bound"].)'
    return message


def _audit_depth(tree: Tree) -> None:
    """A line of tasks with no end in sight is a fault if its bound will never get it pruned."""
    best = tree.best()
    for visit in tree.visits:
        if visit.is_open and visit.depth >= tree.max_depth:
            stalled = [above for above in visit.lineage() if above.tightest == visit.tightest]
            stays_open = tree.tolerance.beats(visit.tightest, best.cost if best else math.inf)
            is_remembered = visit.answers.get("dominance") is not None
            if len(stalled) > tree.max_depth // 2 and stays_open and not is_remembered:
                message = (
                    f"branch() seems to make no progress: below the task {tree.show(stalled[-1])} "
                    f"it went on to depth {visit.depth:,} while the bound stayed at "
                    f"{tree.value(visit.tightest)}. Each child must be a smaller part of its "
                    "parent. If the tree really is that deep, raise max_depth."
                )
                if not visit.hidden:
                    tree.report("progress", "branch", stalled[-1], message)
                    return
