"""Childless tasks whose bounds say that they may hold a better solution.

A depth cap makes these, and so does a loose bound on a true leaf. The first gives a false
"optimal" and the second is harmless, but the rules look the same. So this is a doubt, not a fault.
"""

import math

from bbtemplate._errors import RuleWarning, warn
from bbtemplate._inspect.check.examiner import Visit, hides
from bbtemplate._inspect.check.findings import Finding
from bbtemplate._inspect.check.tree import Tree


def doubts_about_leaves(tree: Tree) -> tuple[Finding, ...]:
    """It also warns if no leaf at all meets its bound, which is the usual sign of a cap."""
    best, beats = tree.best(), tree.tolerance.beats
    leaves = [v for v in tree.visits if v.answers.get("branch") == [] and not hides(v)]
    promising = [leaf for leaf in leaves if beats(leaf.tightest, best.cost if best else math.inf)]
    if not promising:
        return ()
    leaf = min(promising, key=lambda leaf: leaf.tightest)
    doubt = Finding(kind="leaf", rule="branch", message=_explain(tree, leaf), path=tree.path(leaf))
    if all(beats(leaf.tightest, leaf.own_cost) for leaf in leaves):
        warn(doubt.message, RuleWarning)
    return (doubt,)


def _explain(tree: Tree, leaf: Visit) -> str:
    best = tree.best()
    answer = f"beats the best value, {tree.value(best.cost)}" if best else "allows a solution"
    return (
        f"branch() gave no children for the task {tree.show(leaf)}, although its bound, "
        f"{tree.value(leaf.tightest)}, {answer}. A search takes such a task for exhausted. If "
        "it was only cut off, as by a depth cap, return True from indivisible() instead: its bound "
        'then stays in the result. If it is a true leaf, all is well: pass skip=["leaf"].'
    )
