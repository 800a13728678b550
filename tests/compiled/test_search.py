"""A compiled search takes the very steps of the search in Python, and works with the driver."""

import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import bbtemplate as bb
from tests.compiled.problems import OnTree, WithOptionalRules, summary

SELECTIONS = "auto", "best", "depth", "breadth", "priority"
OPTIONS = [
    {},
    {"keep": 4},
    {"within": 6},
    {"abs_gap": 5},
    {"rel_gap": 0.2},
    {"node_limit": 17},
    {"incumbent": 0},
    {"cutoff": 10},
]


def assert_same(problem, **options):
    result = bb.solve(problem, compile=True, **options)
    assert summary(result) == summary(bb.solve(problem, **options)), options
    return result


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_compiled_equals_python_on_random_trees(selection, sense):
    for seed in range(16):
        problem, options = OnTree(seed, sense), OPTIONS[seed % len(OPTIONS)]
        result = assert_same(problem, selection=selection, **options)
        assert problem.tree.covers(result.bound) or "incumbent" in options
        assert options or result.value == problem.tree.optimum


@pytest.mark.parametrize("selection", SELECTIONS[:4])
def test_the_optional_rules_offers_and_budgets_work_as_in_python(selection):
    more = [{}, {"keep": 3}, {"within": 9}, {"budgets": {"branchings": 11}}]
    nodes = 0
    for seed in range(12):
        problem = WithOptionalRules(seed, "max", size=900, slack=900)
        nodes += assert_same(problem, selection=selection, **more[seed % 4]).stats.nodes
    assert nodes > 1500


def test_a_small_memory_budget_makes_auto_dive_and_the_table_forget():
    problem = OnTree(1, size=5000, slack=200)
    free, tight = (bb.solve(problem, compile=True, memory_budget=size) for size in (2**28, 2000))
    assert free.value == tight.value == problem.tree.optimum
    assert tight.stats.peak_pool < free.stats.peak_pool
    problem = WithOptionalRules(1, "max", size=3000, slack=2000)
    runs = [
        bb.solve(problem, compile=True, selection="depth", memory_budget=b)
        for b in (2**28, 2000, 1)
    ]
    assert runs[0].stats.nodes < runs[1].stats.nodes < runs[2].stats.nodes


@pytest.mark.parametrize("selection", ["auto", "depth", "breadth"])
def test_a_checkpoint_serves_with_and_without_compiling(tmp_path, selection):
    problem, path, is_compiled = OnTree(5, size=600, slack=100), tmp_path / "run.ckpt", True
    options = {"checkpoint": path, "node_limit": 37, "selection": selection, "keep": 5}
    while (result := bb.solve(problem, compile=is_compiled, **options)).status == "node_limit":
        assert problem.tree.covers(result.bound)
        is_compiled = not is_compiled
    assert result.stats.nodes > 100
    assert [value for value, _ in result.solutions] == problem.tree.values[:5]


@pytest.mark.parametrize("balancing", ["steal", "static"])
@pytest.mark.parametrize("selection", ["auto", "depth", "priority"])
def test_ranks_share_compiled_work_without_losing_any(selection, balancing):
    problem = OnTree(3, size=3000)
    problem.tree.bound = [-1000] * 2999 + [-1000.0]
    options = {"selection": selection, "balancing": balancing, "comm": bb.SimulatedCluster(3)}
    result = bb.solve(problem, compile=True, **options)
    assert (result.value, result.stats.nodes) == (problem.tree.optimum, 3000)


def test_events_paths_and_a_users_queue_see_the_users_tasks():
    class Oldest(bb.Queue, list):
        push, __len__, __iter__ = list.append, list.__len__, list.__iter__

        def pop(self):
            assert type(self[0].task[1]) is tuple
            return list.pop(self, 0)

    problem = OnTree(2, size=60)
    assert_same(problem, selection=Oldest)
    paths = [bb.solve(problem, compile=flag, record_path=True).path for flag in (True, False)]
    assert paths[0] == paths[1]
    events = [[(e.kind, e.task) for e in bb.steps(problem, compile=flag)] for flag in (True, False)]
    assert events[0] == events[1]


class Endless(bb.Problem):
    sense = "min"

    def roots(self):
        yield 0

    def bound(self, depth):
        return -1

    def branch(self, depth):
        return (depth + 1, depth + 1) if depth < 60 else ()

    def candidate(self, depth):
        return (0, "leaf") if depth == 60 else None


def test_limits_callbacks_and_ctrl_c_stop_it_with_a_true_bound():
    def solve(**options):
        result = bb.solve(Endless(), compile=True, selection="depth", **options)
        assert result.bound in (-1, -math.inf)
        return result

    def interrupt(progress):
        if progress.nodes > 10_000:
            os.kill(os.getpid(), signal.SIGINT)

    assert solve(node_limit=100_001).stats.nodes == 100_001
    assert solve(time_limit=0.05).status == "time_limit"
    assert solve(target=0).stats.nodes == 121
    assert solve(callback=interrupt, report_every=0).status == "interrupted"


class Wide(bb.Problem):
    """The root is None. Its many children are long lists, and only one of them is any good."""

    sense, verbose = "max", False

    def roots(self):
        yield None

    def bound(self, task):
        if self.verbose:
            print(task)
        return math.inf if task is None else sum(task) + 1

    def branch(self, task):
        return [[k % 7] * (k * 37 % 150) for k in range(3000)] if task is None else ()

    def candidate(self, task):
        return (sum(task), frozenset(task)) if task and len(task) > 147 else None


@pytest.mark.parametrize("node_limit", [None, 1234])
def test_a_family_may_be_larger_than_a_turn_of_the_loop(node_limit):
    assert_same(Wide(), node_limit=node_limit)


PARALLEL = """
import sys
import bbtemplate as bb
from tests.compiled.test_search import Endless

class Binary(Endless):
    def branch(self, depth):
        return (depth + 1, depth + 1) if depth < 22 else ()

    def candidate(self, depth):
        return (0, "leaf") if depth == 22 else None

assert "numba" not in sys.modules
result = bb.solve(Binary(), compile=True, selection="depth", workers=int(sys.argv[1]))
if bb.is_main_rank():
    print(result.value, result.stats.nodes, len(result.stats.ranks))
"""


@pytest.mark.parametrize("launcher", ["workers", "mpiexec"])
def test_it_runs_in_several_processes(tmp_path, launcher):
    (script := tmp_path / "script.py").write_text(PARALLEL)
    command = [sys.executable, script, "2"]
    if launcher == "mpiexec":
        if not (mpiexec := Path(sys.executable).with_name("mpiexec")).exists():
            pytest.skip("needs mpiexec")
        command = [mpiexec, "-n", "2", sys.executable, script, "1"]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)
    assert done.stdout.split() == ["0", str(2**23 - 1), "2"], done.stderr


def test_a_time_limit_that_goes_into_compiling_gets_a_warning(monkeypatch):
    from bbtemplate._compile import search  # not above: another test imports this without numba

    def slow_load(*arguments, **keywords):
        time.sleep(1.1)
        return load(*arguments, **keywords)

    load = search.load
    monkeypatch.setattr(search, "load", slow_load)
    with pytest.warns(RuntimeWarning, match="longer than time_limit"):
        assert bb.solve(Endless(), compile=True, time_limit=1).status == "time_limit"
