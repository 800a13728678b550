"""The one call that runs a search."""

import os
from collections.abc import Mapping
from typing import Any

from bbtemplate._job.launch import launch
from bbtemplate._options import Callback, MemoryCheckpoint, Selection, Workers, settle
from bbtemplate._problem import AnyProblem, Solution
from bbtemplate._result import Result


def solve(
    problem: AnyProblem[Solution],
    *,
    selection: Selection = "auto",
    abs_gap: float = 0.0,
    rel_gap: float = 0.0,
    time_limit: float | None = None,
    node_limit: int | None = None,
    budgets: Mapping[str, int] | None = None,
    target: float | None = None,
    cutoff: float | None = None,
    incumbent: tuple[float, Solution] | float | None = None,
    keep: int | None = None,
    within: float | None = None,
    callback: Callback | None = None,
    report_every: float = 0.1,
    progress: bool | None = None,
    batch_size: int | None = None,
    memory_budget: int = 256 * 2**20,
    comm: Any = "auto",
    workers: Workers = 1,
    balancing: str = "auto",
    checkpoint: str | os.PathLike[str] | MemoryCheckpoint | None = None,
    checkpoint_every: float = 60.0,
    resume: str = "checked",
    compile: bool = False,
    record_path: bool = False,
) -> Result[Solution]:
    """Find the best solution of `problem`, and a bound that no solution beats.

    A sequential search is deterministic. Under an MPI launcher every rank makes the same call and
    gets the same result. Ctrl-C ends the search early, with a result. Limits hold for the job as a
    whole, and count from the start of this run, not of the runs it resumes. A rule's own exceptions
    pass through, from other ranks too if they pickle.

    Args:
        problem: An instance of a `Problem` or a `BatchProblem`.
        selection: Which open task is branched next: `"best"`, `"depth"`, `"breadth"`,
            `"priority"` (by the problem's own rule), `"beam"` (ever wider beams, until one proves
            the optimum) or a `Queue`. The default, `"auto"`, is best first, but plunges to a leaf
            from time to time, and goes depth first if memory is short. If the problem has a
            `dominance` rule, it takes turns with beams.
        abs_gap: Accept a solution that is proved to be this close to the optimum.
        rel_gap: The same, as a fraction of the solution's value, from 0 to 1. Either gap suffices.
        time_limit: Stop after this many seconds. A running rule is cut short only at `spend`.
        node_limit: Bound at most this many tasks.
        budgets: The most that the rules may `spend`, by name.
        target: Stop at a solution that is at least this good.
        cutoff: Look only for solutions that are better than this. If there is none, the status
            is `"cutoff"`.
        incumbent: A `(value, solution)` to start from, or just a value that is known to be
            attainable; `solution` is then None unless the search does better.
        keep: Find this many best solutions, not just one.
        within: Find all solutions this close to the optimum, or with `keep` the best of them.
        callback: Gets a `Progress` on rank 0: at each new incumbent, every `report_every`
            seconds, and at the end. Returning True stops the search.
        report_every: Seconds between reports to the callback and the progress line.
        progress: Whether to show a line on stderr. By default, on a terminal or in a notebook.
        batch_size: Overrides the `batch_size` of a `BatchProblem`; 1 gives the textbook order.
        memory_budget: Bytes that a rank may use for the pool of `"auto"`, and again for the
            dominance table. Its beams may use as much again.
        comm: `"auto"` is `COMM_WORLD` under an MPI launcher, and None is never MPI; or an mpi4py
            communicator, or a `SimulatedCluster`.
        workers: How many local processes search, this one included; -1 is one for each core.
            Needs no MPI, and cannot be combined with it. Or an executor, a Dask `Client` or a
            function like `map`, for the calls that the rules make through `Problem.map`.
        balancing: `"steal"`, where idle ranks take tasks from busy ones; `"calls"`, where rank 0
            searches and all ranks make the calls of `map`; `"static"`, where ranks search their
            first share alone; or `"static-shared"`, which also shares incumbents. The default,
            `"auto"`, is `"calls"` if they are measured to be costly, and otherwise `"steal"`; but
            with a `dominance` rule, each task goes to the rank that owns its state.
        checkpoint: A path that is written as the run goes, and resumed from if it exists; or
            a `MemoryCheckpoint`.
        checkpoint_every: Seconds between checkpoints.
        resume: `"checked"` resumes only a checkpoint of this very problem. `"anyway"` goes on
            although its data or rules differ, for when you know the change to be harmless.
        compile: Compile the rules of a `Problem` with numba.
        record_path: Keep the tasks from a root to the best solution of a `Problem`, for
            `result.path`.

    Returns:
        A `Result`.

    Raises:
        OptionError: An option has a value that makes no sense. An unknown one is a `TypeError`.
        RuleError: A rule returns something that the template cannot use.
        CheckpointError: The checkpoint cannot be written, or does not fit this run.
        ParallelError: The processes cannot be started, or one of them fails.

    Example:
        >>> import bbtemplate as bb
        >>> class Pick(bb.Problem):  # the largest of three numbers
        ...     sense = "max"
        ...     def roots(self): return [3, 9, 5]
        ...     def bound(self, task): return task
        ...     def branch(self, task): return []
        ...     def candidate(self, task): return task, f"take {task}"
        >>> bb.solve(Pick(), time_limit=10).solution
        'take 9'
        >>> bb.solve(Pick(), cutoff=9).status
        'cutoff'
    """
    options = {name: value for name, value in locals().items() if name != "problem"}
    return launch(problem, settle(problem, options))
