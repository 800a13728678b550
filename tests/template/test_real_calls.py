"""The calls of `map` on real ranks, workers and executors."""

import ctypes
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.pool import ThreadPool

import pytest

import bbtemplate as bb
from bbtemplate._job.calls.dispatcher import CallCost, Responsiveness
from bbtemplate._transport.base import Solo

from .costly import Highest, Line, logged
from .jobs import Slow
from .processes import ROOT, job, needs_signals, said, started, wait_until
from .test_calls import Using


def test_costly_calls_go_to_all_mpi_ranks_and_each_is_made_once(mpiexec, tmp_path):
    line = {"length": 80, "pause": 0.01, "log": tmp_path / "log"}
    done = mpiexec(3, *job("costly", line=line), cwd=ROOT)
    expected = {"status": "optimal", "value": max(Line(80).heights), "calls": 81, "known": 81}
    assert said(done.stdout) == [expected] * 3, done.stderr
    places, processes = logged(line["log"])
    assert (sorted(places), len(processes)) == (list(range(81)), 3)


@needs_signals
def test_ctrl_c_keeps_the_answers_of_all_calls_that_workers_have_made(tmp_path):
    line = {"length": 5000, "pause": 0.02, "log": tmp_path / "log"}
    with started(job("costly", line=line, workers=3)) as parent:
        wait_until(lambda: len(logged(line["log"])[1]) == 3)
        os.killpg(parent.pid, signal.SIGINT)
        out, err = parent.communicate(timeout=60)
    (result,) = said(out)
    assert (result["status"], err) == ("interrupted", "")
    assert result["calls"] == result["known"] == len(set(logged(line["log"])[0]))


def test_a_long_call_on_rank_0_holds_up_no_other_call(tmp_path):
    home = os.getpid()

    def call(item):
        if os.getpid() == home:
            assert threading.current_thread() is threading.main_thread()
            wait_until(lambda: len(list(tmp_path.iterdir())) == 9)
        (tmp_path / str(item)).touch()

    problem = Using(lambda problem: list(problem.map(call, range(10))))
    bb.solve(problem, workers=2, balancing="calls")
    assert len(list(tmp_path.iterdir())) == 10


def test_a_worker_that_dies_in_a_call_is_an_error():
    home = os.getpid()
    deed = lambda p: list(p.map(lambda _: os.getpid() == home or os._exit(7), range(9)))  # noqa: E731
    with pytest.raises(bb.ParallelError, match="exited with code 7"):
        bb.solve(Using(deed), workers=2, balancing="calls")


@pytest.mark.skipif(os.name != "posix", reason="needs usleep")
def test_rank_0_of_many_stops_making_calls_that_hold_the_interpreter_lock():
    few, many, sleep_with_lock = Responsiveness(2), Responsiveness(16), ctypes.PyDLL(None).usleep
    for _ in range(3):
        _, unattended = Solo().serve_during(lambda: sleep_with_lock(30_000), lambda: None)
        few.record(0.03, unattended)
        many.record(0.03, unattended)
    assert few.allows_own_calls
    assert not many.allows_own_calls


def test_a_slow_first_call_and_one_delay_do_not_make_calls_costly():
    cost = CallCost(is_costly=False)
    for rank, seconds in [(0, 9.0), (1, 9.0), (0, 1e-5), (1, 0.5), *[(0, 1e-5)] * 6]:
        assert not cost.is_known
        cost.record(rank, seconds)
    assert cost.is_low


@pytest.fixture(params=["executor", "its map", "pool's map", "function", "built-in map", "loky"])
def pool(request):
    if request.param == "loky":
        with pytest.importorskip("loky").ProcessPoolExecutor(2) as executor:
            yield executor
        return
    with ThreadPoolExecutor(3) as executor, ThreadPool(3) as threads:
        yield {
            "executor": executor,
            "its map": executor.map,
            "pool's map": threads.map,
            "function": lambda function, items: threads.map(function, items),
            "built-in map": map,
        }[request.param]


def test_a_users_pool_keeps_the_budget_and_loses_no_answer_to_an_exception(pool, tmp_path):
    line = Line(100, log=tmp_path / "log", fail_at=37)
    options = {"workers": pool, "checkpoint": tmp_path / "c"}
    assert bb.solve(Highest(line), budgets={"calls": 6}, **options).status == "budget_limit"
    assert len(logged(line.log)[0]) == 6
    with pytest.raises(KeyError, match="planted failure") as caught:
        bb.solve(Highest(line), **options)
    assert "in height" in str(caught.getrepr(style="native"))
    line.fail_at = None
    assert bb.solve(Highest(line), **options).value == max(line.heights)
    assert sorted(logged(line.log)[0]) == list(range(101))


def test_the_size_of_an_unknown_pool_is_measured():
    def deed(problem):
        list(problem.map(time.sleep, [0.05] * 60))
        assert 3 <= problem.map_width <= 12

    with ThreadPoolExecutor(12) as executor:
        bb.solve(Using(deed), workers=lambda function, items: executor.map(function, items))


def test_a_pool_that_gets_no_call_is_pointed_out(recwarn):
    with ThreadPoolExecutor(2) as executor:
        bb.solve(Highest(Line()), workers=executor)
        assert not recwarn
        assert bb.solve(Slow(depth=3), workers=executor).value == 7
    assert ["has had nothing to do" in str(warning.message) for warning in recwarn] == [True]


def test_a_map_that_returns_futures_is_refused():
    with ThreadPoolExecutor(1) as executor, pytest.raises(bb.OptionError, match="its executor"):
        bb.solve(Highest(Line()), workers=lambda f, items: [executor.submit(f, i) for i in items])
