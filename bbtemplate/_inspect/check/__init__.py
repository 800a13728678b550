"""A subclass author's first test: do the rules keep the promises that the search relies on?

The `tree` is explored by an `examiner`, who puts each question to the `rules` twice, and compares
the replies by `content`, or children as `families`. Then come the `audits` of bounds and solutions,
the `answers` of real searches, the audit of `states`, and doubts about `leaves`. What they notice
are `findings`.
"""

import math
import warnings
from collections.abc import Collection
from typing import Any

import attrs

from bbtemplate._errors import OptionError, RuleWarning
from bbtemplate._inspect.check.answers import compare_answers
from bbtemplate._inspect.check.audits import audit
from bbtemplate._inspect.check.findings import KINDS, CheckError, CheckReport, Finding, Findings
from bbtemplate._inspect.check.leaves import doubts_about_leaves
from bbtemplate._inspect.check.states import audit_states
from bbtemplate._inspect.check.tree import Tree
from bbtemplate._options import settle
from bbtemplate._problem import AnyProblem
from bbtemplate._rules.run import attached
from bbtemplate._values.fields import count_field, number_field

__all__ = ["CheckError", "CheckReport", "Finding", "check_problem"]

_PHASES = 3  # the top of the tree, the dives and the searches share the time


@attrs.frozen(kw_only=True)
class _Limits:
    node_limit: int = count_field(attrs.NOTHING, 1)
    time_limit: float | None = number_field(None, "seconds, 0 or more", 0)
    max_depth: int = count_field(attrs.NOTHING, 2)
    seed: int = count_field(attrs.NOTHING, 0)
    tolerance: float = number_field(0.0, "a fraction from 0 to 1", 0, 1)


def check_problem(
    problem: AnyProblem[Any],
    *,
    node_limit: int = 10_000,
    time_limit: float | None = 20.0,
    max_depth: int = 2000,
    seed: int = 0,
    tolerance: float = 1e-9,
    skip: Collection[str] = (),
) -> CheckReport:
    """Test the rules of `problem`, and raise a `CheckError` that explains what is wrong with them.

    The tree is explored with nothing pruned: all of it if it is small, else its top and some
    random dives. Then real searches must do as well as the best solution met on the way: one under
    each selection, and one from the second best solution. `Finding` lists the kinds of fault.

    The check knows only what your rules tell it. It believes a bound that says "infeasible", and
    cannot see solutions that `roots` or `branch` always leave out, or a candidate that is not
    feasible. For those, compare the report's `value` with an optimum that you know. Several small
    instances are a better test than one large one.

    A local search may give a candidate that lies outside its task. In a tree that is too large to
    explore in full, that can look like a wrong bound. Pass `skip=["bound"]` then: a bound that
    loses the best solution is still reported, as an `"answer"`.

    Args:
        problem: A small instance of a `Problem` or a `BatchProblem`.
        node_limit: A tree of up to this many tasks is explored in full. The dives, and each
            search, get as many again.
        time_limit: About the most seconds to take; slow rules get a smaller sample. With None,
            what is covered does not depend on the machine.
        max_depth: A line of tasks that gets this deep, with a bound that has stopped moving, is
            taken to be endless.
        seed: Chooses the dives.
        tolerance: The relative difference between floats that is put down to rounding; more for
            `float32`. Integers and fractions are compared exactly.
        skip: Kinds of `Finding` to let pass, such as `["repeatability"]` for a random heuristic.

    Returns:
        A `CheckReport`, if no fault is found.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> print(bb.check_problem(Pick()))
        No fault found in all 3 tasks and 5 full searches. The best value is 9.
    """
    __tracebackhide__ = True  # pytest then shows the findings, not this function
    settle(problem, {})
    limits = _Limits(
        node_limit=node_limit,
        time_limit=time_limit,
        max_depth=max_depth,
        seed=seed,
        tolerance=tolerance,
    )
    skipped = _checked_kinds(skip)
    findings = Findings(skipped)

    tree = Tree(problem, findings, limits.max_depth, limits.tolerance, limits.seed)
    seconds = math.inf if limits.time_limit is None else limits.time_limit / _PHASES
    with attached(problem, tree.rules.run):
        tree.explore(limits.node_limit, seconds)
        audit(tree)
    solves = 0
    if not findings.forbid_solving:
        with warnings.catch_warnings(action="ignore", category=RuleWarning):  # findings say it
            solves = compare_answers(tree, limits.node_limit, seconds)
        audit_states(tree)
    if findings:
        raise CheckError(findings.in_order()) from findings.cause

    best = tree.best()
    return CheckReport(
        exhaustive=tree.exhaustive,
        timed_out=tree.timed_out,
        nodes=len(tree.visits),
        depth=max((visit.depth for visit in tree.visits), default=0),
        dives=tree.dives,
        solves=solves,
        value=None if best is None else tree.value(best.cost),
        doubts=() if "leaf" in skipped else doubts_about_leaves(tree),
    )


def _checked_kinds(skip: Collection[str]) -> set[str]:
    kinds = {skip} if isinstance(skip, str) else set(skip)
    if not kinds <= set(KINDS):
        raise OptionError(f"skip={skip!r} is not valid: the kinds of finding are {KINDS}.")
    return kinds
