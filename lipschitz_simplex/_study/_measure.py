"""Making the runs, with the paper's bound and its way of counting."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._study._journal import Measurement, append_to_journal, read_journal
from lipschitz_simplex._study._plan import Run

_WARM_UP_NODES = 1000


def ranks_launched() -> int:
    """How many ranks this process is one of, as a small solve reports it."""
    problem = catalogue.get("sine-sum-2")
    result = ls.maximize(problem.func, problem.bounds, lipschitz=problem.lipschitz, progress=False)
    return len(result.stats.ranks)


def measure_missing(runs: Iterable[Run], journal: Path, done: Callable[[Run], None]) -> None:
    """Make those runs that the journal lacks, and enter them."""
    finished = read_journal(journal)
    warm: set[tuple[str, str]] = set()
    for run in runs:
        if run in finished:
            continue
        if (run.problem, run.strategy) not in warm:  # loading kernels is not to be timed
            warm.add((run.problem, run.strategy))
            _solve(run, node_limit=_WARM_UP_NODES)
        result = _solve(run)
        if not result.success:
            raise RuntimeError(f"{run} ended early: {result.message}")
        if bb.is_main_rank():
            effort = int(result.nfev), int(result.nit), result.stats.seconds, result.stats.peak_pool
            append_to_journal(journal, run, Measurement(*effort, result.fun, result.bound))
            done(run)


def _solve(run: Run, node_limit: int | None = None) -> Any:
    problem = catalogue.get(run.problem)
    result = ls.maximize(
        problem.func,
        problem.bounds,
        lipschitz=problem.lipschitz,
        atol=run.atol,
        rule="aggregate",
        remember=False,
        selection=run.strategy,
        optimum=problem.maximum if run.strategy == "statistical" else None,
        batch_size=run.batch_size,
        balancing=run.balancing,
        comm=bb.SimulatedCluster(run.processors) if run.simulated else "auto",
        node_limit=node_limit,
        progress=False,
    )
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
