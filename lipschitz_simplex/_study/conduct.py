"""The study from start to finish: decide what is real and what simulated, run it, write it up."""

import contextlib
import importlib.util
import signal
from collections.abc import Mapping
from pathlib import Path

from lipschitz_simplex._jit.cores import available_cores
from lipschitz_simplex._study.averages import average
from lipschitz_simplex._study.journal import Measurement, read_journal
from lipschitz_simplex._study.launch import find_mpiexec, launch
from lipschitz_simplex._study.measure import measure_missing, ranks_launched
from lipschitz_simplex._study.plan import BALANCINGS, Plan, Run
from lipschitz_simplex._study.progress import Progress, say
from lipschitz_simplex._study.summary import summarize
from lipschitz_simplex._study.tables import write_runs, write_tables


def conduct(plan: Plan, folder: Path, cores: int | None) -> None:
    """Run or resume the study in `folder`, with real ranks up to `cores`."""
    journal = folder / "journal.jsonl"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop our ranks as Ctrl-C does
    try:
        if (ranks := ranks_launched()) > 1:
            _contribute(plan, ranks, journal)
            return
        simulated = _choose_simulated(plan, cores or available_cores(), read_journal(journal))
        finished = _run_all(plan, simulated, journal)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command resumes the study.") from None
    _write_up(plan, simulated, finished, folder)


def _contribute(plan: Plan, ranks: int, journal: Path) -> None:
    """Under the user's own launcher, as on a cluster, make just the runs on that many ranks."""
    runs = list(plan.runs(ranks, simulated=False))
    with contextlib.closing(Progress(runs, journal)) as progress:
        measure_missing(runs, journal, progress.advance)
    say(f"The runs on {ranks} ranks are done. Run the study without a launcher to complete it.")


def _choose_simulated(
    plan: Plan, cores: int, finished: Mapping[Run, Measurement]
) -> dict[int, bool]:
    """For each processor count, whether it has to be simulated."""
    if cores > 1 and len(plan.processors) > 1 and find_mpiexec() is None:
        say("With no mpiexec, all parallel runs are simulated. To get one: pip install mpich")
        cores = 1
    return {
        count: count > cores and any(run not in finished for run in plan.runs(count, False))
        for count in plan.processors
    }


def _run_all(plan: Plan, simulated: Mapping[int, bool], journal: Path) -> dict[Run, Measurement]:
    real = {count: list(plan.runs(count, False)) for count in simulated if not simulated[count]}
    counts = [count for count in simulated if simulated[count]]
    virtual = [run for count in [1, *counts] if counts for run in plan.runs(count, True)]
    runs = [*(run for stage in real.values() for run in stage), *virtual]
    with contextlib.closing(Progress(runs, journal)) as progress:
        measure_missing(real.pop(1), journal, progress.advance)
        for count, stage in real.items():
            if not read_journal(journal).keys() >= set(stage):
                launch(str(find_mpiexec()), count, plan, journal, progress.catch_up)
        measure_missing(virtual, journal, progress.advance)
    finished = read_journal(journal)
    return {run: finished[run] for run in runs}


def _write_up(
    plan: Plan, simulated: Mapping[int, bool], finished: Mapping[Run, Measurement], folder: Path
) -> None:
    results = {name: average(plan, finished, name, simulated) for name in BALANCINGS}
    write_runs(finished, folder / "runs.csv")
    write_tables(results, folder)
    summary = summarize(plan, results)
    (folder / "summary.md").write_text(summary, encoding="utf-8")
    if importlib.util.find_spec("matplotlib"):
        from lipschitz_simplex._study.figures import write_figures

        write_figures(results, folder)
    else:
        say("For the figures, pip install matplotlib and run the same command again.")
    print(summary, end="")
    say(f"The results are in {folder.resolve()}")
