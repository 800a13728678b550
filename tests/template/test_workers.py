import os
import signal
import threading

import pytest

import bbtemplate as bb

from .jobs import Slow
from .processes import (
    alive,
    descendants,
    job,
    kill,
    needs_signals,
    run,
    said,
    started,
    wait_for_saves,
    wait_until,
)
from .trees import Batch, Single, Tree, assert_solved


@needs_signals
@pytest.mark.parametrize(
    ("kind", "workers", "balancing"),
    [(Single, 2, "steal"), (Batch, 4, "steal"), (Single, 3, "static"), (Batch, 2, "static-shared")],
)
def test_workers_match_brute_force_and_none_outlives_the_run(kind, workers, balancing):
    tree, before = Tree(workers, size=2000).unprunable(), descendants(os.getpid())
    result = bb.solve(kind(tree), workers=workers, balancing=balancing)
    assert_solved(result, tree)
    assert result.stats.nodes == 2000
    assert len(result.stats.ranks) == workers
    assert result.stats.ranks[-1].nodes > 0
    assert descendants(os.getpid()) == before


SCRIPT = """
import json, multiprocessing, typing
import bbtemplate as bb

multiprocessing.set_start_method("spawn")
LEAF = 256

class Node(typing.NamedTuple):
    number: int
    def is_leaf(self):
        return self.number >= LEAF

class Mine(bb.Problem):
    sense = "min"
    def __init__(self, cost): self.cost = cost
    def roots(self): return [Node(1)]
    def bound(self, task): return -1
    def branch(self, task):
        return [] if task.is_leaf() else [Node(2 * task.number), Node(2 * task.number + 1)]
    def candidate(self, task):
        return (self.cost(task.number), task) if task.is_leaf() else None

method = Node.is_leaf
result = bb.solve(Mine(lambda number: abs(number - 500)), workers=2, balancing="static")
print(json.dumps({
    "solution": result.solution.number,
    "same class": type(result.solution) is Node and Node.is_leaf is method,
}))
"""


def test_a_script_needs_no_guard_and_may_use_lambdas_and_its_own_classes():
    assert run(["-c", SCRIPT]) == [{"solution": 500, "same class": True}]


class Misbehaving(Slow):
    def __init__(self, deed):
        super().__init__(depth=40)
        self.deed, self.home = deed, os.getpid()

    def bound(self, task):
        if os.getpid() != self.home:
            self.deed()
        return super().bound(task)


@needs_signals
def test_a_worker_that_dies_is_an_error():
    with pytest.raises(bb.ParallelError, match="killed by signal 9"):
        bb.solve(Misbehaving(lambda: os.kill(os.getpid(), signal.SIGKILL)), workers=3)


def test_a_workers_exception_keeps_its_type_and_its_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        bb.solve(Misbehaving(lambda: 1 / 0), workers=2)
    assert "self.deed()" in str(caught.value.__cause__)


def test_what_cannot_be_pickled_is_named():
    class Locked(Slow):
        def roots(self):
            return [(1, threading.Lock()), (1, threading.Lock())]

    with pytest.raises(bb.ParallelError, match="a task or a solution cannot be pickled"):
        bb.solve(Locked(), workers=2)
    with pytest.raises(bb.ParallelError, match="the problem cannot be pickled"):
        bb.solve(Misbehaving(threading.Lock()), workers=2)


def test_tasks_of_megabytes_travel():
    assert bb.solve(Slow(depth=6, pause=0.002, ballast=5_000_000), workers=3).stats.nodes == 127


@needs_signals
def test_workers_end_when_their_parent_is_killed_and_the_run_resumes(tmp_path):
    path = tmp_path / "search.ckpt"
    options = {"checkpoint": path, "checkpoint_every": 0.05}
    with started(job("slow", problem={"depth": 12, "pause": 0.01}, workers=3, **options)) as parent:
        wait_for_saves(path, 3)
        workers = descendants(parent.pid)
        assert len(workers) == 2
        kill([parent.pid], signal.SIGKILL)
        wait_until(lambda: not alive(workers))
    assert bb.solve(Slow(depth=12), workers=2, **options).stats.nodes == 8191


@needs_signals
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_all_processes_gives_a_result_and_a_checkpoint(tmp_path, workers, number):
    path = tmp_path / "search.ckpt"
    arguments = job("slow", problem={"depth": 12, "pause": 0.01}, workers=workers, checkpoint=path)
    with started(arguments) as parent:
        wait_for_saves(path, 1)
        os.killpg(parent.pid, number)
        out, err = parent.communicate(timeout=60)
    (result,) = said(out)
    assert (result["status"], result["bound"], err) == ("interrupted", 10**15, "")
    resumed = bb.solve(Slow(depth=12), checkpoint=path)
    assert resumed.stats.ranks[0].nodes == 8191 - result["nodes"]
