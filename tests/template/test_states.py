"""Dominance by several values, beams, and ranks that own states."""

import dataclasses
import itertools
import json
import math
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

import bbtemplate as bb
from bbtemplate._search import beams

from .graphs import BatchPaths, Guided, Paths, Schedule
from .test_dominance import Walk
from .trees import BALANCINGS, KINDS, SENSES, Shallowest, Tree, assert_solved

ROOT = Path(__file__).resolve().parents[2]
SELECTIONS = ["auto", "beam", "best", "depth", "breadth", "priority", Shallowest]
FORMS = {
    "plain": (Guided, {}),
    "batch": (BatchPaths, {}),
    "compiled": (Guided, {"compile": True}),
}


@pytest.fixture
def early_beams(monkeypatch):
    """Lets "auto" use beams on problems that brute force can solve."""
    monkeypatch.setattr(beams, "_FIRST_TURN", 4)
    monkeypatch.setattr(beams, "_FIRST_WIDTH", 1)


def cluster(ranks, seed=0):
    return bb.SimulatedCluster(ranks, task_seconds=2e-3, jitter=1e-3, seed=seed)


def assert_true_bound(result, problem, values):
    assert not values or problem.sign * result.bound <= problem.sign * values[0]


@pytest.mark.usefixtures("early_beams")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_no_wanted_solution_is_lost_on_any_number_of_ranks(form, selection):
    kind, options = FORMS[form]
    for seed in range(12):
        problem = kind(seed, SENSES[seed % 2], places=12)
        values = problem.values()
        near = [value for value in values if abs(value - values[0]) <= 1]
        wish, expected = [({}, values[:1]), ({"keep": 4}, values[:4]), ({"within": 1}, near)][
            seed % 3
        ]
        for comm in None, cluster(2 + seed % 4, seed):
            result = bb.solve(problem, selection=selection, comm=comm, **wish, **options)
            assert result.status == ("optimal" if values else "infeasible")
            assert [value for value, _ in result.solutions] == expected


@pytest.mark.usefixtures("early_beams")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("selections", [["beam"], ["auto"], ["beam", "auto", "depth"]], ids=str)
def test_short_runs_keep_a_true_bound_and_end_on_other_ranks(form, selections, tmp_path):
    kind, options = FORMS[form]
    for seed in range(4):
        rng, problem = random.Random(seed), kind(seed, SENSES[seed % 2])
        values, file = problem.values(), tmp_path / str(seed)
        for run in range(300):
            result = bb.solve(
                problem,
                selection=rng.choice(selections),
                comm=rng.choice([None, cluster(2, run), cluster(5, run)]),
                node_limit=rng.randint(1, 40),
                checkpoint=file,
                **options,
            )
            assert_true_bound(result, problem, values)
            if result.status != "node_limit":
                break
        assert (result.status, result.value) == ("optimal", values[0])


@pytest.mark.parametrize("compile", [False, True])
def test_the_bound_of_a_beam_is_true_at_every_stop_and_never_falls(compile):
    problem = Paths(3, places=18)
    values, bounds = problem.values(), []
    whole = bb.solve(problem, selection="beam", compile=compile).stats.nodes
    for limit in range(1, whole + 2, 3):
        result = bb.solve(problem, selection="beam", node_limit=limit, compile=compile)
        assert_true_bound(result, problem, values)
        bounds.append(result.bound)
    assert bounds == sorted(bounds)
    assert bounds[len(bounds) // 4] > -math.inf


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("balancing", [*BALANCINGS, "auto", "calls"])
def test_a_beam_needs_no_states(kind, balancing):
    for seed in range(6):
        tree = Tree(seed, sense=SENSES[seed % 2])
        for comm in None, cluster(3, seed):
            result = bb.solve(kind(tree), selection="beam", comm=comm, balancing=balancing)
            assert_solved(result, tree)


def test_a_beam_reports_each_indivisible_task_once():
    class Coarse(Paths):
        def indivisible(self, task):
            return task[0] >= 6

    problem = Coarse(1)
    for comm in None, cluster(3):
        result = bb.solve(problem, selection="beam", comm=comm)
        assert result.status == "resolution_limit"
        assert len(set(result.leftovers)) == len(result.leftovers)
        assert result.bound == bb.solve(problem, selection="breadth").bound


def test_a_beam_ends_in_a_graph_with_circles():
    assert bb.solve(Walk(3000), selection="beam").value == 0


def test_the_first_beam_follows_the_priority_or_else_the_bound():
    class Digits(bb.Problem):
        sense = "max"

        def roots(self):
            yield ()

        def bound(self, task):
            return sum(task) + 9 * (3 - len(task))

        def branch(self, task):
            return [(*task, digit) for digit in (4, 9, 1)] if len(task) < 3 else []

        def candidate(self, task):
            return (sum(task), task) if len(task) == 3 else None

    class Low(Digits):
        def priority(self, task):
            return -sum(task)

    for compile in False, True:
        options = {"selection": "beam", "node_limit": 10, "compile": compile}
        assert bb.solve(Digits(), **options).solution == (9, 9, 9)
        assert bb.solve(Low(), **options).solution == (1, 1, 9)


@pytest.mark.parametrize("compile", [False, True])
def test_the_pool_of_a_beam_follows_its_width(compile):
    options = {"node_limit": 20_000, "compile": compile}
    beam, best = (bb.solve(Schedule(24), selection=s, **options) for s in ("beam", "best"))
    assert beam.value is not None
    assert beam.stats.peak_pool * 5 < best.stats.peak_pool


@pytest.mark.parametrize("kind", [Guided, BatchPaths])
def test_a_task_that_is_dominated_while_it_waits_is_not_branched(kind):
    for seed, selection in itertools.product(range(6), ["best", "breadth", "beam"]):
        queued = []
        for event in bb.steps(kind(seed), selection=selection, batch_size=1):
            place, time, cost, _ = event.task
            if event.kind == "queued":
                queued = [] if event.parent is None and place == 0 else queued
                queued.append((place, time, cost))
            elif event.kind == "selected":
                rivals = [(t, c) for p, t, c in queued if p == place and (t, c) != (time, cost)]
                assert not any(t <= time and c <= cost for t, c in rivals)


@pytest.mark.usefixtures("early_beams")
@pytest.mark.parametrize("selection", ["auto", "beam"])
@pytest.mark.parametrize("kind", [Paths, BatchPaths])
def test_steps_and_the_picture_follow_the_passes(kind, selection):
    problem = kind(2, places=18)
    search = bb.steps(problem, selection=selection)
    events = list(search)
    assert search.result.stats.nodes == bb.solve(problem, selection=selection).stats.nodes
    assert any(event.reason == "beam" for event in events)
    assert events[-1].pool_size == 0
    page = bb.draw_tree(problem, selection=selection, max_nodes=5000).html
    shown = re.findall(r'"what": ?"\w+", ?"incumbent": ?"[^"]*", ?"bound": ?("[^"]*")', page)
    bounds = [float(json.loads(bound).replace("\N{INFINITY}", "inf")) for bound in shown]
    assert bounds == sorted(bounds)
    assert bounds[-1] == problem.values()[0]


@pytest.mark.parametrize("compile", [False, True])
def test_the_default_gets_the_solutions_of_a_beam(compile):
    def value(selection, nodes):
        return bb.solve(Schedule(30), selection=selection, node_limit=nodes, compile=compile).value

    assert value("auto", 60_000) <= value("beam", 5_000) < value("depth", 60_000)


def test_the_default_takes_the_same_turns_however_it_is_paused():
    runs = [
        bb.solve(Schedule(11), callback=lambda _: None, report_every=every) for every in (0, 1e9)
    ]
    assert runs[0].stats.nodes == runs[1].stats.nodes > 2 * beams._FIRST_TURN
    assert runs[0].stats.branched == runs[1].stats.branched


@pytest.mark.parametrize("compile", [False, True])
@pytest.mark.parametrize("selection", ["auto", "beam"])
def test_many_ranks_do_little_more_than_one(compile, selection):
    problem = Schedule(12)
    many = bb.SimulatedCluster(8, task_seconds=1e-4)
    alone, shared = (
        bb.solve(problem, selection=selection, comm=comm, compile=compile) for comm in (None, many)
    )
    assert alone.value == shared.value == problem.optimum()
    assert shared.stats.nodes < 1.5 * alone.stats.nodes
    assert min(rank.nodes for rank in shared.stats.ranks) > shared.stats.nodes / 16


@pytest.mark.parametrize("compile", [False, True])
def test_a_small_table_forgets_but_loses_nothing(compile):
    problem = Schedule(11)
    options = {"selection": "breadth", "compile": compile}
    whole, small = (
        bb.solve(problem, memory_budget=b, **options) for b in (2**28, 2**18 if compile else 2**19)
    )
    assert small.value == whole.value == problem.optimum()
    assert small.stats.nodes < 1.1 * whole.stats.nodes  # it keeps the states of the last layers


def test_values_may_be_a_tuple_of_any_length_or_a_list():
    class Listed(Paths):
        def dominance(self, task):
            return task[0], [self.sign * value for value in task[1:3]]

    for compile in False, True:
        result = bb.solve(Listed(4), compile=compile, selection="best")
        assert result.stats.nodes == bb.solve(Paths(4), selection="best").stats.nodes


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        (lambda task: (1, math.nan), "not NaN"),
        (lambda task: (1, "late"), "value, value"),
        (lambda task: (), "value, value"),
        (lambda task: (1,) * (1 + task[1] % 2), "as many values"),
    ],
)
def test_bad_values_are_refused(values, complaint):
    class Wrong(Paths):
        def dominance(self, task):
            return task[0], values(task)

    with pytest.raises(bb.RuleError, match=complaint):
        bb.solve(Wrong(0), selection="breadth")


def test_check_problem_finds_every_value_that_loses_the_optimum():
    class Careless(Paths):
        def dominance(self, task):
            return task[0], (-task[1], task[2])  # as if later were better

    caught = 0
    for seed in range(25):
        bb.check_problem((Paths, BatchPaths)[seed % 2](seed, places=8))
        problem = Careless(seed, places=8)
        is_wrong = any(
            bb.solve(problem, selection=selection).value != next(iter(problem.values()), None)
            for selection in ("beam", Shallowest)
        )
        try:
            bb.check_problem(problem)
        except bb.CheckError as error:
            caught += error.findings[0].rule == "dominance"
        else:
            assert not is_wrong
    assert caught


def test_a_failing_rule_ends_all_ranks():
    class Failing(Schedule):
        def dominance(self, task):
            return task[0], task[2] // (task[0] != 0b110110)

    with pytest.raises(ZeroDivisionError):
        bb.solve(Failing(9), comm=cluster(4), selection="breadth")


def test_every_process_gives_a_state_the_same_owner():
    code = (
        "import enum; from bbtemplate._search.dominance import owner_of; E = enum.Enum('E', 'a b');"
        "print([owner_of((i, None, 'x', frozenset({'a', str(i)}), E.b), 7) for i in range(70)])"
    )
    owners = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    }
    assert len(owners) == 1
    assert set(json.loads(owners.pop())) == set(range(7))


@pytest.mark.parametrize("compile", [False, True])
def test_real_ranks_and_workers_share_states(compile, mpiexec, tmp_path):
    problem, file = Schedule(13), tmp_path / "run.ckpt"
    options = {"selection": "beam", "compile": compile, "checkpoint": str(file)}
    code = (
        "import bbtemplate as bb; from tests.template.graphs import Schedule;"
        f"print(bb.solve(Schedule(13), node_limit=20_000, **{options}).status, end=' ')"
    )
    assert mpiexec(3, "-c", code, cwd=ROOT, timeout=120).stdout.count("node_limit") == 3
    result = bb.solve(problem, workers=2, **options)
    assert (result.resumed, result.status, result.value) == (True, "optimal", problem.optimum())
    assert min(rank.nodes for rank in result.stats.ranks) > 1000


def test_the_default_is_still_right_for_rules_that_remember():
    class Forgetful(Schedule):
        def __init__(self):
            super().__init__(12, seed=1)
            self.start, self.seen = iter([(0, 0, 0, ())]), set()

        def roots(self):
            return self.start

    class Remembering(Forgetful):
        def prune(self, task):
            is_known = task in self.seen
            self.seen.add(task)
            return is_known

    for problem in Forgetful(), Remembering():
        result = bb.solve(problem)
        assert result.stats.nodes > beams._FIRST_TURN
        assert result.value == problem.optimum()


def test_equal_states_with_different_owners_lose_nothing():
    @dataclasses.dataclass(frozen=True)
    class Place:
        depth: int
        side: int
        came_from: int = dataclasses.field(compare=False)

    class Diamonds(bb.Problem):
        sense = "min"

        def roots(self):
            yield Place(0, 0, 0)

        def bound(self, task):
            return 0

        def branch(self, task):
            sides = [0] if task.depth % 2 else [1, 2]
            return [Place(task.depth + 1, side, task.side) for side in sides]

        def candidate(self, task):
            return (0, task) if task.depth == 200 else None

        def dominance(self, task):
            return task, None

    assert bb.solve(Diamonds(), selection="breadth", comm=cluster(2)).status == "optimal"
