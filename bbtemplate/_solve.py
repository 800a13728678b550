"""The one call that runs a search."""

from typing import Unpack

from ._job.launch import launch
from ._options import Options, settle
from ._problem import AnyProblem, Solution
from ._result import Result


def solve(problem: AnyProblem[Solution], **options: Unpack[Options]) -> Result[Solution]:
    """Find the best solution of `problem`, and a bound that no solution beats.

    Under an MPI launcher every rank makes the same call and gets the same result. Ctrl-C ends the
    search early, with a result. Limits hold for the job as a whole, and count from the start of
    this run, not of the runs it resumes.

    Args:
        selection: Which open task is branched next: `"best"`, `"depth"`, `"breadth"`,
            `"priority"` (by the problem's own rule) or a `Queue`. The default, `"auto"`, dives to
            a first solution, then goes best first, and dives again while memory is short.
        abs_gap: Accept a solution that is proved to be this close to the optimum. Default 0.
        rel_gap: The same, as a fraction of the solution's value. Either gap suffices.
        time_limit: Stop after this many seconds.
        node_limit: Bound at most this many tasks.
        budgets: The most that the rules may `spend`, by name.
        target: Stop at a solution that is at least this good.
        incumbent: A `(value, solution)` to start from.
        keep: Find this many best solutions, not just one.
        within: Find all solutions this close to the optimum, or with `keep` the best of them.
        callback: Gets a `Progress` on rank 0: at each new incumbent, every `report_every`
            seconds (default 0.1), and at the end. Returning True stops the search.
        progress: Whether to show a line on stderr. By default, on a terminal or in a notebook.
        batch_size: Overrides the `batch_size` of a `BatchProblem`; 1 gives the textbook order.
        memory_budget: Bytes that a rank may use for the pool of `"auto"`, and again for the
            dominance table. Default 256 MiB.
        comm: `"auto"` is `COMM_WORLD` under an MPI launcher, and None is never MPI; or an mpi4py
            communicator, or a `SimulatedCluster`.
        workers: How many local processes search, this one included. Needs no MPI.
        balancing: `"steal"` (the default); `"static"`, where ranks search their first share
            alone; or `"static-shared"`, where they also exchange incumbents.
        checkpoint: A path that is written as the run goes, and resumed from if it exists.
        checkpoint_every: Seconds between checkpoints. Default 60.
    """
    return launch(problem, settle(problem, options))
