"""Rules that contradict each other get a warning from a search, and a finding from a check."""

import dataclasses
import math
import warnings

import numpy as np
import pytest

import bbtemplate as bb
from tests.learners.problems import BatchKnapsack, Knapsack

from .trees import KINDS, SENSES, Tree

both_kinds = pytest.mark.parametrize("base", [Knapsack, BatchKnapsack])


def variant(base, **members):
    return type("Variant", (base,), members)()


def the_warning(problem, **options):
    with pytest.warns(bb.RuleWarning) as caught:
        bb.solve(problem, **options)
    (warning,) = caught
    assert warning.filename == __file__
    return str(warning.message)


def kinds_found(problem):
    with pytest.raises(bb.CheckError) as caught:
        bb.check_problem(problem)
    return [finding.kind for finding in caught.value.findings]


@both_kinds
def test_a_wrong_sense_is_warned_of(base):
    assert 'sense = "min"' in the_warning(variant(base, sense="min"))


@both_kinds
def test_a_bound_that_its_own_candidate_beats_is_warned_of_once(base):
    low = variant(base, bound=lambda self, task: np.minimum(base.bound(self, task), 10))
    assert "better than its bound" in the_warning(low, keep=5)
    assert "bound" in kinds_found(low)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e9])
def test_a_bound_that_is_off_by_rounding_is_not(unit):
    class Rounded(Knapsack):
        def bound(self, task):
            return super().bound(task) * (1 - 1e-9)

    problem = Rounded(unit=unit)
    assert bb.solve(problem).value == pytest.approx(problem.optimum())


@both_kinds
def test_assigning_the_incumbent_is_warned_of_and_found(base):
    def bound(self, task):
        self.incumbent = 3
        return base.bound(self, task)

    assert "self.offer" in the_warning(variant(base, bound=bound))
    assert kinds_found(variant(base, bound=bound)) == ["incumbent"]


def test_an_attribute_of_that_name_which_is_set_beforehand_stays_the_problems_own():
    problem = Knapsack()
    problem.incumbent = "mine"
    assert bb.solve(problem).value == problem.optimum()
    assert problem.incumbent == "mine"
    del problem.incumbent
    assert problem.incumbent == -math.inf


@both_kinds
def test_no_roots_are_warned_of(base):
    empty = variant(base, roots=lambda self: base.roots(self)[:0])
    assert "yield ()" in the_warning(empty)


def test_state_that_bound_leaves_for_branch_is_warned_of():
    class Leaving(Knapsack):
        def bound(self, task):
            self.depth = len(task)
            return super().bound(task)

        def branch(self, task):
            return [[*task, 1], [*task, 0]] if max(self.depth, len(task)) < self.count else []

    class Counting(Knapsack):
        calls = 0

        def bound(self, task):
            self.calls += 1
            return super().bound(task)

        def branch(self, task):
            assert self.calls
            return super().branch(task)

    class BoundingAgain(Leaving):
        def branch(self, task):
            self.bound(task)
            return [[*task, 1], [*task, 0]] if self.depth < self.count else []

    assert "self.depth" in the_warning(Leaving())
    for harmless in (Counting(), BoundingAgain()):
        assert bb.solve(harmless).value == harmless.optimum()


class Capped(Knapsack):
    def branch(self, task):
        return super().branch(task) if len(task) < 3 else []


def test_a_depth_cap_is_reported_with_its_cure():
    with pytest.warns(bb.RuleWarning, match="indivisible"):
        report = bb.check_problem(Capped())
    (doubt,) = report.doubts
    assert (doubt.kind, len(doubt.task)) == ("leaf", 3)
    assert "indivisible" in str(report)
    assert bb.check_problem(Capped(), skip=["leaf"]).doubts == ()

    cured = variant(Capped, indivisible=lambda self, task: len(task) == 3)
    assert bb.check_problem(cured).doubts == ()
    result = bb.solve(cured)
    assert result.status == "resolution_limit"
    assert result.bound >= cured.optimum()


def test_a_loose_bound_on_a_true_leaf_stays_legal():
    loose = variant(Knapsack, bound=lambda self, task: Knapsack.bound(self, task) + 5)
    assert bb.solve(loose).value == loose.optimum()
    with warnings.catch_warnings(action="ignore"):
        assert bb.check_problem(loose).value == loose.optimum()


def test_a_notebook_shows_a_report_as_its_sentence():
    shown, report = [], bb.check_problem(Knapsack())
    report._repr_pretty_(type("Printer", (), {"text": shown.append}), False)
    assert shown == [str(report)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
def test_an_infinite_optimum_is_unbounded(kind, sense):
    tree = Tree(1, sense=sense)
    tree.bound = [-tree.sign * math.inf] * len(tree.bound)
    tree.value[50] = -tree.sign * math.inf
    problem = kind(tree)
    if kind is KINDS[0]:
        problem.candidate = lambda task: (tree.value[task], task)
    result = bb.solve(problem)
    assert (result.status, result.value, result.solution) == ("unbounded", tree.value[50], 50)


def test_a_problem_may_have_fields_and_mixins_with_the_names_of_the_templates_methods():
    @dataclasses.dataclass
    class Grid(Knapsack):
        map: list
        map_width: int
        offer: float
        height: int

    class Auction:
        def offer(self):
            return "mine"

    grid = Grid([1], 2, 3.0, 4)
    assert (grid.map, grid.map_width, grid.offer, grid.height) == ([1], 2, 3.0, 4)
    assert type("Mixed", (Knapsack, Auction), {})().offer() == "mine"
