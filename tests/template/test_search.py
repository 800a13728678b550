import itertools
import math
import random

import pytest

import bbtemplate as bb

from .trees import KINDS, SELECTIONS, SENSES, Batch, Single, Tree, assert_solved

everywhere = pytest.mark.parametrize(
    ("kind", "sense", "selection"), list(itertools.product(KINDS, SENSES, SELECTIONS))
)


@everywhere
def test_the_answer_is_that_of_brute_force(kind, sense, selection):
    for seed in range(25):
        tree = Tree(seed, size=1 + 12 * seed, sense=sense, feasible=0.4 if seed % 5 else 0)
        problem = kind(tree)
        result = bb.solve(problem, selection=selection)
        assert_solved(result, tree)
        assert result.stats.nodes == len(problem.bounded) == len(set(problem.bounded))
        assert result.stats.branched == len(problem.branched)


@everywhere
def test_the_bound_is_true_at_every_node_limit(kind, sense, selection):
    tree = Tree(3, size=80, sense=sense, slack=80)
    whole = bb.solve(kind(tree), selection=selection).stats.nodes
    for limit in range(whole + 1):
        result = bb.solve(kind(tree), selection=selection, node_limit=limit)
        assert tree.covers(result.bound)
        if result.status == "optimal":
            assert_solved(result, tree)
        else:
            assert (result.status, result.stats.nodes) == ("node_limit", limit)


@everywhere
def test_a_gap_is_met_and_the_bound_covers_what_it_dropped(kind, sense, selection):
    for seed in range(10):
        tree = Tree(seed, sense=sense)
        for gap in ({"abs_gap": 25}, {"rel_gap": 0.6}):
            result = bb.solve(kind(tree), selection=selection, **gap)
            assert result.status == "optimal"
            assert tree.covers(result.bound)
            assert result.gap == abs(result.bound - result.value)
            assert result.gap <= gap.get("abs_gap", 0.6 * abs(result.value))


@everywhere
def test_a_budget_is_spent_to_the_last_unit_and_no_further(kind, sense, selection):
    tree = Tree(1, sense=sense).unprunable()
    for budget in (0, 1, 37, 150):
        problem = kind(tree)
        result = bb.solve(problem, selection=selection, budgets={"branchings": budget})
        assert result.status == "budget_limit"
        assert result.stats.counts.get("branchings", 0) == len(problem.branched) == budget
        assert tree.covers(result.bound)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_batches_of_one_follow_the_textbook_order(selection):
    for seed in range(15):
        tree = Tree(seed, slack=60)
        single, batch = Single(tree), Batch(tree)
        bb.solve(single, selection=selection)
        bb.solve(batch, selection=selection, batch_size=1)
        assert batch.bounded == single.bounded


def test_depth_and_breadth_first_visit_children_in_the_order_given():
    tree = Tree(2, size=60).unprunable()

    def preorder(nodes):
        return [x for node in nodes for x in (node, *preorder(tree.children[node]))]

    def by_level(nodes):
        return nodes and nodes + by_level([x for node in nodes for x in tree.children[node]])

    for selection, order in (("depth", preorder), ("breadth", by_level)):
        problem = Single(tree)
        bb.solve(problem, selection=selection)
        assert problem.branched == order(tree.roots)


@pytest.mark.parametrize("kind", KINDS)
def test_best_first_branches_nothing_that_the_optimum_beats(kind):
    for seed in range(10):
        tree = Tree(seed, slack=60)
        problem = kind(tree)
        bb.solve(problem, selection="best", batch_size=1)
        assert all(tree.bound[task] <= tree.optimum for task in problem.branched)


@everywhere
def test_an_overtaken_task_is_not_branched(kind, sense, selection):
    tree = Tree(4, sense=sense, slack=60)
    search = bb.steps(kind(tree), selection=selection)
    for event in search:
        if event.kind == "selected" and event.incumbent is not None:
            assert tree.sign * event.bound < tree.sign * event.incumbent
    assert_solved(search.result, tree)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_the_order_does_not_depend_on_how_often_the_search_pauses(kind, selection):
    tree = Tree(5, size=400, slack=90)
    plain, paused = kind(tree), kind(tree)
    bb.solve(plain, selection=selection)
    bb.solve(paused, selection=selection, callback=lambda _: None, report_every=0)
    assert paused.bounded == plain.bounded


@pytest.mark.parametrize("kind", KINDS)
def test_auto_dives_again_when_its_memory_budget_is_full(kind):
    tree = Tree(6, size=6000, feasible=1, slack=0)
    rng = random.Random(0)
    tree.roots = [0]
    tree.children = [[c for c in (2 * n + 1, 2 * n + 2) if c < 6000] for n in range(6000)]
    tree.bound = [-1000 + math.log2(node + 1) + rng.random() for node in range(6000)]
    roomy = bb.solve(kind(tree))
    tight = bb.solve(kind(tree), memory_budget=20_000)
    assert tight.value == roomy.value == tree.optimum
    assert tight.stats.peak_pool < 300 < 1500 < roomy.stats.peak_pool


@everywhere
def test_the_k_best_and_all_near_the_best_are_those_of_brute_force(kind, sense, selection):
    for seed in range(6):
        tree = Tree(seed, sense=sense)
        near = [value for value in tree.values if abs(value - tree.optimum) <= 7]
        for options, expected in (
            ({"keep": 6}, tree.values[:6]),
            ({"keep": 1000}, tree.values),
            ({"within": 7}, near),
            ({"within": 7, "abs_gap": 20}, near),
            ({"within": 7, "keep": 3}, near[:3]),
            ({"within": 0}, [tree.optimum] * tree.values.count(tree.optimum)),
        ):
            result = bb.solve(kind(tree), selection=selection, **options)
            assert_solved(result, tree)
            assert [value for value, _ in result.solutions] == expected
            assert len({solution for _, solution in result.solutions}) == len(expected)
