"""Starting real ranks: one mpiexec makes all the runs on one processor count."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import attrs

import bbtemplate as bb
from lipschitz_simplex._study.plan import Plan

_LOOK_EVERY = 0.5  # seconds


def find_mpiexec() -> str | None:
    """The one that came with this environment's MPI, otherwise the one on the PATH."""
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def launch(mpiexec: str, ranks: int, plan: Plan, journal: Path, look: Callable[[], None]) -> None:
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
