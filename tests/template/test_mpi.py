"""Real MPI jobs. MPI is never started in the process of pytest itself."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from .processes import (
    ROOT,
    descendants,
    job,
    kill,
    needs_signals,
    run,
    said,
    started,
    wait_for_saves,
)


@pytest.fixture
def ranks(mpiexec):
    def run_job(count, name="slow", **options):
        done = mpiexec(count, *job(name, **options), cwd=ROOT)
        assert done.returncode == 0, done.stderr
        assert [line for line in done.stderr.splitlines() if "Resuming" not in line] == []
        assert len(said(done.stdout)) == count
        return said(done.stdout)

    return run_job


@pytest.mark.parametrize("count", [2, 3, 5])
def test_many_solves_on_many_communicators_match_brute_force(ranks, count):
    assert ranks(count, "many_solves") == [{"done": True}] * count


@pytest.mark.parametrize("batch", [False, True])
def test_every_rank_searches_and_one_is_the_main_one(ranks, batch):
    results = ranks(3, problem={"depth": 8, "pause": 0.002}, batch=batch)
    assert sorted(result.pop("main") for result in results) == [False, False, True]
    assert results == results[:1] * 3
    assert (results[0]["status"], results[0]["value"], results[0]["nodes"]) == ("optimal", 255, 511)
    assert min(results[0]["shares"]) > 0


def test_tasks_of_megabytes_travel(ranks, tmp_path):
    problem = {"depth": 5, "pause": 0.002, "ballast": 3_000_000}
    result = ranks(3, problem=problem, checkpoint=tmp_path / "c", checkpoint_every=0.02)[0]
    assert (result["value"], result["nodes"]) == (31, 63)


def test_limits_hold_for_the_whole_job(ranks):
    result = ranks(3, problem={"depth": 40}, node_limit=1234)[0]
    assert (result["status"], result["nodes"], result["bound"]) == ("node_limit", 1234, 10**15)
    assert ranks(2, problem={"depth": 40}, time_limit=0.2)[0]["status"] == "time_limit"


def test_a_solve_within_a_rule_stays_on_its_rank(ranks):
    assert ranks(2, "solve_within_a_rule") == [{"status": "optimal"}] * 2


@pytest.mark.parametrize(("rank", "balancing"), [(0, "steal"), (2, "steal"), (1, "static")])
def test_an_exception_on_any_rank_ends_the_job_with_its_traceback(mpiexec, rank, balancing):
    arguments = job("slow", problem={"depth": 40, "fail_on": rank}, balancing=balancing)
    done = mpiexec(3, *arguments, cwd=ROOT)
    assert done.returncode != 0
    assert 'raise KeyError("planted failure")' in done.stderr


def test_a_rank_that_dies_between_solves_takes_the_job_with_it(mpiexec):
    done = mpiexec(2, *job("die_between_solves"), cwd=ROOT)
    assert done.returncode != 0
    assert "planted failure" in done.stderr


@needs_signals
@pytest.mark.parametrize(("before", "after", "batch"), [(2, 5, False), (5, 3, True), (3, 1, False)])
def test_a_job_killed_outright_resumes_on_any_number_of_ranks(
    launcher, ranks, tmp_path, before, after, batch
):
    path = tmp_path / "search.ckpt"
    options = {"checkpoint": path, "checkpoint_every": 0.05, "batch": batch}
    arguments = job("slow", problem={"depth": 12, "pause": 0.01}, **options)
    with started(arguments, prefix=[launcher, "-n", str(before)]) as process:
        wait_for_saves(path, 5)
        kill([*descendants(process.pid), process.pid], signal.SIGKILL)
    result = ranks(after, problem={"depth": 12}, **options)[0]
    assert (result["status"], result["value"], result["nodes"]) == ("optimal", 4095, 8191)
    assert sum(result["shares"]) < 8191


@needs_signals
def test_sigterm_to_one_rank_saves_the_whole_job(launcher, tmp_path):
    path = tmp_path / "search.ckpt"
    arguments = job("slow", problem={"depth": 12, "pause": 0.01}, checkpoint=path)
    with started(arguments, prefix=[launcher, "-n", "3"]) as process:
        wait_for_saves(path, 1)
        kill(descendants(process.pid)[-1:], signal.SIGTERM)
        out, err = process.communicate(timeout=60)
    assert [result["status"] for result in said(out)] == ["interrupted"] * 3, err
    (resumed,) = run(job("slow", problem={"depth": 12}, checkpoint=path))
    assert resumed["shares"] == [8191 - said(out)[0]["nodes"]]


def alone_but_told_otherwise(**environment):
    environment |= {"MV2_COMM_WORLD_RANK": "0", "MV2_COMM_WORLD_SIZE": "4"}
    command = [sys.executable, *job("slow")]
    options = {"capture_output": True, "text": True, "timeout": 60, "cwd": ROOT}
    return subprocess.run(command, env=os.environ | environment, **options).stderr


def test_a_launcher_of_another_mpi_is_detected(launcher):
    assert "each believes that it is rank 0" in alone_but_told_otherwise()


def test_open_mpis_launcher_is_detected_before_mpich_can_abort():
    if not any(Path(sys.prefix).glob("lib/python*/site-packages/mpich-*")):
        pytest.skip("needs the mpich wheel")
    told = alone_but_told_otherwise(OMPI_COMM_WORLD_RANK="0", OMPI_COMM_WORLD_SIZE="2")
    assert "the launcher is Open MPI's" in told


def test_a_launcher_without_a_library_says_what_to_install(tmp_path):
    assert "pip install mpich" in alone_but_told_otherwise(MPI4PY_LIBMPI=str(tmp_path / "none.so"))


def test_a_sequential_run_loads_neither_mpi_nor_other_heavy_packages():
    code = (
        "import sys, bbtemplate, tests.template.jobs as jobs; jobs.slow();"
        "heavy = {'mpi4py', 'tqdm', 'cloudpickle', 'scipy', 'numba', 'matplotlib'};"
        "jobs.say(loaded=sorted(heavy & set(sys.modules)))"
    )
    assert run(["-c", code])[1] == {"loaded": []}
