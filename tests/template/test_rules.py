"""What the template makes of odd, degenerate and wrong rules."""

import math
from decimal import Decimal
from fractions import Fraction

import attrs
import numpy as np
import pytest

import bbtemplate as bb

from .trees import KINDS, SELECTIONS, SENSES, Batch, Single, Tree, assert_solved


def replacing(kind, tree=None, **rules):
    """A problem on a random tree, with some rules swapped for others."""
    return type("Odd", (kind,), rules)(tree or Tree(0))


class Leaves(bb.Problem):
    """Each root is a solution, and nothing else is."""

    def __init__(self, sense, values):
        self.sense, self.values = sense, values

    def roots(self):
        return [
            {"value": value, "neither comparable nor hashable": np.ones(2)} for value in self.values
        ]

    def bound(self, task):
        return task["value"]

    def branch(self, task):
        return ()

    def candidate(self, task):
        return task["value"], task


class BatchLeaves(bb.BatchProblem):
    def __init__(self, sense, values):
        self.sense, self.values = sense, values

    def roots(self):
        return self.values

    def bound(self, tasks):
        return tasks

    def branch(self, tasks):
        return [], []

    def candidate(self, tasks):
        return tasks, tasks


@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize(
    "values",
    [
        [2**80 + 1, 2**80, 2**80 + 2, 2**80 + 1],
        [10**400 + 1, 10**400, 10**400 + 2],
        [
            Fraction(1, 3),
            Fraction(1, 3) + Fraction(1, 10**30),
            Fraction(1, 3) - Fraction(1, 10**30),
        ],
        np.array([2**62 + 1, 2**62, 2**62 + 2]),
        np.array([3, 0, 2**64 - 1], dtype=np.uint64),
        np.array([-128, 5, 127], dtype=np.int8),
        np.array([0.1, 0.3, 0.2], dtype=np.float32),
    ],
    ids=["big", "huge", "fraction", "int64", "uint64", "int8", "float32"],
)
def test_numbers_of_every_kind_are_compared_exactly(sense, values):
    best = {"min": min, "max": max}[sense](np.asarray(values).tolist())
    for problem in (Leaves(sense, values), BatchLeaves(sense, np.asarray(values))):
        result = bb.solve(problem)
        assert (result.status, result.value, result.bound, result.gap) == ("optimal", best, best, 0)
        assert type(result.value) is type(best)


def test_a_gap_between_large_integers_is_not_rounded_away():
    class Loose(Leaves):
        def bound(self, task):
            return 2**80 + 2

    result = bb.solve(Loose("max", [2**80, 2**80 + 1]), abs_gap=1, selection="depth")
    assert (result.value, result.bound, result.gap) == (2**80 + 1, 2**80 + 2, 1)


def test_decimals_and_arrays_without_axes_are_numbers():
    assert bb.solve(Leaves("min", [Decimal("0.5"), np.array(0.25)])).value == 0.25


@pytest.mark.parametrize("selection", [s for s in SELECTIONS if s != "priority"])
def test_tasks_with_equal_bounds_are_never_compared(selection):
    class Tied(Leaves):
        def bound(self, task):
            return 9

    assert bb.solve(Tied("max", [1, 3, 2, 3]), selection=selection).stats.branched == 4


@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.filterwarnings("ignore:.*roots.. gave no task")
def test_no_roots_means_infeasible(sense):
    worst = math.inf if sense == "min" else -math.inf
    for problem in (Leaves(sense, []), BatchLeaves(sense, np.zeros(0)), Leaves(sense, [worst])):
        result = bb.solve(problem)
        assert (result.status, result.value, result.bound) == ("infeasible", None, worst)


@pytest.mark.parametrize("kind", KINDS)
def test_an_infeasible_task_is_not_asked_for_a_candidate(kind):
    tree = Tree(0, size=3)
    tree.roots, tree.children = [0, 1, 2], [[], [], []]
    tree.bound, tree.value = [0, math.inf, 0], [5, -9, 4]
    assert bb.solve(kind(tree)).value == 4


@pytest.mark.parametrize("kind", KINDS)
def test_a_childs_bound_is_tightened_to_its_parents(kind):
    tree = Tree(0, size=3)
    tree.roots, tree.children = [0], [[1], [2], []]
    tree.bound, tree.value = [3, -100, -100], [math.inf, math.inf, 7]
    assert bb.solve(kind(tree), node_limit=2).bound == 3


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_rules_see_the_incumbent_and_the_cutoff(kind, sense):
    tree, seen = Tree(1, sense=sense), set()

    def prune(self, tasks):
        seen.add((self.incumbent, self.cutoff))
        return np.zeros(len(tasks), dtype=bool) if kind is Batch else False

    problem = replacing(kind, tree.unprunable(), prune=prune)
    bb.solve(problem, abs_gap=2)
    assert (tree.optimum, tree.optimum - 2 * tree.sign) in seen
    assert problem.incumbent == problem.cutoff == tree.sign * math.inf
    assert vars(problem).keys() == vars(kind(tree)).keys()


def test_a_frozen_problem_may_use_the_templates_names_for_its_own_data():
    @attrs.frozen
    class Frozen(bb.Problem):
        sense = "max"
        cutoff: int
        priority: list

        def roots(self):
            return [self.cutoff]

        def bound(self, task):
            return self.cutoff

        def branch(self, task):
            return []

        def candidate(self, task):
            return self.cutoff, self.priority

    assert bb.solve(Frozen(4, [1])).solutions == ((4, [1]),)


@pytest.mark.parametrize("kind", KINDS)
def test_pruned_tasks_are_not_branched(kind):
    problem = replacing(kind, Tree(0).unprunable(), prune=lambda self, task: task % 5 == 4)
    bb.solve(problem)
    assert any(task % 5 == 4 for task in problem.bounded)
    assert not any(task % 5 == 4 for task in problem.branched)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_indivisible_tasks_keep_the_gap_open(kind, sense, tmp_path):
    tree = Tree(2, sense=sense, slack=200)
    problem = replacing(kind, tree, indivisible=lambda self, task: task >= 10)
    for _ in ("run", "resume"):
        result = bb.solve(problem, checkpoint=tmp_path / "c")
        assert result.status == "resolution_limit"
        assert tree.covers(result.bound)
        assert result.bound == result.leftovers[0][0]
        assert all(task >= 10 for _, task in result.leftovers)
    assert bb.solve(problem, abs_gap=1000).status == "optimal"


@pytest.mark.parametrize(
    ("rule", "returned"),
    [
        ("bound", math.nan),
        ("bound", np.float32("nan")),
        ("bound", None),
        ("bound", "3"),
        ("bound", np.ones(2)),
        ("candidate", 3),
        ("candidate", (math.nan, "x")),
        ("candidate", ("x", 3)),
        ("candidate", (1, 2, 3)),
        ("branch", None),
        ("priority", math.nan),
        ("dominance", ([], 1)),
        ("dominance", ("state", math.nan)),
    ],
)
def test_a_bad_return_names_the_rule_and_the_task(rule, returned):
    tree = Tree(0).unprunable()
    tree.roots = [7]
    with pytest.raises(bb.RuleError, match=rf"{rule}\(\) returned .* for task 7; it must"):
        bb.solve(replacing(Single, tree, **{rule: lambda *_: returned}), selection="priority")


@pytest.mark.parametrize(
    ("rule", "returned"),
    [
        ("bound", np.array([math.nan])),
        ("bound", np.ones((1, 1))),
        ("bound", 3.0),
        ("bound", None),
        ("candidate", np.ones(1)),
        ("candidate", (np.array([math.nan]), ["x"])),
        ("candidate", (np.ones(2), ["x"])),
        ("candidate", (np.ones(1), 5)),
        ("branch", np.ones(3)),
        ("branch", (np.ones((2, 2), dtype=int), [0, 0])),
        ("branch", (np.array([0.5]), [0])),
        ("branch", (np.array([8, 9]), [0])),
        ("branch", (np.array([8, 9]), [0, 1])),
        ("branch", (np.array([8, 9]), [0, -1])),
        ("prune", np.zeros(1)),
        ("indivisible", False),
        ("priority", np.array([math.nan])),
        ("dominance", (np.ones(2), None)),
    ],
)
def test_a_bad_array_names_the_rule_and_the_task(rule, returned):
    tree = Tree(0).unprunable()
    tree.roots = [7]
    with pytest.raises(bb.RuleError, match=rf"{rule}\(\) returned .*7.*; it must"):
        bb.solve(replacing(Batch, tree, **{rule: lambda *_: returned}), selection="priority")


@pytest.mark.parametrize("kind", KINDS)
def test_missing_rules_are_named(kind):
    with pytest.raises(bb.RuleError, match=r"roots\(\) returned None"):
        bb.solve(replacing(kind, roots=lambda self: None))
    with pytest.raises(bb.RuleError, match=r"needs a priority\(\) rule"):
        bb.solve(Leaves("min", [1]), selection="priority")
    with pytest.raises(bb.RuleError, match='set sense = "max"'):
        bb.solve(Leaves("maximize", [1]))
    with pytest.raises(TypeError, match=r"bound.*branch.*candidate"):
        type("Bare", kind.__bases__[1:], {"roots": None})()
    with pytest.raises(TypeError, match="call it"):
        bb.solve(kind)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rule", ["roots", "bound", "branch", "candidate"])
@pytest.mark.parametrize("error", [TypeError("mine"), SystemExit("mine")])
def test_a_rules_own_exception_passes_through(kind, rule, error):
    def fail(*_):
        raise error

    with pytest.raises(type(error)) as caught:
        bb.solve(replacing(kind, **{rule: fail}))
    assert caught.value is error


@pytest.mark.parametrize("dtype", ["f4, (2,3)i2", "O", "U5"])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_batch_tasks_may_be_records_objects_or_text(dtype, selection):
    tree = Tree(3, slack=90)

    def pack(numbers):
        rows = np.zeros((len(numbers), 2), dtype=dtype)
        (rows["f0"] if rows.dtype.names else rows)[:, 1] = numbers
        return rows

    def unpack(rows):
        return (rows["f0"] if rows.dtype.names else rows)[:, 1].astype(int)

    def branch(self, rows):
        children, parents = Batch.branch(self, unpack(rows))
        return pack(children), parents

    rules = {
        name: lambda self, rows, name=name: getattr(Batch, name)(self, unpack(rows))
        for name in ("bound", "candidate", "priority")
    }
    problem = replacing(Batch, tree, roots=lambda _: pack(tree.roots), branch=branch, **rules)
    assert_solved(bb.solve(problem, selection=selection), tree)


def test_a_solution_offered_again_at_a_better_value_is_listed_once_at_that_value():
    class Unnamed(Leaves):
        def candidate(self, task):
            return task["value"], "odd" if task["value"] % 2 else "even"

    assert bb.solve(Unnamed("max", [1, 2, 5, 3]), keep=3).solutions == ((5, "odd"), (2, "even"))
