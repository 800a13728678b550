import errno
import os
import pickle
import random
import shutil
import struct
import subprocess
import sys
import threading
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import bbtemplate as bb
from bbtemplate._values.digest import digest

from .jobs import Slow, SlowBatch
from .trees import KINDS, SELECTIONS, SENSES, Batch, Single, Tree, assert_solved

RELEASED = Path(__file__).parents[1] / "checkpoints"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_many_short_runs_add_up_to_one_long_one(kind, sense, path):
    tree, rng = Tree(0, sense=sense).unprunable(), random.Random(0)
    problem, seconds = kind(tree), 0
    for _ in range(200):
        options = {"node_limit": rng.randint(1, 25), "selection": rng.choice(SELECTIONS)}
        result = bb.solve(problem, checkpoint=path, **options)
        assert tree.covers(result.bound)
        seconds += result.stats.ranks[0].busy_seconds
        assert result.stats.seconds > seconds
        if result.status != "node_limit":
            break
    assert_solved(result, tree)
    assert sorted(problem.branched) == list(range(200))
    assert result.stats.nodes == result.stats.counts["branchings"] == 200
    assert problem.bounded.index(result.solution) + 1 >= result.stats.best_found_node > 0

    again = bb.solve(problem, checkpoint=path)
    assert (again.solution, again.stats.nodes) == (result.solution, 200)
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_a_tighter_gap_never_claims_more_than_was_proved(kind, sense, path):
    tree = Tree(4, size=500, sense=sense)
    loose = bb.solve(kind(tree), checkpoint=path, abs_gap=60, selection="depth")
    assert loose.value != tree.optimum
    with pytest.warns(bb.CheckpointWarning, match="starts again from the roots"):
        stopped = bb.solve(kind(tree), checkpoint=path, node_limit=1)
    assert stopped.status == "node_limit"
    assert tree.covers(stopped.bound)
    assert stopped.gap <= loose.gap
    assert_solved(bb.solve(kind(tree), checkpoint=path), tree)


@pytest.mark.parametrize("more", [{"keep": 5}, {"within": 10}])
def test_asking_a_checkpoint_for_more_solutions_finds_them_all(more, path):
    tree = Tree(4)
    bb.solve(Single(tree), checkpoint=path)
    with pytest.warns(bb.CheckpointWarning):
        resumed = bb.solve(Single(tree), checkpoint=path, **more)
    values = [
        [value for value, _ in r.solutions] for r in (resumed, bb.solve(Single(tree), **more))
    ]
    assert values[0] == values[1]


def assert_refused(problem, path, complaint):
    before = path.read_bytes()
    with pytest.raises(bb.CheckpointError, match=complaint):
        bb.solve(problem, checkpoint=path)
    assert path.read_bytes() == before


def test_a_damaged_foreign_or_newer_file_is_refused_and_left_alone(path):
    bb.solve(Slow(), checkpoint=path, node_limit=20)
    whole, start = path.read_bytes(), len(b"bbtemplate checkpoint\n")
    for length in [*range(60), *range(60, len(whole), 37), len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert_refused(Slow(), path, "truncated")
    for position in range(start + 4, len(whole), 29):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 1]) + whole[position + 1 :])
        assert_refused(Slow(), path, "corrupt")
    path.write_bytes(whole[:start] + struct.pack("<I", 99) + whole[start + 4 :])
    assert_refused(Slow(), path, "version 99.*Upgrade")
    for foreign in (b"my thesis\n", pickle.dumps([1])):
        path.write_bytes(foreign)
        assert_refused(Slow(), path, "not a bbtemplate checkpoint")


WEIGHTS = [1, 2, 3]


class Plain(bb.Problem):
    """Has no fingerprint of its own."""

    sense = "max"
    scale = 2

    def __init__(self, cost=lambda task: task, table=(0.5, 1.5)):
        self.cost, self.table, self.calls = cost, np.array(table), 0

    def roots(self):
        return range(3)

    def bound(self, task):
        self.calls += 1
        return 100

    def branch(self, task):
        return []

    def candidate(self, task):
        return self.scale * WEIGHTS[task] + self.cost(task), task


def test_a_different_problem_is_refused_with_the_difference(path, monkeypatch):
    problem = Plain()
    bb.solve(problem, checkpoint=path, node_limit=1)
    assert_refused(Slow(), path, "its class is 'Plain', not 'Slow'")
    assert_refused(Plain(table=(0.5, 1.6)), path, "differs in table")
    assert_refused(Plain(cost=lambda task: -task), path, "differs in cost")
    for owner, name, value in [
        (Plain, "sense", "min"),
        (Plain, "scale", 3),
        (sys.modules[__name__], "WEIGHTS", [1, 2, 4]),
    ]:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, value)
            assert_refused(Plain(), path, name)
    # The same object, with the calls it has counted, and a new one are both the same problem.
    assert bb.solve(problem, checkpoint=path, node_limit=1).stats.nodes == 2
    assert bb.solve(Plain(), checkpoint=path).stats.nodes == 3


def test_digests_are_the_same_in_every_process():
    code = (
        "from bbtemplate._values.digest import *; print(digest([{'a', 'b', 'c'}, {'x': object()}]))"
    )
    for seed in "12":
        environment = os.environ | {"PYTHONHASHSEED": seed}
        printed = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
        assert printed.strip() == digest([{"c", "b", "a"}, {"x": object()}])


@pytest.mark.parametrize("place", ["missing/search.ckpt", "."])
def test_an_unwritable_path_fails_before_any_work(tmp_path, place):
    problem = Single(Tree(0))
    with pytest.raises(bb.CheckpointError, match="cannot use"):
        bb.solve(problem, checkpoint=tmp_path / place)
    assert problem.bounded == []


def test_a_full_disk_keeps_the_previous_checkpoint_and_the_search_goes_on(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    bb.solve(Slow(), checkpoint=path, node_limit=20)
    before = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(bb.CheckpointWarning, match="No space left"):
        assert bb.solve(Slow(), checkpoint=path, checkpoint_every=0.001).status == "optimal"
    assert path.read_bytes() == before
    assert os.listdir(path.parent) == [path.name]


def test_tasks_that_cannot_be_saved_fail_at_the_start(path):
    class Locked(Slow):
        def roots(self):
            return [(1, threading.Lock())]

    with pytest.raises(bb.CheckpointError, match="cannot be pickled"):
        bb.solve(Locked(), checkpoint=path)


@pytest.mark.parametrize(
    "solution",
    [
        np.arange(6.0).reshape(2, 3),
        np.float32(1.5),
        np.zeros(1, dtype="i4, (2,)f8")[0],
        (1, [2**70, -np.inf, None], {"k": (True, "é"), 3: Fraction(1, 3)}),
    ],
    ids=["array", "scalar", "record", "plain"],
)
def test_array_tasks_and_plain_solutions_are_stored_without_pickle(solution, path, monkeypatch):
    options = {"checkpoint": path, "node_limit": 30}
    bb.solve(Batch(Tree(0).unprunable()), incumbent=(-999, solution), **options)
    monkeypatch.delattr(pickle, "loads")
    resumed = bb.solve(Batch(Tree(0).unprunable()), **options)
    assert resumed.stats.nodes == 60
    assert repr(resumed.solution) == repr(solution)


@pytest.mark.parametrize(
    ("name", "problem"), [("v1-single", Slow(depth=6)), ("v1-batch", SlowBatch(depth=6))]
)
def test_checkpoints_of_released_versions_still_resume(name, problem, path):
    """Each was written with keep=2 and node_limit=60. They are never to be written again."""
    shutil.copy(RELEASED / f"{name}.ckpt", path)
    result = bb.solve(problem, checkpoint=path, keep=2)
    assert result.solutions == ((63, 83), (62, 102))
    assert (result.stats.nodes, result.stats.ranks[0].nodes) == (127, 67)


def test_the_default_fingerprint_of_released_versions_still_matches(path):
    shutil.copy(RELEASED / "v1-default-fingerprint.ckpt", path)
    result = bb.solve(Plain(cost=abs), checkpoint=path)
    assert (result.value, result.stats.ranks[0].nodes) == (8, 2)
