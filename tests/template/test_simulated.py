"""The real protocol on a simulated network, under many seeded schedules."""

import random
import shutil

import pytest

import bbtemplate as bb

from . import schedules
from .trees import BALANCINGS, KINDS, SELECTIONS, SENSES, Single, Tree, assert_solved


def schedule(seed):
    """A random problem, cluster and strategy. Delays range from far below a task to far above."""
    rng = random.Random(seed)
    cluster = bb.SimulatedCluster(
        round(2 ** rng.uniform(1, 6)),
        task_seconds=10 ** rng.uniform(-4.5, -2.5),
        latency=10 ** rng.uniform(-6, -3.5),
        jitter=10 ** rng.uniform(-6, -2.5),
        seed=seed,
    )
    options = {
        "comm": cluster,
        "selection": rng.choice(SELECTIONS),
        "balancing": rng.choice(["steal", "steal", *BALANCINGS]),
    }
    tree = Tree(seed, size=rng.randint(1, 300), sense=rng.choice(SENSES), slack=90)
    return rng, rng.choice(KINDS), tree, options


@pytest.mark.parametrize("first", range(0, 1000, 100))
def test_each_task_is_processed_once_and_any_snapshot_resumes_to_the_answer(first, tmp_path):
    resumed_in_mid_run = 0
    for seed in range(first, first + 100):
        rng, kind, tree, options = schedule(seed)
        everything = list(range(len(tree.bound))) if seed % 2 else None
        if everything:
            tree.unprunable()
        path, copies = tmp_path / f"{seed}.ckpt", []

        def keep_a_copy(progress, tree=tree, path=path, copies=copies):
            assert tree.covers(progress.bound)
            if path.exists():
                copies.append(path.read_bytes())

        every = options["comm"].task_seconds * rng.uniform(3, 30)
        problem = kind(tree)
        watching = {"callback": keep_a_copy, "report_every": every}
        result = bb.solve(problem, checkpoint=path, checkpoint_every=every, **watching, **options)
        assert_solved(result, tree)
        assert result.value == bb.solve(kind(tree)).value
        assert len(set(problem.bounded)) == len(problem.bounded) == result.stats.nodes
        assert len(set(problem.branched)) == len(problem.branched)
        assert not everything or sorted(problem.branched) == everything

        path.write_bytes(rng.choice(copies[:-1] or copies))
        problem = kind(tree)
        resumed = bb.solve(problem, checkpoint=path, comm=bb.SimulatedCluster(rng.randint(1, 4)))
        assert_solved(resumed, tree)
        resumed_in_mid_run += 0 < len(problem.bounded) < len(tree.bound)
        # The counts add up only if the snapshot neither lost a task nor held one twice.
        assert not everything or resumed.stats.nodes == resumed.stats.branched == len(everything)
    assert resumed_in_mid_run > 30
    shutil.rmtree(tmp_path)


def test_no_task_is_lost_in_a_series_of_stops_and_resumes():
    """docs/contributing.md has the command for a hundred times as many."""
    seen = schedules.check(1000)
    stops = "node_limit", "time_limit", "budget_limit", "callback", "crash"
    assert min(seen[kind] for kind in (*stops, "steals")) > 10


def test_limits_hold_for_the_job_as_a_whole():
    for seed in range(60):
        rng, kind, tree, options = schedule(seed)
        limit = rng.randrange(len(tree.unprunable().bound))
        problem = kind(tree)
        if seed % 2:
            result = bb.solve(problem, node_limit=limit, **options)
            assert (result.status, result.stats.nodes) == ("node_limit", limit)
        else:
            result = bb.solve(problem, budgets={"branchings": limit}, **options)
            assert (result.status, len(problem.branched)) == ("budget_limit", limit)
        assert tree.covers(result.bound)


def test_the_bound_is_true_whenever_time_runs_out():
    statuses = set()
    for seed in range(100):
        rng, kind, tree, options = schedule(seed)
        limit = options["comm"].task_seconds * rng.uniform(0, 60)
        result = bb.solve(kind(tree), time_limit=limit, abs_gap=rng.choice([0, 10]), **options)
        assert tree.covers(result.bound)
        assert result.status != "optimal" or result.gap <= 10
        statuses.add(result.status)
    assert statuses >= {"time_limit", "optimal"}


def test_several_solutions_are_right_in_parallel_and_across_a_resume(tmp_path):
    for seed in range(60):
        rng, kind, tree, options = schedule(seed)
        near = [value for value in tree.values if abs(value - tree.optimum) <= 9]
        wanted, expected = ({"keep": 5}, tree.values[:5]) if seed % 2 else ({"within": 9}, near)
        options |= {"checkpoint": tmp_path / str(seed), **wanted}
        bb.solve(kind(tree), node_limit=rng.randint(1, 80), **options)
        result = bb.solve(kind(tree), **options)
        assert [value for value, _ in result.solutions] == expected
        assert len({solution for _, solution in result.solutions}) == len(expected)


def test_an_exception_on_any_rank_ends_the_job_with_its_traceback():
    for seed in range(40):
        rng, kind, tree, options = schedule(seed)
        tree.unprunable().children[rng.randrange(len(tree.bound))] = None
        with pytest.raises(TypeError, match="NoneType") as caught:
            bb.solve(kind(tree), **options)
        frames = [entry.name for entry in caught.traceback]
        assert "branch" in frames or "in branch" in str(caught.value.__cause__)


def test_a_callback_and_a_target_stop_every_rank():
    tree = Tree(0, size=3000).unprunable()
    cluster = bb.SimulatedCluster(6, task_seconds=1e-3)
    for balancing in BALANCINGS:
        options = {"comm": cluster, "balancing": balancing}
        called = bb.solve(Single(tree), callback=lambda p: p.nodes > 100, **options)
        aimed = bb.solve(Single(tree), target=-45, **options)
        assert (called.status, aimed.status) == ("callback", "target")
        assert aimed.value <= -45
        assert max(called.stats.nodes, aimed.stats.nodes) < 2000


def test_static_balancing_deals_the_roots_evenly_and_moves_nothing_later():
    tree = Tree(0, size=10).unprunable()
    tree.roots, tree.children = list(range(10)), [[] for _ in range(10)]
    result = bb.solve(Single(tree), comm=bb.SimulatedCluster(4), balancing="static")
    assert [rank.nodes for rank in result.stats.ranks] == [3, 3, 2, 2]
    assert not any(rank.steals for rank in result.stats.ranks)


def test_sharing_incumbents_saves_tasks_and_stealing_saves_time():
    tree, cluster = Tree(1, size=6000, slack=60), bb.SimulatedCluster(8, task_seconds=1e-3)
    steal, static, shared = (
        bb.solve(Single(tree), comm=cluster, balancing=balancing).stats for balancing in BALANCINGS
    )
    assert shared.nodes < static.nodes
    assert steal.seconds < shared.seconds
    assert steal.simulated


def test_a_simulation_with_fixed_task_costs_is_repeatable():
    _, kind, tree, options = schedule(7)
    assert bb.solve(kind(tree), **options) == bb.solve(kind(tree), **options)
