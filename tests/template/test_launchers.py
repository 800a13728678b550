"""Which processes are ranks. Slurm is imitated by its environment variables."""

import os
import subprocess
import sys

import pytest

import bbtemplate as bb
from bbtemplate._transport import launcher as environment

from .jobs import Slow
from .processes import ROOT, job, said

SRUN = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_TASK_PID": "99999999"}
TERMINAL = SRUN | {"SLURM_PTY_PORT": "40000"}


def shares(done):
    assert done.returncode == 0, done.stderr
    return sorted(len(result["shares"]) for result in said(done.stdout))


@pytest.mark.parametrize(
    ("how", "after", "flags"),
    [
        ("subprocess", "nothing", []),
        ("shell", "solve", []),
        ("fork", "solve", []),
        ("subprocess", "own_mpi", ["-pmi-port"]),
    ],
)
def test_a_child_of_a_rank_solves_alone(launcher, how, after, flags):
    if after == "own_mpi" and sys.platform != "linux":
        pytest.skip("needs /proc")
    if after == "nothing" and not is_mpichs(launcher):
        pytest.skip("Open MPI cannot tell a rank that has not started MPI from a wrapper script")
    done = launch(launcher, *flags, "-n", "2", sys.executable, *job("child", how=how, after=after))
    assert shares(done) == [1, 1] + [2, 2] * (after == "solve")


def is_mpichs(launcher):
    return b"HYDRA" in subprocess.check_output([launcher, "--version"])


def launch(launcher, *arguments):
    if "-pmi-port" in arguments and not is_mpichs(launcher):
        pytest.skip("needs MPICH's launcher")
    options = {"capture_output": True, "text": True, "timeout": 60, "cwd": ROOT}
    return subprocess.run([launcher, *arguments], stdin=subprocess.DEVNULL, **options)


@pytest.mark.parametrize("flags", [[], ["-pmi-port"]])
def test_a_wrapper_script_hands_its_place_on(launcher, flags):
    wrapper = ["sh", "-c", '"$@"; exit $?', "sh", sys.executable]
    done = launch(launcher, *flags, "-n", "2", *wrapper, *job("slow"))
    assert shares(done) == [2, 2]
    assert sorted(result["main"] for result in said(done.stdout)) == [False, True]


def test_a_lone_rank_may_use_workers_although_the_launcher_tells_no_size(launcher):
    done = launch(launcher, "-pmi-port", "-n", "1", sys.executable, *job("slow", workers=2))
    assert shares(done) == [2]


@pytest.mark.parametrize("plugin", [{}, {"PMI_RANK": "0", "PMI_SIZE": "4"}, {"PMIX_RANK": "0"}])
def test_a_command_in_a_slurm_terminal_is_no_rank(monkeypatch, plugin):
    monkeypatch.setattr(os, "environ", dict(os.environ) | TERMINAL | plugin)
    assert bb.is_main_rank()
    workers = 1 if plugin else 2
    assert len(bb.solve(Slow(depth=3), workers=workers).stats.ranks) == workers


@pytest.mark.parametrize(
    ("variables", "place"),
    [
        (SRUN, (0, 4)),
        (TERMINAL | {"SLURM_PROCID": "2"}, (2, 4)),
        (TERMINAL | {"SLURM_TASK_PID": str(os.getpid())}, (0, 4)),
        (TERMINAL | {"PMI_RANK": "0", "PMI_SIZE": "2", "MPI_LOCALRANKID": "0"}, (0, 2)),
        (TERMINAL | {"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2"}, (1, 2)),
    ],
)
def test_a_launcher_in_a_slurm_terminal_starts_ranks(monkeypatch, variables, place):
    monkeypatch.setattr(os, "environ", variables)
    assert environment.launched() == place


def test_srun_without_an_mpi_plugin_names_the_flag(launcher):
    options = {"capture_output": True, "text": True, "timeout": 60, "cwd": ROOT}
    done = subprocess.run([sys.executable, *job("slow")], env=os.environ | SRUN, **options)
    assert "srun --mpi=" in done.stderr
    assert "uninstall" not in done.stderr


def test_srun_with_the_wrong_plugin_names_the_right_one_before_mpi_can_abort(launcher):
    options = {"capture_output": True, "text": True, "timeout": 60, "cwd": ROOT}
    library = subprocess.run(
        [sys.executable, "-m", "mpi4py", "--mpi-lib-version"], **options
    ).stdout
    if "pypi.org/p/mpich" not in library and "Open MPI v5" not in library:
        pytest.skip("this library may speak both")
    wrong, right = ("pmi2", "pmix") if "Open MPI" in library else ("pmix", "pmi2")
    variables = os.environ | SRUN | {"SLURM_MPI_TYPE": wrong}
    done = subprocess.run([sys.executable, *job("slow")], env=variables, **options)
    assert f"does not speak {wrong}. Use `srun --mpi={right}`" in done.stderr
