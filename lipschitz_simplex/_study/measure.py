"""Making the runs, with the paper's bound and its way of counting."""

import contextlib
import math
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeAlias

import attrs

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import catalogue
from lipschitz_simplex._errors import ScaleWarning
from lipschitz_simplex._study.journal import Measurement, append_to_journal, read_journal
from lipschitz_simplex._study.plan import BALANCINGS, StudyRun

Done: TypeAlias = Callable[[StudyRun], None]

_WARM_UP_NODES = 1000


def ranks_launched() -> int:
    """How many ranks this process is one of, as a small solve reports it."""
    problem = catalogue.get("sine-sum-2")
    result = ls.maximize(problem.func, problem.bounds, lipschitz=problem.lipschitz, progress=False)
    return len(result.stats.ranks)


def measure_missing(runs: Iterable[StudyRun], journal: Path, done: Done) -> None:
    """Make those real runs that the journal lacks, and enter them."""
    finished = read_journal(journal)
    warm: set[tuple[str, str]] = set()
    for run in runs:
        if run in finished:
            continue
        if (run.problem, run.strategy) not in warm:  # loading is not timed
            warm.add((run.problem, run.strategy))
            _solve(run, "auto", node_limit=_WARM_UP_NODES)
        measured = _measure(run, "auto")
        if bb.is_main_rank():
            append_to_journal(journal, run, measured)
            done(run)


def simulate_missing(runs: Iterable[StudyRun], journal: Path, done: Done, cores: int) -> None:
    """The same for simulated runs. Their time is virtual, so they may share the machine."""
    finished = read_journal(journal)
    missing = [run for run in runs if run not in finished]
    clusters = [_simulated_cluster(run, finished) for run in missing]
    with _mapping(min(cores, len(missing))) as map_each:
        for run, measured in zip(missing, map_each(_measure, missing, clusters), strict=True):
            append_to_journal(journal, run, measured)
            done(run)


@contextlib.contextmanager
def _mapping(cores: int) -> Iterator[Callable[..., Iterator[Measurement]]]:
    """A `map` that uses so many cores."""
    if cores <= 1:
        yield map
        return
    pool = ProcessPoolExecutor(cores, max_tasks_per_child=sys.maxsize)  # spawned, and not forked
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def _measure(run: StudyRun, comm: object) -> Measurement:
    result = _solve(run, comm)
    if not result.success:
        raise RuntimeError(f"{run} ended early: {result.message}")
    effort = int(result.nfev), int(result.nit), result.stats.seconds, result.stats.peak_pool
    return Measurement(*effort, result.fun, result.bound)


def _simulated_cluster(
    run: StudyRun, finished: Mapping[StudyRun, Measurement]
) -> bb.SimulatedCluster:
    """A simplex costs what it did on one real processor, so the machine's noise cancels out."""
    alone = finished[attrs.evolve(run, balancing=BALANCINGS[0], processors=1, simulated=False)]
    bounded = 2 * alone.bisections + math.factorial(catalogue.get(run.problem).dimension)
    return bb.SimulatedCluster(run.processors, task_seconds=alone.seconds / bounded)


def _solve(run: StudyRun, comm: object, node_limit: int | None = None) -> Any:
    problem = catalogue.get(run.problem)
    with warnings.catch_warnings():  # the study counts work, so a coarse accuracy is no mistake
        warnings.simplefilter("ignore", ScaleWarning)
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
            comm=comm,
            node_limit=node_limit,
            progress=False,
        )
    if result.status == "interrupted":
        raise KeyboardInterrupt
    return result
