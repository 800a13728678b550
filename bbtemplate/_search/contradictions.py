"""Signs that the rules contradict each other. A search warns of them, and a check reports them."""

import dis
import functools
from itertools import pairwise
from types import CodeType

from bbtemplate._errors import brief

ROUNDING = 1e-6, 1e-9
"""The relative and absolute differences that are no contradiction: those of an LP solver."""

NO_ROOTS = (
    "roots() gave no task, so there is nothing to search and the problem counts as infeasible. If "
    "the root is an empty tuple or list, write `yield ()`, not `return ()`. If the problem really "
    "is infeasible, give a root whose bound is infinitely bad."
)

ASSIGNED_INCUMBENT = (
    "self.incumbent was assigned to. The search does not learn of a solution that way, and the "
    "rules no longer see its incumbent, so the result may be wrong. Call self.offer(value, "
    "solution) instead, or choose another name for an attribute of your own."
)


def beaten_bound(task: object, value: float, bound: float, sense: str) -> str:
    return (
        f"candidate() gave the value {value} for the task {brief(task)}, which is better than its "
        f'bound, {bound}. So sense = "{sense}", bound() or candidate() is wrong, and the result '
        "may be false; check_problem can say more. If the solution lies outside the task, as one "
        "from a local search may, hand it in by self.offer(value, solution) instead."
    )


def state_left_by_bound(problem: object) -> str | None:
    """A complaint if `bound` only writes an attribute, and `branch` only reads it."""
    bound, branch = (getattr(getattr(problem, r), "__code__", None) for r in ("bound", "branch"))
    if bound is None or branch is None or "bound" in branch.co_names:
        return None
    (written, reread), (rewritten, read) = _attributes(bound), _attributes(branch)
    name = min(written & read - reread - rewritten, default=None)
    return name and (
        f"bound() leaves self.{name} for branch() to read. But other tasks are bounded before a "
        "task is branched, so branch() sees another task's value and the result may be false. "
        "Compute it in a method marked @bb.per_task, and call that from each rule."
    )


@functools.lru_cache(maxsize=64)
def _attributes(code: CodeType) -> tuple[set[str], set[str]]:
    """The attributes of `self` that a method assigns, and those that it may read."""
    written, read = set(), set()
    for before, step in pairwise(dis.get_instructions(code)):
        loaded = before.argrepr.rpartition(" ")[2]  # one instruction may load two names
        if step.opname == "STORE_ATTR" and loaded in code.co_varnames[:1]:
            written.add(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            read.add(step.argval)
    return written, read
