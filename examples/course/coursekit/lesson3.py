"""The checks of lesson 3. They compare a bound with the best tour in each task."""

import itertools
from typing import Any

from coursekit.brute_force import best_tours
from coursekit.checking import Lesson, Mistake, as_number
from coursekit.tour import Tour, cities

TABLES = [cities(size, seed) for size in (3, 4, 5, 6) for seed in range(3)]
TABLES.append([[0, 1, 9, 1], [1, 0, 1, 30], [9, 1, 0, 1], [1, 30, 1, 0]])  # a detour can be shorter


def judge_bound(kind: Any, share: float, advice: str) -> None:
    """The bound must be true, and foresee a share of the way that is left."""
    foreseen = to_come = 0.0
    for table in TABLES:
        problem, plain = kind(table), Tour(table)
        for path, (best, tour) in best_tours(plain).items():
            call = f"With distance = {table}, bound({path})"
            bound = as_number(problem.bound(path), call)
            if bound > best + 1e-9:
                alone = kind(table).bound(path)
                raise Mistake(
                    f"{call} gave {bound}. But this task holds the tour {tour}, of length {best}."
                    + (f" A new problem gives {alone}: what is remembered?" * (alone != bound))
                )
            if len(plain.unvisited(path)) >= 3:  # near the leaves, any bound does well
                foreseen += bound - plain.length(path)
                to_come += best - plain.length(path)
    if foreseen < share * to_come:
        raise Mistake(
            f"Your bound is true, but it foresees only {foreseen / to_come:.0%} of the way that is "
            f"left, and {share:.0%} is asked for. {advice}"
        )
    kind(cities(13)).bound((0,))  # a bound that tries every tour is stopped here


def check_exits(kind: Any) -> None:
    judge_bound(kind, 0.65, "Which cities must the salesman still leave? Count each of them.")


def check_remembered(kind: Any) -> None:
    judge_bound(kind, 0.65, "Keep the bound of exercise 1, and repair only the memory.")
    problem = kind(cities(6))
    paths = list(best_tours(Tour(cities(6))))
    for path in paths:
        if (bound := problem.bound(path)) != (alone := kind(cities(6)).bound(path)):
            raise Mistake(
                f"With cities(6), bound({path}) gave {bound} after other tasks, but {alone} on a "
                "new problem. Two tasks share a key, and not the value that is kept under it."
            )
    if not 0 < len(problem.memory) < len(paths) / 2:
        raise Mistake(
            f"The bound is right. But after {len(paths)} tasks, self.memory has "
            f"{len(problem.memory)} entries, so it saves little. Which paths can share an entry?"
        )


def check_counterexample(table: Any) -> None:
    size = len(table)
    if not 3 <= size <= 6 or any(len(row) != size for row in table):
        raise Mistake("The table must be square, and have 3 to 6 cities.")
    for a, b in itertools.product(range(size), repeat=2):
        if table[a][b] != table[b][a]:
            raise Mistake(f"From {a} to {b} is {table[a][b]}, but the way back is {table[b][a]}.")
        if table[a][b] < 0 or (table[a][b] == 0) != (a == b):
            raise Mistake(
                f"From {a} to {b} is {table[a][b]}. A distance is positive, but 0 from a city to "
                "itself."
            )
    problem = Tour(table)
    for path, (best, _) in best_tours(problem).items():
        for city in problem.unvisited(path):
            if problem.length((*path, city, 0)) > best:
                return
    raise Mistake(
        "On this table the bound is true for every task. Why did we believe that it is safe to "
        "ignore the other cities? What kind of road would prove us wrong?"
    )


def check_spanning_tree(kind: Any) -> None:
    judge_bound(kind, 0.8, "Do you count all three parts of the way?")


lesson = Lesson(check_exits, check_remembered, check_counterexample, check_spanning_tree)
