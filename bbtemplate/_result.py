"""What a search tells its caller: progress while it runs, and a result when it ends."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, Generic

import attrs

from bbtemplate._problem import Solution


class Status(StrEnum):
    """Why a search ended. Each member equals its name in lower case."""

    OPTIMAL = "optimal"
    """No solution beats the one found by more than the allowed gap."""
    INFEASIBLE = "infeasible"
    """There is no solution."""
    UNBOUNDED = "unbounded"
    """A solution is infinitely good."""
    CUTOFF = "cutoff"
    """No solution is better than `cutoff`."""
    TIME_LIMIT = "time_limit"
    NODE_LIMIT = "node_limit"
    BUDGET_LIMIT = "budget_limit"
    """One of `budgets` does not allow another step."""
    RESOLUTION_LIMIT = "resolution_limit"
    """Only indivisible tasks are left, and their bounds keep the gap open."""
    TARGET = "target"
    """A solution reached `target`."""
    CALLBACK = "callback"
    """The callback asked to stop."""
    INTERRUPTED = "interrupted"
    """Ctrl-C, or SIGTERM in a run with a checkpoint."""

    def __repr__(self) -> str:
        return repr(self.value)


@attrs.frozen(kw_only=True)
class RankStats:
    """One rank's share of this run."""

    nodes: int
    branched: int
    peak_pool: int
    busy_seconds: float
    """Time spent searching, as opposed to waiting or communicating."""
    steals: int
    """How often it took work from another rank."""


@attrs.frozen(kw_only=True)
class Stats:
    """The effort of a search, over all ranks and over the runs it was resumed from."""

    nodes: int = 0
    """Tasks bounded."""
    branched: int = 0
    """Tasks branched."""
    peak_pool: int = 0
    """The most tasks queued at once; in parallel, the sum of each rank's peak."""
    seconds: float = 0.0
    best_found_at: float | None = None
    """Seconds into the search at which the best solution was found."""
    best_found_node: int | None = None
    """Tasks that the rank which found it had bounded by then."""
    counts: Mapping[str, int] = attrs.field(factory=dict)
    """The totals of what the rules declared with `spend`."""
    simulated: bool = False
    """Whether the times are those of a `SimulatedCluster`."""
    ranks: tuple[RankStats, ...] = attrs.field(default=(), repr=False)


@attrs.frozen(kw_only=True)
class Progress(Generic[Solution]):
    """The state of the whole job, as a callback sees it. The names are those of `Result`."""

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
    """The outcome of `solve`, the same on every rank."""

    status: Status
    value: float | None
    """The value of the best solution found; None if none was."""
    solution: Solution | None
    bound: float
    """No solution is better than this, whatever ended the run."""
    gap: float
    """The distance from `value` to `bound`."""
    stats: Stats
    solutions: tuple[tuple[float, Solution], ...] = attrs.field(repr=False)
    """The `(value, solution)` pairs asked for by `keep` or `within`, best first."""
    leftovers: tuple[tuple[float, Any], ...] = attrs.field(repr=False)
    """`(bound, task)` for the indivisible tasks that may hold a wanted solution, best first."""
    resumed: bool = False
    """Whether the search went on from a checkpoint."""
    path: tuple[Any, ...] | None = attrs.field(default=None, repr=False)
    """Under `record_path`, the tasks from a root to the one that gave the best solution."""
    memos: Mapping[str, dict[Any, Any]] = attrs.field(factory=dict, repr=False)
    """What the rules put in their `memo` dicts, by name."""
