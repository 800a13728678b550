"""What rules that are costly can opt in to."""

import copy
import itertools
import math
import os
import pickle
import random
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest

import bbtemplate as bb

from .trees import KINDS, SELECTIONS, SENSES, Batch, Single, Tree, assert_solved

RELEASED = Path(__file__).parent.parent / "checkpoints"


class Sharing(Single):
    """The shared result of a task is its path, which only its parent's result can give."""

    @bb.per_task
    def line(self, task, parent):
        self.spend("lines")
        return (*(parent or ()), task)

    def bound(self, task):
        return super().bound(self.line(task)[-1])

    def branch(self, task):
        return super().branch(self.line(task)[-1])

    def candidate(self, task):
        found = super().candidate(task)
        return found and (found[0], self.line(task))

    def priority(self, task):
        return len(self.line(task))


def assert_is_a_path(tree, path):
    assert path[0] in tree.roots
    assert all(b in tree.children[a] for a, b in itertools.pairwise(path))
    assert tree.value[path[-1]] == tree.optimum


def assert_shared(result, tree):
    assert (result.status, result.value) == ("optimal", tree.optimum)
    assert result.stats.counts["lines"] == result.stats.nodes
    assert_is_a_path(tree, result.solution)


@pytest.mark.parametrize("selection", SELECTIONS)
@pytest.mark.parametrize("sense", SENSES)
def test_a_shared_result_is_computed_once_and_from_the_parents(selection, sense):
    for seed in range(5):
        tree = Tree(seed, sense=sense, slack=60)
        assert_shared(bb.solve(Sharing(tree), selection=selection), tree)


@pytest.mark.parametrize(
    "options", [{"comm": bb.SimulatedCluster(4, task_seconds=1e-3)}, {"workers": 2}]
)
def test_shared_results_and_paths_travel_between_ranks(options):
    tree = Tree(2, size=600).unprunable()
    result = bb.solve(Sharing(tree), record_path=True, **options)
    assert_shared(result, tree)
    assert result.path == result.solution


def test_shared_results_and_paths_survive_checkpoints(tmp_path):
    tree = Tree(3).unprunable()
    options = {"checkpoint": tmp_path / "run", "node_limit": 37, "record_path": True}
    while (result := bb.solve(Sharing(tree), **options)).status == "node_limit":
        pass
    assert_shared(result, tree)
    assert result.path == result.solution


@pytest.mark.filterwarnings("ignore::bbtemplate.CheckpointWarning")  # the rules here may be edited
def test_a_stored_checkpoint_with_shared_results_opens(tmp_path):
    tree, path = Tree(3).unprunable(), shutil.copy(RELEASED / "tracked-tasks.ckpt", tmp_path)
    result = bb.solve(Sharing(tree), checkpoint=path, record_path=True, resume="anyway")
    assert_shared(result, tree)
    assert (result.path, result.stats.nodes - result.stats.ranks[0].nodes) == (result.solution, 37)


@pytest.mark.parametrize("first", [False, True])
def test_a_resumed_search_may_start_or_stop_recording_paths(first, tmp_path):
    tree = Tree(3).unprunable()
    bb.solve(Single(tree), checkpoint=tmp_path / "run", node_limit=5, record_path=first)
    result = bb.solve(Single(tree), checkpoint=tmp_path / "run", record_path=not first)
    assert_solved(result, tree)
    assert result.path is None


def test_a_child_that_branch_has_looked_at_is_not_computed_again():
    class Probing(Sharing):
        def branch(self, task):
            return sorted(super().branch(task), key=self.line)

    tree = Tree(4).unprunable()
    assert_shared(bb.solve(Probing(tree)), tree)


def test_users_see_their_own_tasks_everywhere():
    class Coarse(Sharing):
        def indivisible(self, task):
            return task > 20

    tree = Tree(5).unprunable()
    search = bb.steps(Coarse(tree), selection=SELECTIONS[-1])
    assert {type(event.task) for event in search} == {int}
    assert {type(task) for _, task in search.result.leftovers} == {int}
    assert bb.check_problem(Sharing(tree), skip=["leaf"]).value == tree.optimum


def test_outside_a_search_a_shared_method_is_an_ordinary_one():
    assert Sharing(Tree(0)).line(7) == (7,)


def test_what_cannot_be_shared_is_refused():
    with pytest.raises(bb.RuleError, match="needs a method"):
        bb.per_task(lambda self: 0)
    with pytest.raises(bb.RuleError, match="columns of the task"):
        bb.solve(type("Rows", (Batch,), {"line": Sharing.line})(Tree(0)))
    with pytest.raises(bb.OptionError, match="record_path"):
        bb.solve(Batch(Tree(0)), record_path=True)


class Locking(Single):
    @bb.per_process
    def guard(self):
        self.spend("guards")
        return os.getpid(), threading.Lock()

    def bound(self, task):
        assert self.guard[0] == os.getpid()
        return super().bound(task)


def test_a_resource_is_made_once_in_each_process_and_never_pickled():
    tree = Tree(1, size=3000).unprunable()
    problem = Locking(tree)
    assert bb.solve(problem).stats.counts["guards"] == 1
    result = bb.solve(problem, workers=2, balancing="static")
    assert_solved(result, tree)
    assert result.stats.counts["guards"] == 1  # the worker's
    for twin in (copy.copy(problem), copy.deepcopy(problem), pickle.loads(pickle.dumps(problem))):
        assert twin.guard is not problem.guard


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("rule", ["roots", "bound", "branch", "candidate"])
def test_any_rule_may_offer_several_solutions_from_anywhere(kind, sense, rule):
    tree = Tree(6, sense=sense, slack=60)

    def offering(self, *task):
        for other, value in enumerate(tree.value):
            self.offer(value, other)
        return None if rule == "candidate" else getattr(kind, rule)(self, *task)

    problem = type("Offering", (kind,), {"candidate": lambda *_: None, rule: offering})(tree)
    search = bb.steps(problem, keep=4)
    events = [event for event in search if event.kind == "incumbent"]
    assert_solved(search.result, tree)
    assert [value for value, _ in search.result.solutions] == tree.values[:4]
    assert events[-1].incumbent == tree.optimum
    assert bb.check_problem(problem, node_limit=20, skip=["leaf"]).value == tree.optimum


def test_an_offer_that_is_no_number_is_refused():
    with pytest.raises(bb.RuleError, match=r"offer\(value, solution\)"):
        bb.solve(type("Odd", (Single,), {"bound": lambda self, _: self.offer([1], 1)})(Tree(0)))


def test_tuple_priorities_break_ties():
    tree = Tree(7, size=80).unprunable()
    pairs = type("Pairs", (Single,), {"priority": lambda _, t: (t % 3, -t)})(tree)
    numbers = type("Numbers", (Single,), {"priority": lambda _, t: 1000 * (t % 3) - t})(tree)
    for problem in (pairs, numbers):
        assert_solved(bb.solve(problem, selection="priority"), tree)
    assert pairs.branched == numbers.branched
    odd = type("Odd", (Single,), {"priority": lambda _, t: (1, math.nan)})(tree)
    with pytest.raises(bb.RuleError, match="tuple of numbers"):
        bb.solve(odd, selection="priority")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("options", [{}, {"abs_gap": 9}, {"within": 3}, {"keep": 3}])
def test_a_cutoff_asks_whether_anything_is_better(kind, sense, options):
    for seed in range(6):
        tree = Tree(seed, sense=sense)
        for cutoff in (tree.optimum, tree.optimum - 5 * tree.sign):
            no = bb.solve(kind(tree), cutoff=cutoff, **options)
            assert (no.status, no.value, no.solution, no.bound) == ("cutoff", None, None, cutoff)
        yes = bb.solve(kind(tree), cutoff=tree.optimum + tree.sign, **options)
        assert (yes.status, tree.covers(yes.bound)) == ("optimal", True)
        assert {value for value, _ in yes.solutions} == {tree.optimum}


def test_a_search_that_was_cut_off_does_not_answer_for_one_that_is_not(tmp_path):
    tree = Tree(1)
    bb.solve(Single(tree), cutoff=tree.optimum - 99, checkpoint=tmp_path / "run")
    with pytest.warns(bb.CheckpointWarning, match="starts again"):
        assert_solved(bb.solve(Single(tree), checkpoint=tmp_path / "run"), tree)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_the_path_leads_from_a_root_to_the_best_solution(selection):
    tree = Tree(8, slack=60)
    result = bb.solve(Single(tree), selection=selection, record_path=True)
    assert_is_a_path(tree, result.path)
    assert result.path[-1] == result.solution
    assert bb.solve(Single(tree)).path is None


def test_memos_are_united_over_ranks_and_kept_by_checkpoints(tmp_path):
    class Noting(Single):
        def bound(self, task):
            for _, square in self.map(np.square, [task], spend="squares"):
                self.memo("squares")[task] = square
            return super().bound(task)

    tree = Tree(9).unprunable()
    options = {"checkpoint": tmp_path / "run", "comm": bb.SimulatedCluster(3, task_seconds=1e-3)}
    assert bb.solve(Noting(tree), budgets={"squares": 50}, **options).status == "budget_limit"
    assert bb.solve(Noting(tree), **options).memos == {"squares": {t: t * t for t in range(200)}}


class Degenerate(bb.Problem):
    """Like an LP with several optima, `relax` answers by what it solved before."""

    sense, count, last = "max", 5, ()

    def relax(self, task):
        if task != self.last:
            self.last, self.turn = task, getattr(self, "turn", 0) + 1
        free = [i for i, x in enumerate(task) if x is None]
        return free[self.turn % len(free)] if free else None

    def roots(self):
        yield (None,) * self.count

    def bound(self, task):
        self.relax(task)
        return sum(x != 0 for x in task)

    def candidate(self, task):
        return task.count(1), (task, self.relax(task))

    def branch(self, task):
        i = self.relax(task)
        return [] if i is None else [(*task[:i], x, *task[i + 1 :]) for x in (0, 1)]


def test_a_check_accepts_answers_that_vary_with_a_warm_start():
    assert bb.check_problem(Degenerate()).value == 5


def test_a_check_names_skip_for_a_random_heuristic():
    chance = random.Random(0)
    rules = {"candidate": lambda self, task: (task.count(1), chance.random())}
    problem = type("Chancy", (Degenerate,), rules)()
    with pytest.raises(bb.CheckError, match=r'skip=\["repeatability"\]'):
        bb.check_problem(problem)
    assert bb.check_problem(problem, skip=["repeatability"]).value == 5
