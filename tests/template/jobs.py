"""Programs that the tests run as whole processes: `python -m tests.template.jobs NAME [JSON]`.

Each rank prints what it got as a line of JSON.
"""

import contextlib
import ctypes
import json
import multiprocessing
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import bbtemplate as bb

from .costly import Highest, Line
from .trees import BALANCINGS, Batch, Single, Tree, assert_solved


def launched_rank():
    from mpi4py import MPI

    return MPI.COMM_WORLD.rank


class Slow(bb.Problem):
    """A full binary tree in heap numbering, whose best leaf is known and which no bound prunes."""

    sense = "max"

    def __init__(self, depth=9, pause=0.0, fail_on=None, ballast=0):
        self.leaves, self.pause, self.fail_on, self.ballast = 2**depth, pause, fail_on, ballast

    def fingerprint(self):
        return {"leaves": self.leaves}

    def roots(self):
        return [(1, bytes(self.ballast))]

    def bound(self, task):
        time.sleep(self.pause)
        if self.fail_on is not None and launched_rank() == self.fail_on:
            raise KeyError("planted failure")
        return 10**15

    def branch(self, task):
        node, ballast = task
        assert len(ballast) == self.ballast
        return [(2 * node, ballast), (2 * node + 1, ballast)] if node < self.leaves else []

    def candidate(self, task):
        return (task[0] * 37 % self.leaves, task[0]) if task[0] >= self.leaves else None


class SlowBatch(bb.BatchProblem):
    sense = "max"
    batch_size = 4

    def __init__(self, depth=9, pause=0.0):
        self.leaves, self.pause = 2**depth, pause

    def fingerprint(self):
        return {"leaves": self.leaves}

    def roots(self):
        return np.array([1])

    def bound(self, tasks):
        time.sleep(self.pause * len(tasks))
        return np.full(len(tasks), 10**15)

    def branch(self, tasks):
        parents = (tasks < self.leaves).nonzero()[0].repeat(2)
        return 2 * tasks[parents] + np.arange(len(parents)) % 2, parents

    def candidate(self, tasks):
        leaves = tasks[tasks >= self.leaves]
        return leaves * 37 % self.leaves, leaves


def say(**facts):
    os.write(1, (json.dumps(facts) + "\n").encode())


def slow(problem=None, batch=False, **options):
    result = bb.solve((SlowBatch if batch else Slow)(**problem or {}), **options)
    say(
        status=result.status,
        value=result.value,
        bound=result.bound,
        nodes=result.stats.nodes,
        shares=[rank.nodes for rank in result.stats.ranks],
        seconds=result.stats.seconds,
        main=bb.is_main_rank(),
    )


class Stuck(Slow):
    """Quick until the file `flag` is there. Then each rank stays in its next rule for a minute."""

    def __init__(self, flag=None, how=None):
        super().__init__(depth=12)
        self.flag, self.how = flag, how

    def bound(self, task):
        if self.flag:
            time.sleep(0.01)
            if os.path.exists(self.flag):
                Path(f"{self.flag}-{os.getpid()}").touch()
                self.flag = None
                self.stay()
        return 10**15

    def stay(self):
        if self.how == "in compiled code":  # no handler of Python's can run
            lock = ctypes.create_string_buffer(128)
            for _ in range(2):
                ctypes.CDLL(None).pthread_mutex_lock(lock)
        with contextlib.suppress(KeyboardInterrupt if self.how == "catching" else ()):
            time.sleep(60)


def stuck(flag=None, how=None, **options):
    from bbtemplate._job import saver

    def report(progress):
        say(nodes=progress.nodes)

    saver._SNAPSHOT_COST = 1  # or a loaded machine would make snapshots rare

    result = bb.solve(Stuck(flag, how), callback=report if flag else None, **options)
    say(status=result.status, value=result.value, total=result.stats.nodes)


def many_solves():
    """Many solves in one program, on the world and on parts of it, beside the user's messages."""
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    own = world.isend("mine", (world.rank + 1) % world.size, tag=0)
    part = world.Split(world.rank % 2)
    for seed in range(18):
        tree = Tree(seed, size=1 + 20 * seed, sense=("min", "max")[seed % 2])
        kind, balancing = (Single, Batch)[seed // 3 % 2], BALANCINGS[seed % 3]
        result = bb.solve(kind(tree), balancing=balancing)
        assert_solved(result, tree)
        assert len(result.stats.ranks) == world.size
        assert all(other == result for other in world.allgather(result))

        tree = Tree(seed + world.rank % 2)
        result = bb.solve(kind(tree), comm=part, balancing=balancing)
        assert_solved(result, tree)
        assert len(result.stats.ranks) == part.size
    assert world.recv() == "mine"
    own.wait()
    say(done=True)


def solve_within_a_rule():
    class Outer(Slow):
        def bound(self, task):
            assert_solved(bb.solve(Single(tree := Tree(task[0], size=20))), tree)
            return super().bound(task)

    say(status=bb.solve(Outer(depth=4)).status)


def die_between_solves():
    bb.solve(Slow(depth=3))
    if not bb.is_main_rank():
        raise KeyError("planted failure")
    bb.solve(Slow(depth=3))


def costly(line, **options):
    result = bb.solve(Highest(Line(**line)), **options)
    say(
        status=result.status,
        value=result.value,
        calls=result.stats.counts["calls"],
        known=len(result.memos["heights"]),
    )


def child(how, after):
    """Each rank starts a process that solves a problem of its own."""
    if after == "solve":
        slow()
    elif after == "own_mpi":
        launched_rank()
    command = [sys.executable, "-m", "tests.template.jobs", "slow"]
    if how == "fork":
        process = multiprocessing.get_context("fork").Process(target=slow)
        process.start()
        process.join()
    elif how == "shell":
        os.system(shlex.join(command))
    else:
        subprocess.run(command, check=True)


def without_idup():
    from mpi4py import MPI

    class Microsoft(MPI.Intracomm):
        def Idup(self):
            raise NotImplementedError

    result = bb.solve(Slow(depth=4), comm=Microsoft(MPI.COMM_WORLD))
    say(value=result.value, ranks=len(result.stats.ranks))


if __name__ == "__main__":
    globals()[sys.argv[1]](**json.loads(sys.argv[2]) if sys.argv[2:] else {})
