"""What a problem can say through `bb.Fingerprint`, and checkpoints in memory."""

import copy
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import bbtemplate as bb

from .jobs import Slow, SlowBatch
from .scripts import run
from .trees import KINDS, Tree, assert_solved

pytestmark = pytest.mark.filterwarnings("error::bbtemplate.CheckpointWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "search.ckpt"


class Largest(bb.Problem):
    """Stands for a library's problem: the largest of func(0), ..., func(4)."""

    sense = "max"

    def __init__(self, func, weights=(1.0,), **extras):
        self.func, self.weights, self.extras, self.probed = func, np.array(weights), extras, 0

    def roots(self):
        return range(5)

    def bound(self, task):
        return 1000

    def branch(self, task):
        return []

    def candidate(self, task):
        self.memo("values")[task] = self.func(task)
        return self.weights.sum() * self.memo("values")[task], task

    def probe(self):
        self.probed += 1
        return self.func(0)

    def fingerprint(self):
        items = {"func": self.func, "weights": self.weights}
        return bb.Fingerprint(items, library=__name__, probes={"func": self.probe}, **self.extras)


def black_box(*values):
    return run("CALLS = []\ndef f(i):\n    CALLS.append(i)\n    return DATA[i]", values).f


def test_a_black_box_is_known_by_its_probes_and_by_what_it_reads(path, monkeypatch):
    func = black_box(1, 2, 3, 4, 5)
    bb.solve(Largest(func), checkpoint=path, node_limit=1)
    func(0)
    assert bb.solve(Largest(func), checkpoint=path, node_limit=1).resumed
    with pytest.raises(bb.CheckpointError, match=r"differs in func\."):
        bb.solve(Largest(black_box(0, 2, 3, 4, 5)), checkpoint=path)
    with pytest.warns(bb.CheckpointWarning, match="DATA in func may have changed.*goes on"):
        assert bb.solve(Largest(black_box(1, 2, 3, 4, 6)), checkpoint=path).resumed
    with pytest.warns(bb.CheckpointWarning, match="DATA in func may have changed.*afresh"):
        assert bb.solve(Largest(black_box(1, 90, 3, 4, 5)), checkpoint=path).value == 90
    monkeypatch.setattr("bbtemplate._checkpoint.checkpoint._CHEAP", 0)
    with pytest.raises(bb.CheckpointError, match="differs in DATA in func"):
        bb.solve(Largest(black_box(1, 2, 3, 4, 5)), checkpoint=path)


@pytest.mark.parametrize("self_contained", [True, False])
def test_a_self_contained_black_box_is_probed_only_once(self_contained, path):
    probed = []
    for _ in range(3):
        problem = Largest(black_box(1, 2, 3, 4, 5), self_contained=lambda: self_contained)
        bb.solve(problem, checkpoint=path, checkpoint_every=0, node_limit=1)
        probed.append(problem.probed)
    assert probed == ([1, 0, 0] if self_contained else [1, 1, 1])


def test_a_library_may_change_but_a_users_subclass_may_not(path, monkeypatch):
    source = (
        "class P(DATA[0]):\n    def bound(self, i): return self.ceiling * SCALE\n"
        "SCALE = 1\np = P(abs)\np.ceiling = 100"
    )
    bb.solve(run(source, [Largest]).p, checkpoint=path, node_limit=1)
    monkeypatch.setattr(Largest, "branch", lambda self, task: ())
    assert bb.solve(run(source, [Largest]).p, checkpoint=path).resumed
    for old, new, name in (
        ("*", "+", "bound"),
        ("= 100", "= 3", "ceiling"),
        ("= 1\n", "= 0\n", "SCALE"),
    ):
        with pytest.raises(bb.CheckpointError, match=name):
            bb.solve(run(source.replace(old, new), [Largest]).p, checkpoint=path)


def test_rounding_is_allowed_for_but_does_not_add_up(path):
    def solve(weight):
        problem = Largest(abs, [weight], tolerances={"weights": 1e-15})
        return bb.solve(problem, checkpoint=path, node_limit=1)

    solve(0.1)
    assert solve(0.1 + 8e-16).resumed
    assert solve(0.1 - 8e-16).resumed
    with pytest.raises(bb.CheckpointError, match="weights"):
        solve(0.1 - 16e-16)


def test_a_problem_may_revise_what_was_stored(path):
    asked = []

    def revise(changed, solutions):
        asked.append((changed, solutions))
        return [(-task, task) for task in solutions]

    bb.solve(Largest(abs), checkpoint=path)
    problem = Largest(abs, [-1.0], revise=revise)
    with pytest.warns(bb.CheckpointWarning, match="weights.*starts again from the roots"):
        stopped = bb.solve(problem, checkpoint=path, resume="anyway", node_limit=0)
    assert asked == [({"weights"}, [4])]
    assert (stopped.value, len(stopped.memos["values"])) == (-4, 5)
    assert stopped.bound >= 0
    assert bb.solve(problem, checkpoint=path).value == 0


def test_a_former_fingerprint_opens_a_file_of_format_1(path):
    def fingerprint(self):
        return bb.Fingerprint({"depth": 6}, former=lambda: {"leaves": self.leaves})

    shutil.copy(Path(__file__).parents[1] / "checkpoints" / "v1-single.ckpt", path)
    renewed = type("Slow", (Slow,), {"fingerprint": fingerprint})
    with pytest.raises(bb.CheckpointError):
        bb.solve(renewed(depth=5), checkpoint=path, keep=2)
    assert bb.solve(renewed(depth=6), checkpoint=path, keep=2).stats.nodes == 127


@pytest.mark.parametrize(("name", "old"), [("v1-single", Slow), ("v1-batch", SlowBatch)])
def test_a_class_takes_over_the_tasks_of_one_that_it_replaces(name, old, path):
    converted = []

    def convert(tasks):
        converted.append(tasks)
        return tasks if old is Slow else np.ones_like(tasks) * tasks.max()

    class Successor(old):
        def fingerprint(self):
            return bb.Fingerprint({"leaves": self.leaves}, migrations={old.__name__: convert})

    shutil.copy(Path(__file__).parents[1] / "checkpoints" / f"{name}.ckpt", path)
    with pytest.raises(bb.CheckpointError, match="differs in leaves"):
        bb.solve(Successor(depth=5), checkpoint=path, keep=2)
    assert bb.solve(Successor(depth=6), checkpoint=path, keep=2, node_limit=1).resumed
    assert converted
    converted.clear()
    result = bb.solve(Successor(depth=6), checkpoint=path, keep=2)
    assert not converted
    assert (result.stats.nodes == 127) == (old is Slow)  # only the batch's tasks were changed


def test_a_fingerprint_refuses_a_probe_of_nothing():
    with pytest.raises(ValueError, match="fun"):
        bb.Fingerprint({"func": abs}, probes={"fun": abs})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("comm", [None, bb.SimulatedCluster(3)])
def test_short_runs_add_up_in_memory(kind, comm, capsys):
    tree, memory, runs = Tree(0).unprunable(), bb.MemoryCheckpoint(), 1
    problem = kind(tree)
    options = {"checkpoint": memory, "comm": comm, "node_limit": 30}
    while (result := bb.solve(problem, **options)).status == "node_limit":
        assert tree.covers(result.bound)
        runs += 1
    assert_solved(result, tree)
    assert runs > 5
    assert sorted(problem.branched) == list(range(200))
    assert capsys.readouterr().err == ""


def test_a_memory_checkpoint_needs_no_pickle_and_survives_a_failed_run():
    class Locked(Slow):
        def roots(self):
            return [(1, [threading.Lock()])]

    memory = bb.MemoryCheckpoint()
    bb.solve(Locked(6, ballast=1), checkpoint=memory, node_limit=20)
    with pytest.raises(AssertionError):
        bb.solve(Locked(6, ballast=2), checkpoint=memory)
    with pytest.raises(bb.CheckpointError, match=r"differs in leaves\. Pass a new one"):
        bb.solve(Locked(5, ballast=1), checkpoint=memory)
    assert not bb.solve(Locked(6, ballast=1), checkpoint=copy.deepcopy(memory)).resumed
    result = bb.solve(Locked(6, ballast=1), checkpoint=memory)
    assert (result.value, result.stats.nodes, result.stats.ranks[0].nodes) == (63, 127, 107)


def test_a_memory_checkpoint_works_with_workers():
    memory = bb.MemoryCheckpoint()
    bb.solve(Slow(6), checkpoint=memory, node_limit=40)
    result = bb.solve(Slow(6), checkpoint=memory, workers=2)
    assert (result.resumed, result.value, result.stats.nodes) == (True, 63, 127)
