"""The study from start to finish: decide what is real and what simulated, run it, write it up."""

import contextlib
import importlib.util
import json
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import attrs
from tqdm import tqdm

import bbtemplate as bb
from lipschitz_simplex._study.averages import average
from lipschitz_simplex._study.journal import Measurement, read_journal
from lipschitz_simplex._study.measure import measure_missing, ranks_launched, simulate_missing
from lipschitz_simplex._study.plan import BALANCINGS, StudyPlan, StudyRun
from lipschitz_simplex._study.summary import summarize
from lipschitz_simplex._study.tables import write_runs, write_tables

_LOOK_EVERY = 0.5  # seconds
_LINE_EVERY = 10.0  # seconds between lines of progress in a log


def conduct(plan: StudyPlan, folder: Path, cores: int | None) -> None:
    """Run or resume the study in `folder`, with real ranks up to `cores`."""
    journal = folder / "journal.jsonl"
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # stop our ranks as Ctrl-C does
    try:
        if (ranks := ranks_launched()) > 1:
            _contribute(plan, ranks, journal)
            return
        cores = cores or bb.available_cores()
        simulated = _choose_simulated(plan, cores, read_journal(journal))
        finished = _run_all(plan, simulated, journal, cores)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("The same command resumes the study.") from None
    _write_up(plan, simulated, finished, folder)


def _contribute(plan: StudyPlan, ranks: int, journal: Path) -> None:
    """Under the user's own launcher, as on a cluster, make just the runs on that many ranks."""
    runs = list(plan.runs(ranks, simulated=False))
    with contextlib.closing(RunCounter(runs, journal)) as progress:
        measure_missing(runs, journal, progress.advance)
    say(f"The runs on {ranks} ranks are done. Run the study without a launcher to complete it.")


def _choose_simulated(
    plan: StudyPlan, cores: int, finished: Mapping[StudyRun, Measurement]
) -> dict[int, bool]:
    """For each processor count, whether it has to be simulated."""
    if cores > 1 and len(plan.processors) > 1 and find_mpiexec() is None:
        say("With no mpiexec, all parallel runs are simulated. To get one: pip install mpich")
        cores = 1
    return {
        count: count > cores and any(run not in finished for run in plan.runs(count, False))
        for count in plan.processors
    }


def _run_all(
    plan: StudyPlan, simulated: Mapping[int, bool], journal: Path, cores: int
) -> dict[StudyRun, Measurement]:
    real = {count: list(plan.runs(count, False)) for count in simulated if not simulated[count]}
    counts = [count for count in simulated if simulated[count]]
    virtual = [run for count in [1, *counts] if counts for run in plan.runs(count, True)]
    runs = [*(run for stage in real.values() for run in stage), *virtual]
    with contextlib.closing(RunCounter(runs, journal)) as progress:
        measure_missing(real.pop(1), journal, progress.advance)
        for count, stage in real.items():
            if not read_journal(journal).keys() >= set(stage):
                launch(str(find_mpiexec()), count, plan, journal, progress.catch_up)
        simulate_missing(virtual, journal, progress.advance, min(cores, bb.available_cores()))
    finished = read_journal(journal)
    return {run: finished[run] for run in runs}


def _write_up(
    plan: StudyPlan,
    simulated: Mapping[int, bool],
    finished: Mapping[StudyRun, Measurement],
    folder: Path,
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


def find_mpiexec() -> str | None:
    """The one that came with this environment's MPI, otherwise the one on the PATH."""
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def launch(
    mpiexec: str, ranks: int, plan: StudyPlan, journal: Path, look: Callable[[], None]
) -> None:
    """Have `ranks` ranks make their runs, and call `look` now and then until they have."""
    arguments = [str(journal), str(ranks), json.dumps(attrs.asdict(plan))]
    command = [mpiexec, "-n", str(ranks), sys.executable, "-m", str(__package__), *arguments]
    with tempfile.TemporaryFile("w+", errors="replace") as output:
        job = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            while job.poll() is None:
                time.sleep(_LOOK_EVERY)
                look()
        finally:
            job.terminate()
            job.wait()
        if job.returncode:
            output.seek(0)
            raise bb.ParallelError(
                f"{mpiexec} -n {ranks} failed. With --cores {ranks - 1} the study simulates that "
                f"many instead. It said:\n{output.read().strip()}"
            )


def say(message: str) -> None:
    if bb.is_main_rank():
        print(message, file=sys.stderr, flush=True)


class RunCounter:
    """Counts finished runs on stderr: as a bar on a terminal, in occasional lines elsewhere."""

    def __init__(self, runs: Sequence[StudyRun], journal: Path) -> None:
        self._journal = journal
        self._total = len(runs)
        self._missing = set(runs) - read_journal(journal).keys()
        self._next_line = 0.0
        done = self._total - len(self._missing)
        if done:
            say(f"Resuming: {done} of {self._total} runs are in {journal}")
        hidden = not (bb.is_main_rank() and sys.stderr.isatty())
        self._bar = tqdm(total=self._total, initial=done, unit="run", leave=False, disable=hidden)

    def close(self) -> None:
        self._bar.close()

    def advance(self, run: StudyRun) -> None:
        self._missing.discard(run)
        where = f"{run.problem} on {run.processors} {'simulated' if run.simulated else 'real'}"
        self._bar.set_postfix_str(where, refresh=False)
        self._bar.update()
        if self._bar.disable and time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _LINE_EVERY
            say(f"Run {self._total - len(self._missing)} of {self._total}: {where}")

    def catch_up(self) -> None:
        """Count what other processes have finished."""
        for run in read_journal(self._journal):
            if run in self._missing:
                self.advance(run)
