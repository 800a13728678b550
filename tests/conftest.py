import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# Machine code from the first call. Set it to "python" to run the same tests on the other tier.
os.environ.setdefault("LIPSCHITZ_SIMPLEX_KERNELS", "compiled")


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark instances beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "instances").is_dir():
        pytest.skip("the benchmark instances in ../shared are not part of the checkout")
    return folder


@pytest.fixture(scope="session")
def launcher():
    """The mpiexec beside the interpreter, or else the system's."""
    found = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if found is None:
        pytest.skip("no mpiexec: install the mpich extra")
    return found


@pytest.fixture
def mpiexec(launcher):
    """Runs Python on some ranks, and fails the test if they take too long."""

    def run(ranks, *arguments, timeout=60, **options):
        command = [launcher, "-n", str(ranks), sys.executable, *map(str, arguments)]
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(
            command, text=True, start_new_session=True, **pipes, **options
        ) as job:
            try:
                out, err = job.communicate(timeout=timeout)
            except subprocess.TimeoutExpired:
                os.killpg(job.pid, signal.SIGKILL)
                pytest.fail(f"{command} did not end within {timeout} s")
        return subprocess.CompletedProcess(command, job.returncode, out, err)

    return run
