"""What a search tells its caller: progress while it runs, and a result when it ends."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Generic

import attrs

from bbtemplate._problem import Solution


class Status(StrEnum):
    """Why a search ended. Each member equals its name in lower case, such as `"time_limit"`.

    Attributes:
        OPTIMAL: No solution beats the one found by more than the allowed gap.
        INFEASIBLE: There is no solution.
        UNBOUNDED: A solution is infinitely good.
        CUTOFF: No solution is better than `cutoff`.
        TIME_LIMIT: `time_limit` was reached.
        NODE_LIMIT: `node_limit` was reached.
        BUDGET_LIMIT: One of `budgets` does not allow another step.
        RESOLUTION_LIMIT: Only indivisible tasks are left, and their bounds keep the gap open.
        TARGET: A solution reached `target`.
        CALLBACK: The callback asked to stop.
        INTERRUPTED: Ctrl-C, or SIGTERM or SIGUSR1 in a run with a checkpoint.

    Example:
        >>> import bbtemplate as bb
        >>> bb.Status.OPTIMAL == "optimal"
        True
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    CUTOFF = "cutoff"
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    BUDGET_LIMIT = "budget_limit"
    RESOLUTION_LIMIT = "resolution_limit"
    TARGET = "target"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"

    def __repr__(self) -> str:
        return repr(self.value)


@attrs.frozen(kw_only=True)
class RankStats:
    """One rank's share of this run.

    Attributes:
        nodes: Tasks bounded.
        branched: Tasks branched.
        peak_pool: The most tasks in its pool at once.
        busy_seconds: Time spent searching, as opposed to waiting or communicating.
        steals: How often it took work from another rank.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> [rank.nodes for rank in bb.solve(Pick()).stats.ranks]
        [3]
    """

    nodes: int
    branched: int
    peak_pool: int
    busy_seconds: float
    steals: int


@attrs.frozen(kw_only=True)
class Stats:
    """The effort of a search, over all ranks and over the runs it was resumed from.

    Attributes:
        nodes: Tasks bounded.
        branched: Tasks branched.
        peak_pool: The most tasks queued at once; in parallel, the sum of each rank's peak.
        seconds: The time on the clock.
        best_found_at: Seconds into the search at which the best solution was found.
        best_found_node: Tasks that the rank which found it had bounded by then.
        counts: The totals of what the rules declared with `spend`.
        simulated: Whether the times are those of a `SimulatedCluster`.
        ranks: A `RankStats` for each rank of this run.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> stats = bb.solve(Pick()).stats
        >>> stats.nodes, stats.best_found_node
        (3, 2)
    """

    nodes: int = 0
    branched: int = 0
    peak_pool: int = 0
    seconds: float = 0.0
    best_found_at: float | None = None
    best_found_node: int | None = None
    counts: Mapping[str, int] = attrs.field(factory=dict)
    simulated: bool = False
    ranks: tuple[RankStats, ...] = attrs.field(default=(), repr=False)


@attrs.frozen(kw_only=True)
class Progress(Generic[Solution]):
    """The state of the whole job, as a callback sees it. The names are those of `Result`.

    Attributes:
        value: The value of the best solution so far, or None.
        solution: That solution.
        bound: No solution is better than this.
        gap: The distance from `value` to `bound`.
        nodes: Tasks bounded.
        branched: Tasks branched.
        pool_size: Open tasks.
        seconds: The time on the clock.
        counts: The totals of `spend`, by name.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> reports = []
        >>> _ = bb.solve(Pick(), callback=reports.append)
        >>> reports[-1].value, reports[-1].pool_size
        (9, 0)
    """

    value: float | None
    solution: Solution | None
    bound: float
    gap: float
    nodes: int
    branched: int
    pool_size: int
    seconds: float
    counts: Mapping[str, int]


@attrs.frozen(kw_only=True)
class Result(Generic[Solution]):
    """The outcome of `solve`, the same on every rank.

    Attributes:
        status: Why the search ended, as a `Status`.
        value: The value of the best solution found; None if none was.
        solution: That solution.
        bound: No solution is better than this, whatever ended the run. It covers the open tasks,
            and those dropped by a gap.
        gap: The distance from `value` to `bound`.
        stats: The effort, as `Stats`.
        solutions: The `(value, solution)` pairs asked for by `keep` or `within`, best first.
        leftovers: `(bound, task)` for the indivisible tasks that may hold a wanted solution, best
            first.
        resumed: Whether the search went on from a checkpoint.
        path: Under `record_path`, the tasks from a root to the one that gave the best solution.
            None if that solution came from `incumbent=`, or from a run that recorded no paths.
        memos: What the rules put in their `memo` dicts, by name.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> result = bb.solve(Pick())
        >>> result.status, result.value, result.solution, result.bound
        ('optimal', 9, 'take 9', 9)
    """

    status: Status
    value: float | None
    solution: Solution | None
    bound: float
    gap: float
    stats: Stats
    solutions: tuple[tuple[float, Solution], ...] = attrs.field(repr=False)
    leftovers: tuple[tuple[float, Any], ...] = attrs.field(repr=False)
    resumed: bool = False
    path: tuple[Any, ...] | None = attrs.field(default=None, repr=False)
    memos: Mapping[str, dict[Any, Any]] = attrs.field(factory=dict, repr=False)
