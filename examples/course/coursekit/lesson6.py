"""The checks of lesson 6. They compare with runs on a simulated cluster."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import bbtemplate as bb
from coursekit.brute_force import best_tours
from coursekit.checking import Lesson, Mistake, as_list, as_number
from coursekit.tour import Tour, cities

TASK_SECONDS = 0.001


def run(problem: bb.Problem[Any, Any], ranks: int, **options: Any) -> bb.Result[Any]:
    cluster = bb.SimulatedCluster(ranks, task_seconds=TASK_SECONDS)
    return bb.solve(problem, comm=cluster, selection="depth", progress=False, **options)


def check_efficiency(efficiency: Any) -> None:
    alone = run(Tour(cities(6)), 1).stats
    for ranks in 3, 5:
        stats = run(Tour(cities(6)), ranks, balancing="static").stats
        given = as_number(efficiency(alone, stats), "efficiency(alone, together)")
        # On ranks that were that efficient, how long would the work of one rank take?
        if given > 0 and math.isclose(alone.seconds / (given * ranks), stats.seconds, rel_tol=0.01):
            continue
        busy = sum(rank.busy_seconds for rank in stats.ranks) / (ranks * stats.seconds)
        advice = "It is 1 if the run is as many times faster as it has ranks."
        if math.isclose(given * stats.seconds, alone.seconds):
            advice = "That is the speed-up."
        elif math.isclose(given, busy):
            advice = "That is the busy share. It counts work that one rank would not have done."
        raise Mistake(
            f"One rank takes {alone.seconds:.3f} s, and {ranks} ranks take {stats.seconds:.3f} s. "
            f"Your efficiency is {given:.3f}. {advice}"
        )


class Chains(bb.Problem[int, None]):
    """Subtrees of known sizes, in which nothing is pruned. A task is the size of its subtree."""

    sense = "min"

    def __init__(self, sizes: list[int]) -> None:
        self.sizes = sizes

    def roots(self) -> Iterator[int]:
        return iter(self.sizes)

    def bound(self, size: int) -> int:
        return 0

    def branch(self, size: int) -> list[int]:
        return [size - 1] if size > 1 else []

    def candidate(self, size: int) -> None:
        return None


def check_static_time(static_time: Any) -> None:
    cases = ([30, 10], 2), ([10, 20, 30, 40], 2), ([5, 40, 5, 10, 30, 5, 20], 3), ([7, 8, 9], 1)
    for sizes, ranks in cases:
        call = f"static_time({sizes}, {ranks})"
        given = as_number(static_time(list(sizes), ranks), call)
        stats = run(Chains(sizes), ranks, balancing="static").stats
        loads = [rank.branched for rank in stats.ranks]
        if given != max(loads):
            raise Mistake(
                f"{call} gave {given}. On the simulated cluster the ranks get {loads} tasks. Do "
                "you deal the subtrees in turn? Does the job end before its slowest rank?"
            )


def check_many_roots(kind: Any) -> None:
    for size in 5, 7:
        plain = Tour(cities(size))
        roots = as_list(kind(cities(size)).roots(), "roots()")
        paths = best_tours(plain)
        for root in roots:
            if not isinstance(root, tuple) or root not in paths:
                raise Mistake(f"With {size} cities, the root {root} is not a path from city 0.")
        copies = Counter(roots)
        for tour in (path for path in paths if len(path) == size):
            count = sum(copies[tour[:end]] for end in range(1, size + 1))
            if count != 1:
                raise Mistake(f"With {size} cities, {count} roots hold the tour {tour}. One must.")
    if len(list(itertools.islice(kind(cities(12)).roots(), 1001))) > 1000:
        raise Mistake(
            "With 12 cities you make over 1,000 roots. Each must be bounded, even if its parent "
            "would have been pruned. How few cities can a root have?"
        )
    table = cities(7, seed=3)
    alone = run(Tour(table), 1).stats
    stats = run(kind(table), 5, balancing="static-shared").stats
    if (speed_up := alone.seconds / stats.seconds) < 3.7:
        raise Mistake(
            f"Your roots cover every tour. But five ranks are only {speed_up:.1f} times as fast as "
            f"one, and 3.7 is asked for. They bound {[rank.nodes for rank in stats.ranks]} tasks. "
            "Too few roots make uneven hands."
        )


def check_stubborn(kind: Any) -> None:
    alone = run(kind(), 1, node_limit=2001)
    if alone.status == "node_limit":
        raise Mistake("Your search bounds more than 2,000 tasks. Does it end?")
    if alone.stats.nodes < 300:
        raise Mistake(
            f"Your search bounds {alone.stats.nodes} tasks, and 300 are asked for. Does an early "
            "candidate prune the rest?"
        )
    if alone.stats.branched > 0.6 * alone.stats.nodes:
        raise Mistake(
            f"Of your {alone.stats.nodes} tasks, {alone.stats.branched} are branched. At least 40% "
            "must be pruned: a bare chain is too easy."
        )
    stats = run(kind(), 4, balancing="steal", time_limit=alone.stats.seconds).stats
    if alone.stats.seconds > 2 * stats.seconds:
        raise Mistake(
            f"Four ranks are {alone.stats.seconds / stats.seconds:.1f} times as fast as one. "
            "Which tasks cannot be worked on at the same time, however many ranks there are?"
        )


lesson = Lesson(check_efficiency, check_static_time, check_many_roots, check_stubborn)
