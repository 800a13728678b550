"""The tree on which load balancing is measured."""

import bbtemplate as bb


class Lopsided(bb.Problem[int, int]):
    """A task is its number of leaves, and splits 1:9. Either child may come first.

    Nothing is pruned, so every run bounds the same `2 * leaves - 1` tasks.
    """

    sense = "min"

    def __init__(self, leaves: int, work: int = 0) -> None:
        self.leaves = leaves
        self.work = range(work)

    def roots(self) -> list[int]:
        return [self.leaves]

    def bound(self, task: int) -> float:
        return min(0, sum(self.work))

    def branch(self, task: int) -> tuple[int, ...]:
        if task == 1:
            return ()
        tenth = task // 10 or 1
        return (tenth, task - tenth) if task % 2 else (task - tenth, tenth)

    def candidate(self, task: int) -> tuple[float, int] | None:
        return (1, task) if task == 1 else None


def work_for(seconds: float) -> int:
    """The `work` at which a task takes about `seconds` on this machine, all included."""
    free, loaded = (seconds_per_task(work) for work in (0, 400))
    return round(400 * (seconds - free) / (loaded - free))


def seconds_per_task(work: int) -> float:
    runs = [bb.solve(Lopsided(30_000, work), comm=None, progress=False).stats for _ in range(5)]
    return min(stats.seconds / stats.nodes for stats in runs)
