"""The checks of lesson 5. They compare with the library's searches, and with brute force."""

import itertools
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import bbtemplate as bb
import lipschitz_simplex as ls
from coursekit.brute_force import best_tours
from coursekit.checking import Lesson, Mistake, as_number, as_pair
from coursekit.deliveries import Deliveries, opening_hours
from coursekit.simplices import Point, Simplices
from coursekit.tour import Path, Tour, cities

SAMPLES = [  # vertices, their values, and f*
    (((0, 0), (3, 0), (0, 3)), (1, 1, 1), 3),
    (((0, 0), (6, 0), (0, 3)), (1, 2, 6), 8),
    (((1, 1), (2, 7), (6, 1)), (-4, 2, -1), 4),
    (((0, 0, 0), (4, 0, 0), (4, 4, 0), (4, 4, 8)), (3, 1, 0, 4), 5),
]


def library_criterion(vertices: Sequence[Point], values: Sequence[float], optimum: float) -> float:
    known = dict(zip(vertices, values, strict=True))
    problem = ls.SimplicialProblem(
        lambda x: known[tuple(x)], ls.Simplex(vertices), lipschitz=99, sense="max", optimum=optimum
    )
    return float(problem.priority(problem.roots())[0])


def check_criterion(criterion: Any) -> None:
    for vertices, values, optimum in SAMPLES:
        call = f"criterion({vertices}, {values}, {optimum})"
        given = as_number(criterion(vertices, values, optimum), call)
        right = library_criterion(vertices, values, optimum)
        if math.isclose(given, right, rel_tol=1e-6):
            continue
        doubled = tuple(tuple(2 * x for x in vertex) for vertex in vertices)
        if given > 0:
            advice = "Look at the sign: the criterion is never above 0."
        elif not math.isclose(4 * criterion(doubled, values, optimum), given):
            advice = "A simplex of twice the size must get a quarter of the value. Is d squared?"
        else:
            advice = "Is d measured to the nearest vertex? Are the means over all n + 1 vertices?"
        raise Mistake(f"{call} gave {given:.4g}. The equation gives {right:.4g}. {advice}")


def check_unavoidable(unavoidable: Any) -> None:
    for name, accuracy in ("sine-sum-2", 1), ("damped-sine-2", 0.1), ("hartmann-3", 5):
        problem, call = Simplices(name), f'unavoidable(Simplices("{name}"), {accuracy})'
        given = as_number(unavoidable(problem, accuracy), call)
        stats = bb.solve(problem, abs_gap=accuracy, incumbent=problem.maximum, progress=False).stats
        if given != stats.branched:
            if given == stats.nodes:
                advice = "Count the simplices that are branched, not all that are bounded."
            elif given > stats.branched:
                advice = "Do you prune by the true maximum, and allow for the accuracy?"
            else:
                advice = "Do you visit every root, and both halves of a simplex?"
            raise Mistake(
                f"{call} gave {given}. A search that is told the maximum before it starts branches "
                f"{stats.branched} simplices. {advice}"
            )


def groups(problem: Tour, paths: list[Path]) -> list[dict[Path, tuple[float, ...]]]:
    """For each of the student's states, its paths with their values."""
    found: dict[Hashable, dict[Path, tuple[float, ...]]] = defaultdict(dict)
    for path in paths:
        answer = problem.dominance(path)
        if answer is None:
            answer = object(), None
        state, value = as_pair(answer, f"dominance({path})", "(state, value)")
        try:
            group = found[state]
        except TypeError:
            raise Mistake(
                f"dominance({path}) gave the state {state}, which cannot be a key of a dict. Use a "
                "tuple for a list, and a frozenset for a set."
            ) from None
        values = value if isinstance(value, tuple) else [] if value is None else [value]
        group[path] = tuple(as_number(v, f"dominance({path}), as a value,") for v in values)
    return list(found.values())


def judge_dominance(problem: Tour, plain: Tour, instance: str) -> float:
    """No path may drop one that ends better. Returns the share of unfinished paths that is kept."""
    best = best_tours(plain)
    dropped = set()
    for group in groups(problem, list(best)):
        for (a, ours), (b, theirs) in itertools.permutations(group.items(), 2):
            if any(x > y for x, y in zip(ours, theirs, strict=True)):
                continue
            story = f"With {instance}, your rule lets the path {a} drop {b}."
            if b[: len(a)] == a:
                raise Mistake(f"{story} But that is its own descendant.")
            if best[a][0] > best[b][0]:
                other = "no tour at all" if math.isinf(best[a][0]) else f"at best {best[a][0]}"
                advice = "What differs between them, that your rule does not see?"
                if min(ours, default=0) < 0:
                    advice = "Look at the signs of your values: lower is better."
                raise Mistake(
                    f"{story} But the second leads to a tour of length {best[b][0]}, and the first "
                    f"to {other}. {advice}"
                )
            if a not in dropped:
                dropped.add(b)
    unfinished = {path for path in best if plain.unvisited(path)}
    return len(unfinished - dropped) / len(unfinished)


def require_share(kept: float, most: float) -> None:
    if kept > most:
        raise Mistake(
            f"Your rule is safe. But it keeps {kept:.0%} of the paths, and {most:.0%} are enough. "
            "Does the state hold something that has no effect on the road ahead, or something "
            "that could be a value?"
        )


def check_states(kind: Any) -> None:
    for size, seed in (4, 0), (5, 0), (5, 1), (6, 0):
        table = cities(size, seed)
        kept = judge_dominance(kind(table), Tour(table), f"cities({size}, {seed})")
    require_share(kept, 0.4)


def check_two_values(kind: Any) -> None:
    for seed in 3, 11, 0:
        data = cities(6, seed), opening_hours(6, seed)
        instance = f"cities(6, {seed}) and opening_hours(6, {seed})"
        kept = judge_dominance(kind(*data), Deliveries(*data), instance)
    require_share(kept, 0.75)


lesson = Lesson(check_criterion, check_unavoidable, check_states, check_two_values)
