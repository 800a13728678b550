"""Real searches, whose answers must be as good as the best solution found without pruning."""

import copy
import math
from types import MethodType
from typing import Any

import attrs

from bbtemplate._inspect.check.content import Snapshot
from bbtemplate._inspect.check.findings import describe
from bbtemplate._inspect.check.tree import Tree
from bbtemplate._inspect.events import Event, steps
from bbtemplate._options import Options
from bbtemplate._problem import BatchProblem, Problem, overrides
from bbtemplate._result import Result, Status
from bbtemplate._solve import solve
from bbtemplate._values.numbers import flip

_SEARCHES = 6  # about how many share the time


@attrs.frozen
class _Best:
    """The best solution known, and the tasks from a root to the one that showed it."""

    cost: float
    solution: Any
    path: tuple[Any, ...]


def compare_answers(tree: Tree, node_limit: int, seconds: float) -> int:
    """Solve in several ways, and report a lost solution. Returns how many ran to the end."""
    common: Options = {"node_limit": node_limit, "comm": None, "progress": False}
    common["time_limit"] = seconds / _SEARCHES
    best = _best_known(tree, common)
    finished = 0
    for way in _ways_to_solve(tree, best):
        result = solve(tree.rules.problem, **(common | way))
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        # A bound is true at any limit, so even an unfinished search can be caught out.
        if best and tree.tolerance.beats(best.cost, flip(tree.rules.sign, result.bound)):
            again: Options = {"time_limit": None}  # watching is slower
            _report(tree, best, way, result, _last_events(tree, common | way | again))
            break
        finished += result.status not in (Status.NODE_LIMIT, Status.TIME_LIMIT)
        tree.timed_out |= result.status == Status.TIME_LIMIT
    return finished


def _best_known(tree: Tree, options: Options) -> _Best | None:
    """Where the tree was only sampled, a search that prunes by bounds alone may do better."""
    seen = tree.best()
    best = _Best(seen.cost, seen.solution.original(), tree.path(seen.visit)) if seen else None
    problem = tree.rules.problem
    if tree.exhaustive or not (overrides(problem, "prune") or overrides(problem, "dominance")):
        return best
    lineages: dict[int | None, tuple[Any, int | None]] = {}
    found = None
    try:
        for event in steps(_without_optional_pruning(problem), **options):
            lineages[event.id] = event.task, event.parent
            found = event if event.kind == "incumbent" else found
    except Exception:  # the rules need not work where `prune` keeps a search from going
        return best
    if found is None or found.incumbent is None:
        return best
    cost, path = flip(tree.rules.sign, found.incumbent), []
    id: int | None = found.id
    while id is not None:
        task, id = lineages[id]
        path.append(task)
    return best if best and best.cost <= cost else _Best(cost, found.solution, tuple(path[::-1]))


def _without_optional_pruning(problem: Any) -> Any:
    plain, base = copy.copy(problem), BatchProblem if isinstance(problem, BatchProblem) else Problem
    for rule in ("prune", "dominance"):
        object.__setattr__(plain, rule, MethodType(getattr(base, rule), plain))
    return plain


def _ways_to_solve(tree: Tree, best: _Best | None) -> list[Options]:
    ways: list[Options] = [{"selection": name} for name in ("auto", "best", "depth", "breadth")]
    if overrides(tree.rules.problem, "priority"):
        ways.append({"selection": "priority"})
    # A rule that discards too much by the incumbent is likeliest to do so just short of the best.
    worse = [seen for seen in tree.sightings if best and tree.tolerance.beats(best.cost, seen.cost)]
    if worse:
        second = min(worse, key=lambda seen: seen.cost)
        ways.append({"incumbent": (tree.value(second.cost), second.solution.original())})
    return ways


def _last_events(tree: Tree, options: Options) -> dict[object, Event]:
    """The fate of each task, by its content. Of equal tasks, the one that got furthest."""
    fates: dict[object, Event] = {}
    for event in steps(tree.rules.problem, **options):
        key = _key(tree, event.task)
        if key not in fates or fates[key].kind != "branched":
            fates[key] = event
    return fates


def _key(tree: Tree, task: Any) -> object:
    return Snapshot(tree.rules.held(task)).key


def _report(
    tree: Tree, best: _Best, way: Options, result: Result[Any], fates: dict[object, Event]
) -> None:
    """Follow the way to the best solution as far as the search did, and say what ended it."""
    reached = [fates.get(_key(tree, task)) for task in best.path]
    depth = max((depth for depth, event in enumerate(reached) if event), default=0)
    rule, cause = _blame(reached[depth], is_finder=depth == len(best.path) - 1)
    keywords = ", ".join(f"{name}={describe(value)}" for name, value in way.items())
    if result.status == Status.OPTIMAL:
        claim = f"calls {result.value} optimal"
    elif result.bound in (math.inf, -math.inf):
        claim = "says that there is no solution"
    else:
        claim = f"says that nothing beats {result.bound}"
    message = (
        f"The pruned answer differs from the unpruned one: solve(problem, {keywords}) {claim}, but "
        f"the solution {describe(best.solution)} has the value {tree.value(best.cost)}. It was "
        f"lost at the task {describe(best.path[depth])}, {cause}"
    )
    tree.findings.add("answer", rule, message, lambda: best.path[: depth + 1])


def _blame(event: Event | None, is_finder: bool) -> tuple[str, str]:
    if event is None:
        return "roots", "which roots() did not give this time."
    if event.reason == "rule":
        return "prune", (
            "which prune() discarded. (If that solution is infeasible, make the task's bound "
            "infinitely bad instead.)"
        )
    if event.reason == "dominated":
        return "dominance", (
            "which dominance() made look no better than another. The state must hold all that "
            "affects the rest of a solution, and the value so far must be in the problem's sense."
        )
    if event.kind == "pruned":
        return "bound", f"which was discarded because bound() allowed it only {event.bound}."
    rule = "candidate" if is_finder else "branch"
    return rule, f"where {rule}() left it out once there was an incumbent."
