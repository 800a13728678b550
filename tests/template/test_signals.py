"""A signal loses little work, although a rule is in progress and the process is killed soon."""

import json
import os
import signal
import sys
import threading
import time

import pytest

import bbtemplate as bb

from .jobs import Slow
from .processes import job, run, said, started, wait_for_saves, wait_until

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals, and glibc's locks")


def get_stuck(process, flag, ranks):
    """Let the job bound a hundred tasks, and then wait until every rank is in a slow rule."""
    while json.loads(process.stdout.readline())["nodes"] < 100:
        pass
    flag.touch()
    wait_until(lambda: len(list(flag.parent.glob(f"{flag.name}-*"))) == ranks)
    return [int(each.name.split("-")[1]) for each in flag.parent.glob(f"{flag.name}-*")]


def assert_resumes_with_work_done(path):
    (resumed,) = run(job("stuck", checkpoint=path, node_limit=0))
    assert resumed["total"] > 3
    result = run(job("stuck", checkpoint=path))
    assert result == [{"status": "optimal", "value": 4095, "total": 8191}]


@pytest.mark.parametrize("how", ["asleep", "in compiled code"])
def test_a_signal_saves_without_waiting_for_the_rule(tmp_path, how):
    path, flag = tmp_path / "search.ckpt", tmp_path / "flag"
    with started(job("stuck", flag=flag, how=how, checkpoint=path)) as process:
        get_stuck(process, flag, 1)
        before = path.read_bytes()
        process.terminate()
        wait_until(lambda: path.read_bytes() != before, seconds=30)
    assert_resumes_with_work_done(path)


@pytest.mark.parametrize("how", ["asleep", "catching"])
def test_a_rank_that_open_mpi_will_kill_leaves_its_rule(launcher, tmp_path, monkeypatch, how):
    """The signal goes to the ranks themselves, so that a loaded machine has time enough."""
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", "0")  # under any launcher
    path, flag = tmp_path / "search.ckpt", tmp_path / "flag"
    arguments = job("stuck", flag=flag, how=how, checkpoint=path)
    with started(arguments, prefix=[launcher, "-n", "2"]) as process:
        for pid in get_stuck(process, flag, 2):
            os.kill(pid, signal.SIGTERM)
        out, _ = process.communicate(timeout=40)
    statuses = [line["status"] for line in said(out) if "status" in line]
    assert statuses == (["interrupted"] * 2 if how == "asleep" else [])
    assert_resumes_with_work_done(path)


@pytest.mark.parametrize("numbers", [["SIGTERM"], ["SIGUSR1", "SIGTERM"]])
def test_a_rule_is_left_although_another_thread_took_the_signal(tmp_path, monkeypatch, numbers):
    """Then the rule sleeps on, and Python has no occasion to run the handler."""
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", "0")
    slept = []

    def take_signals():
        for name in numbers:
            time.sleep(0.2)
            signal.pthread_kill(threading.get_ident(), getattr(signal, name))

    class Asleep(Slow):
        def branch(self, task):
            threading.Thread(target=take_signals).start()
            slept.append(time.sleep(30))
            return []

    result = bb.solve(Asleep(depth=3), checkpoint=tmp_path / "search.ckpt", comm=None)
    assert (result.status, slept) == ("interrupted", [])


def test_sigusr1_to_the_launcher_ends_the_job_in_good_order(launcher, tmp_path):
    path = tmp_path / "search.ckpt"
    arguments = job("slow", problem={"depth": 12, "pause": 0.01}, checkpoint=path)
    with started(arguments, prefix=[launcher, "-n", "2"]) as process:
        wait_for_saves(path, 1)
        process.send_signal(signal.SIGUSR1)
        out, err = process.communicate(timeout=60)
    assert [result["status"] for result in said(out)] == ["interrupted"] * 2, err
    (resumed,) = run(job("slow", problem={"depth": 12}, checkpoint=path))
    assert resumed["shares"] == [8191 - said(out)[0]["nodes"]]


def test_a_programs_own_use_of_sigusr1_goes_on(tmp_path):
    class Signalling(Slow):
        def roots(self):
            os.kill(os.getpid(), signal.SIGUSR1)
            return super().roots()

    heard = []
    previous = signal.signal(signal.SIGUSR1, lambda *_: heard.append(True))
    try:
        result = bb.solve(Signalling(depth=3), checkpoint=tmp_path / "search.ckpt")
    finally:
        signal.signal(signal.SIGUSR1, previous)
    assert (result.status, heard, signal.set_wakeup_fd(-1)) == ("optimal", [True], -1)
