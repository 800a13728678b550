"""The truth about every task of a small tour, found by trying everything."""

import math

from coursekit.tour import Path, Tour


def best_tours(problem: Tour) -> dict[Path, tuple[float, Path]]:
    """For each task, the length of the best tour in it, and that tour. No bound is asked."""
    best: dict[Path, tuple[float, Path]] = {}

    def visit(path: Path) -> tuple[float, Path]:
        own = problem.candidate(path) or (math.inf, path)
        best[path] = min([own, *map(visit, problem.branch(path))])
        return best[path]

    visit((0,))
    return dict(sorted(best.items(), key=lambda item: len(item[0])))
