"""Programs that were not written for the compiler give Python's optimum, under the whole driver."""

import runpy
from pathlib import Path

import pytest

import bbtemplate as bb
from bbtemplate._compile import proxy
from examples.benchmarks import compiled_programs as programs
from tests.compiled.problems import OnTree, summary

SIZES = {
    programs.Tardiness: 8,
    programs.MaxSat: 9,
    programs.FlowShopOfDicts: 6,
}


@pytest.mark.parametrize(("cls", "size"), SIZES.items())
def test_tasks_of_each_kind_pass_through_checkpoints_and_ranks(cls, size, tmp_path):
    problem = cls(size)
    in_python = bb.solve(problem)
    expected, third = in_python.value, in_python.stats.nodes // 3
    assert bb.solve(problem, compile=True).value == expected
    assert bb.solve(problem, compile=True, comm=bb.SimulatedCluster(3)).value == expected
    options, is_compiled = {"checkpoint": tmp_path / "run.ckpt", "node_limit": third}, True
    while (result := bb.solve(problem, compile=is_compiled, **options)).status == "node_limit":
        is_compiled = not is_compiled
    assert result.value == expected


@pytest.mark.parametrize(
    ("name", "size"), [("knapsack_state", 12), ("set_cover", 12), ("bin_packing", 7)]
)
def test_a_program_with_a_known_optimum(shared, name, size):
    program = runpy.run_path(str(Path(shared, "cases", "programs", f"{name}.py")))
    problem = program["make"](size)
    assert bb.solve(problem, compile=True, record_path=True).value == program["brute"](problem)


class Holder:
    def __init__(self, problem, table, node):
        self.problem, self.table, self.node = problem, table, node

    def children(self):
        return [Holder(self.problem, self.table, x) for x in self.problem.tree.children[self.node]]


class WithHolders(OnTree):
    """Each task holds the problem, and a large table of it."""

    def roots(self):
        return [Holder(self, self.tree.bound, node) for node in self.tree.roots]

    def bound(self, task):
        return task.table[task.node]

    def branch(self, task):
        return task.children()

    def candidate(self, task):
        return super().candidate((task.node, ()))


def test_a_task_may_hold_the_problem_and_its_data():
    for seed in (1, 2):
        problem = WithHolders(seed)
        assert summary(bb.solve(problem, compile=True)) == summary(bb.solve(problem))


class Stack(bb.Queue, list):
    push, pop, __len__, __iter__ = list.append, list.pop, list.__len__, list.__iter__


class SlowBound(OnTree):
    def bound(self, task):
        return self.tree.bound[task[0]] + sum(0 * k for k in range(20_000))


def test_under_a_users_queue_only_slow_rules_are_compiled(monkeypatch):
    made, original = [], proxy.RuleProxy
    monkeypatch.setattr(
        proxy, "RuleProxy", lambda *a, **k: made.append(original(*a, **k)) or made[-1]
    )
    problem = SlowBound(2, size=40)
    assert summary(bb.solve(problem, compile=True, selection=Stack)) == summary(
        bb.solve(problem, selection=Stack)
    )
    assert "bound" not in made.pop()._in_python
    monkeypatch.setattr("bbtemplate._compile.runtime.probe.perf_counter", lambda: 0.0)
    assert bb.solve(problem, compile=True, selection=Stack).value == problem.tree.optimum
    assert not made
