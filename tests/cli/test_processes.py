"""The command as real processes: alone, with workers, and under mpiexec."""

import signal
import subprocess
import sys
import time

import pytest

from tests.cli.conftest import strict_json

COMMAND = "-m", "lipschitz_simplex"


def python(*words, **options):
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200, **options)


@pytest.mark.parametrize("words", [["--help"], ["minimize", "--help"], ["list"]], ids=" ".join)
def test_help_and_list_load_no_compiler(words):
    done = python("-X", "importtime", *COMMAND, *words)
    assert done.returncode == 0
    assert "rosenbrock" in done.stdout or "--var" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "bbtemplate" in loaded
    assert not loaded & {"numba", "llvmlite", "scipy", "matplotlib", "mpi4py"}


def test_a_run_stopped_under_mpiexec_prints_once_and_resumes_with_workers(mpiexec, tmp_path):
    solve = *COMMAND, "solve", "hartmann-3", "--atol", 0.1, "--json", "--checkpoint", tmp_path / "c"
    stopped = mpiexec(3, *solve, "--node-limit", 5000, timeout=200)
    before = strict_json(stopped.stdout)
    assert (stopped.returncode, before["status"], before["ranks"]) == (3, "node_limit", 3)
    resumed = python(*solve, "--workers", 2)
    after = strict_json(resumed.stdout)
    assert (resumed.returncode, after["status"], after["ranks"]) == (0, "optimal", 2)
    assert after["fun"] <= 3.86278215 <= after["bound"]
    assert after["nodes"] > before["nodes"]


def test_only_one_rank_complains_or_helps(mpiexec):
    refused = mpiexec(2, *COMMAND, "solve", "nonsense")
    assert (refused.returncode, refused.stderr.count("error:")) == (2, 1)
    assert "Traceback" not in refused.stderr
    assert mpiexec(2, *COMMAND, "--help").stdout.count("usage:") == 1


def test_a_function_from_a_file_reaches_the_workers_and_cannot_spoil_the_json(tmp_path):
    (tmp_path / "model.py").write_text("def f(a, b):\n    print(a)\n    return abs(a - 1) + b * b")
    words = "model.py:f", "--var", "a,b=-2:2", "--lipschitz", 5, "--workers", 2, "--json"
    result = strict_json(python(*COMMAND, "minimize", *words, cwd=tmp_path).stdout)
    assert result["bound"] <= 0 <= result["fun"] <= 0.01


def test_ctrl_c_prints_the_best_so_far_and_exits_with_3(tmp_path):
    saved = tmp_path / "run.ckpt"
    words = "solve", "hartmann-3", "--atol", "1e-9", "--json", "--checkpoint", saved
    command = [sys.executable, *COMMAND, *words, "--checkpoint-every", "0.1", "--time-limit", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as job:
        while not saved.exists() and job.poll() is None:
            time.sleep(0.05)
        job.send_signal(signal.SIGINT)
        result = strict_json(job.communicate(timeout=60)[0])
    assert (job.returncode, result["status"]) == (3, "interrupted")
    assert result["bound"] is None or result["bound"] >= 3.86278215
