"""The description of a cluster that is simulated, not owned."""

import attrs

from bbtemplate._values.fields import count_field, number_field

_SECONDS = "seconds, 0 or more"
_TINY = 1e-12


@attrs.frozen
class SimulatedCluster:
    """As `comm=`: the real parallel protocol on `ranks` copies of the problem, in virtual time.

    It takes one process and no MPI. The times in the result are virtual, and
    `result.stats.simulated` says so. The network's defaults are about those of MPI within a node.

    Attributes:
        ranks: How many ranks search.
        task_seconds: What each task bounded costs, which makes a run repeatable. None: the CPU time
            measured.
        call_seconds: What each call made through `map` costs on top of that.
        latency: Seconds that any message is under way.
        jitter: The mean of a further, random delay, by which messages overtake each other.
        bandwidth: Bytes a second.
        overhead: Seconds of a rank's own time to send a message, to receive one, or to look for
            some.
        seed: Chooses the random delays.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> result = bb.solve(Pick(), comm=bb.SimulatedCluster(3, task_seconds=0.01))
        >>> result.value, len(result.stats.ranks), result.stats.simulated
        (9, 3, True)
    """

    ranks: int = count_field(attrs.NOTHING, 1, kw_only=False)
    task_seconds: float | None = number_field(None, "seconds, more than 0", _TINY)
    call_seconds: float = number_field(0.0, _SECONDS, 0)
    latency: float = number_field(5e-6, _SECONDS, 0)
    jitter: float = number_field(5e-6, _SECONDS, 0)
    bandwidth: float = number_field(1e9, "bytes a second, more than 0", _TINY)
    overhead: float = number_field(20e-6, "seconds, more than 0", _TINY)
    seed: int = count_field(0, 0)
