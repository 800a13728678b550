import collections
import functools
import itertools
import math
import pickle
import random
import threading

import numpy as np
import pytest

import bbtemplate as bb
from tests.learners.problems import BatchKnapsack, Interval, Knapsack
from tests.template import trees

check = functools.partial(bb.check_problem, node_limit=400, time_limit=None)
pytestmark = pytest.mark.filterwarnings("ignore:branch.. gave no children")  # leaves are loose
both_kinds = pytest.mark.parametrize("base", [Knapsack, BatchKnapsack])
small_and_large = pytest.mark.parametrize("count", [7, 30])


def with_rules(base, **rules):
    return type(base.__name__, (base,), rules)


def findings_of(problem, **options):
    with pytest.raises(bb.CheckError) as caught:
        check(problem, **options)
    return caught.value.findings


def the_finding(problem, kind, rule, **options):
    finding = findings_of(problem, **options)[0]
    assert (finding.kind, finding.rule) == (kind, rule), str(finding)
    return finding


def assert_is_a_path(problem, path):
    """By the rules of the right problem."""
    if isinstance(problem, bb.BatchProblem):
        tasks, children = problem.roots(), lambda task: problem.branch(task[None])[0]
    else:
        tasks, children = problem.roots(), problem.branch
    assert path
    for task in path:
        assert any(np.array_equal(task, other) for other in tasks)
        tasks = list(children(task))


# Right problems pass.


@both_kinds
def test_a_small_instance_is_explored_in_full_and_its_optimum_reported(base):
    report = check(base())
    assert (report.exhaustive, report.dives, report.depth) == (True, 0, 7)
    assert report.value == base().optimum()
    assert f"all {report.nodes} tasks" in str(report)


@both_kinds
def test_a_large_instance_is_sampled_down_to_its_leaves(base):
    report = check(base(40))
    assert (report.exhaustive, report.depth) == (False, 40)
    assert report.dives > 1
    assert report == check(base(40))
    assert report != check(base(40), seed=1)


def test_a_check_that_runs_out_of_time_says_so():
    report = check(Knapsack(), time_limit=0)
    assert (report.timed_out, report.exhaustive, report.nodes, report.solves) == (True, False, 1, 0)
    assert "raise time_limit" in str(report)


def test_a_tree_of_exactly_the_limit_is_explored_in_full():
    nodes = check(Knapsack()).nodes
    assert check(Knapsack(), node_limit=nodes).exhaustive
    assert not check(Knapsack(), node_limit=nodes - 1).exhaustive


@pytest.mark.parametrize("kind", trees.KINDS)
@pytest.mark.parametrize("sense", trees.SENSES)
def test_random_trees_pass_and_fail_once_a_bound_is_spoiled(kind, sense):
    for seed in range(8):
        tree = trees.Tree(seed, size=60, sense=sense)
        assert check(kind(tree)).value == tree.optimum
        node = random.Random(seed).choice([i for i in range(60) if math.isfinite(tree.value[i])])
        tree.bound[node] = tree.value[node] + tree.sign
        assert the_finding(kind(tree), "bound", "bound").task == node


@both_kinds
@pytest.mark.parametrize("unit", [0.1, 1e-15, 1e15 / 3, np.float32(0.1)])
def test_rounding_is_no_fault(base, unit):
    for seed in range(3):
        assert check(base(seed=seed, unit=unit)).exhaustive


def test_rounding_that_cancels_to_nearly_zero_is_no_fault():
    class Shifted(Knapsack):
        def bound(self, task):
            return super().bound(task) - self.shift

        def candidate(self, task):
            return math.fsum(itertools.compress(self.values, task)) - self.shift, tuple(task)

    for seed in range(5):
        problem = Shifted(seed=seed, unit=0.1)
        problem.shift = problem.optimum()
        assert check(problem).value == pytest.approx(0)


def test_halving_intervals_passes_although_it_never_ends():
    assert not check(Interval()).exhaustive


def test_halving_down_to_the_last_bit_is_no_lack_of_progress():
    flat = with_rules(Interval, bound=lambda self, task: 0.0, candidate=lambda self, task: None)
    assert check(flat()).depth > 50


def test_right_prune_dominance_and_priority_rules_pass():
    class Clever(Knapsack):
        def prune(self, task):
            fitting = [weight <= self.room(task) for weight in self.weights[len(task) :]]
            rest = itertools.compress(self.values[len(task) :], fitting)
            return self.value(task) + sum(rest) <= self.incumbent

        def dominance(self, task):
            return (len(task), self.room(task)), self.value(task)

        def priority(self, task):
            return self.value(task)

    assert check(Clever()).solves == 6
    assert check(Clever(16)).solves < 6
    assert check(Clever(16), node_limit=1500).solves == 6


def test_rules_may_fail_where_prune_keeps_every_search_out():
    class EndedByPrune(Knapsack):
        def prune(self, task):
            return len(task) == self.count

        def branch(self, task):
            assert len(task) < self.count
            return super().branch(task)

    assert check(EndedByPrune()).value == Knapsack().optimum()


def test_a_local_search_may_show_a_solution_from_outside_its_task():
    best = bb.solve(Knapsack(), incumbent=None, within=0).solutions
    value, solution = next(pair for pair in best if len(pair[1]) == 7)
    roaming = with_rules(Knapsack, candidate=lambda self, task: (value, solution))
    assert check(roaming()).value == value


def test_a_cycle_that_dominance_cuts_is_no_fault():
    class Ring(bb.Problem):
        sense = "min"

        def roots(self):
            return [0]

        def bound(self, task):
            return 0

        def branch(self, task):
            return [(task + 1) % 5]

        def candidate(self, task):
            return 9 - task, task

        def dominance(self, task):
            return task, None

    assert check(Ring()).value == 5
    assert (
        the_finding(with_rules(Ring, dominance=lambda *_: None)(), "progress", "branch").task == 4
    )


def test_tasks_need_no_equality_and_no_importable_class():
    class Box:
        def __init__(self, task):
            self.array = np.array(task, dtype=int)

    Pair = collections.namedtuple("Pair", "box nan")

    class Boxed(Knapsack):
        def roots(self):
            yield Pair(Box([]), math.nan)

        def bound(self, task):
            return super().bound(task.box.array.tolist())

        def branch(self, task):
            return [Pair(Box(child), math.nan) for child in super().branch(task.box.array.tolist())]

        def candidate(self, task):
            return super().candidate(task.box.array.tolist())

    assert check(Boxed()).exhaustive


def test_a_cached_property_is_no_mutation():
    class Task(list):
        @functools.cached_property
        def bound(self):
            return Knapsack().bound(self)

    class Caching(Knapsack):
        def roots(self):
            yield Task()

        def bound(self, task):
            return task.bound

        def branch(self, task):
            return map(Task, super().branch(task))

    assert check(Caching()).exhaustive


def test_a_problem_without_tasks_is_found_unless_that_kind_is_skipped():
    empty = with_rules(Knapsack, roots=lambda self: ())()
    assert "yield ()" in the_finding(empty, "roots", "roots").message
    report = check(empty, skip=["roots"])
    assert (report.nodes, report.value) == (0, None)
    assert "None gave a solution" in str(report)


# Planted bugs are found.


@both_kinds
@small_and_large
def test_a_bound_that_a_descendant_beats_is_found(base, count):
    def bound(self, task):
        depth = len(task) if base is Knapsack else self.depth(task)
        return np.where(
            depth == 3,
            np.minimum(self.value(task) + 1, base.bound(self, task)),
            base.bound(self, task),
        )

    finding = the_finding(with_rules(base, bound=bound)(count), "bound", "bound")
    assert len(finding.path) == 4
    assert_is_a_path(base(count), finding.path)
    assert "its descendant" in finding.message


def test_a_wrong_bound_still_shows_in_the_answer_if_its_own_kind_is_skipped():
    short = with_rules(Knapsack, bound=lambda self, task: min(Knapsack.bound(self, task), 40))
    the_finding(short(), "answer", "bound", skip=["bound"])


def test_dives_find_a_bound_that_is_wrong_only_deep_down():
    def bound(self, task):
        return Knapsack.bound(self, task) - 1000 * (len(task) == 25)

    assert len(the_finding(with_rules(Knapsack, bound=bound)(40), "bound", "bound").task) == 25


def test_a_lipschitz_constant_that_is_too_small_is_found():
    the_finding(with_rules(Interval, slope=2.5)(), "bound", "bound")


def test_huge_integers_are_compared_exactly():
    class OffByOne(Knapsack):
        def bound(self, task):
            return super().bound(task) - 1

    the_finding(OffByOne(unit=10**400), "bound", "bound")
    assert check(Knapsack(unit=10**400)).exhaustive


@both_kinds
@pytest.mark.parametrize("rule", ["bound", "branch", "candidate", "prune", "priority"])
def test_a_rule_that_mutates_its_task_is_found_and_the_task_shown_as_it_was(base, rule):
    def mutating(self, task):
        answer = getattr(base, rule)(self, task)
        if base is Knapsack and task[:2] == [1, 0]:
            task[0] = 0
        elif base is BatchKnapsack:
            task[(task[:, :2] == [1, 0]).all(axis=1), 0] = 0
        return answer

    (finding,) = findings_of(with_rules(base, **{rule: mutating})())
    assert (finding.kind, finding.rule, list(finding.task[:2])) == ("mutation", rule, [1, 0])
    assert_is_a_path(base(), finding.path)


def test_one_list_yielded_twice_is_found():
    def branch(self, task):
        child = [*task, 1]
        if len(task) < self.count:
            yield child
            child[-1] = 0
            yield child

    assert the_finding(with_rules(Knapsack, branch=branch)(), "mutation", "branch").task == [1]


def test_a_reused_array_of_children_is_found():
    buffer = np.empty((1000, 7), dtype=int)

    def branch(self, tasks):
        children, parents = BatchKnapsack.branch(self, tasks)
        buffer[: len(children)] = children
        return buffer[: len(children)], parents

    the_finding(with_rules(BatchKnapsack, branch=branch)(), "mutation", "branch")


def test_a_reused_solution_is_found():
    solution = []

    def candidate(self, task):
        solution[:] = task
        return self.value(task), solution

    the_finding(with_rules(Knapsack, candidate=candidate)(), "mutation", "candidate")


@both_kinds
def test_a_random_bound_is_found_unless_that_kind_is_skipped(base):
    rng = random.Random(0)
    noisy = with_rules(base, bound=lambda self, task: base.bound(self, task) + rng.random())
    the_finding(noisy(), "repeatability", "bound")
    assert check(noisy(), skip=["repeatability"]).value == base().optimum()


def test_roots_that_can_be_read_only_once_are_found():
    roots = iter([[]])
    finding = the_finding(
        with_rules(Knapsack, roots=lambda self: roots)(), "repeatability", "roots"
    )
    assert (finding.path, finding.task) == ((), None)


def test_a_branch_that_relies_on_the_last_bound_is_found():
    class Forgetful(Knapsack):
        def bound(self, task):
            self.current = task
            return super().bound(task)

        def branch(self, task):
            return super().branch(self.current)

    the_finding(Forgetful(), "repeatability", "branch")


def test_rows_that_affect_each_other_are_found():
    def bound(self, tasks):
        return BatchKnapsack.bound(self, tasks) + (tasks < 0).sum()

    def branch(self, tasks):
        children, parents = BatchKnapsack.branch(self, tasks)
        return children, parents[::-1]

    assert (
        "axis"
        in the_finding(with_rules(BatchKnapsack, bound=bound)(), "repeatability", "bound").message
    )
    assert (
        "parents"
        in the_finding(
            with_rules(BatchKnapsack, branch=branch)(), "repeatability", "branch"
        ).message
    )


class Unloadable:
    def __reduce__(self):
        return Unloadable, ("an argument too many",)


@pytest.mark.parametrize("extra", [lambda: 0, threading.Lock(), Unloadable()])
def test_a_task_that_does_not_pickle_is_found(extra):
    class Tagged(list):
        pass

    def branch(self, task):
        for child in map(Tagged, Knapsack.branch(self, task)):
            child.extra = extra if len(child) > 2 else None
            yield child

    (finding,) = findings_of(with_rules(Knapsack, branch=branch)())
    assert (finding.kind, finding.rule, finding.task) == ("pickling", "branch", [1, 1, 1])


def test_a_row_that_does_not_pickle_is_found():
    class Locks(bb.BatchProblem):
        sense, lock = "min", threading.Lock()

        def roots(self):
            return np.array([self.lock])

        def bound(self, tasks):
            return np.zeros(len(tasks))

        def branch(self, tasks):
            return tasks[:0], []

        def candidate(self, tasks):
            return None

    assert the_finding(Locks(), "pickling", "roots").task is Locks.lock


def test_a_solution_that_does_not_pickle_is_found():
    lazy = with_rules(Knapsack, candidate=lambda self, task: (self.value(task), (x for x in task)))
    the_finding(lazy(), "pickling", "candidate")


@small_and_large
def test_a_task_that_is_its_own_child_is_found(count):
    def branch(self, task):
        return list(Knapsack.branch(self, task)) or [list(task)]

    def branch_rows(self, tasks):
        children, parents = BatchKnapsack.branch(self, tasks)
        children[:, -1] = -1
        return children, parents

    finding = the_finding(with_rules(Knapsack, branch=branch)(count), "progress", "branch")
    assert len(finding.task) == count
    finding = the_finding(
        with_rules(BatchKnapsack, branch=branch_rows)(count), "progress", "branch"
    )
    assert_is_a_path(BatchKnapsack(count), finding.path)


def test_integer_halving_that_sticks_is_found():
    def branch(self, task):
        low, high = task
        return [(low, (low + high) // 2), ((low + high) // 2, high)] if low < high else []

    stuck = with_rules(Interval, roots=lambda self: [(0, 8)], branch=branch)
    assert the_finding(stuck(), "progress", "branch").task == (0, 1)


def test_tasks_that_differ_but_never_shrink_are_found():
    class Counting(Interval):
        def roots(self):
            yield -2.0, 3.0, 0

        def branch(self, task):
            yield *task[:2], task[2] + 1

        def candidate(self, task):
            return super().candidate(task[:2])

    assert "max_depth" in the_finding(Counting(), "progress", "branch").message


@both_kinds
@pytest.mark.parametrize("count", [7, 11])
def test_a_wrong_prune_rule_gives_an_answer_that_differs(base, count):
    wrong = with_rules(base, prune=lambda self, task: self.room(task) < self.capacity // 2)(count)
    (finding,) = findings_of(wrong, node_limit=1000)
    assert (finding.kind, finding.rule) == ("answer", "prune")
    assert base(count).room(finding.task) < wrong.capacity // 2
    assert_is_a_path(base(count), finding.path)


@both_kinds
def test_a_dominance_state_that_forgets_the_room_gives_an_answer_that_differs(base):
    def dominance(self, task):
        return len(task) if base is Knapsack else self.depth(task), self.value(task)

    finding = the_finding(with_rules(base, dominance=dominance)(), "answer", "dominance")
    assert f"has the value {base().optimum()}" in finding.message
    assert_is_a_path(base(), finding.path)


@pytest.mark.parametrize("rule", ["prune", "branch", "bound"])
def test_a_rule_that_discards_too_much_by_the_incumbent_is_found(rule):
    def is_close(self, task):
        return Knapsack.bound(self, task) <= self.incumbent + 40

    rules = {
        "prune": is_close,
        "branch": lambda self, task: [] if is_close(self, task) else Knapsack.branch(self, task),
        "bound": lambda self, task: (
            -math.inf if is_close(self, task) else Knapsack.bound(self, task)
        ),
    }
    the_finding(with_rules(Knapsack, **{rule: rules[rule]})(), "answer", rule)


def test_an_exception_is_reported_with_its_task_and_kept_as_the_cause():
    def branch(self, task):
        return [[*task, int(self.weights[len(task)] <= self.room(task))]]

    with pytest.raises(bb.CheckError) as caught:
        check(with_rules(Knapsack, branch=branch)())
    assert isinstance(caught.value.__cause__, IndexError)
    assert len(caught.value.findings[0].task) == 7
    assert "return no children" in " ".join(str(caught.value).split())


@pytest.mark.parametrize(
    ("rule", "returned"), [("bound", math.nan), ("branch", None), ("candidate", 3)]
)
@both_kinds
def test_a_return_of_the_wrong_form_is_reported(base, rule, returned):
    finding = the_finding(with_rules(base, **{rule: lambda *_: returned})(), "error", rule)
    assert finding.message.startswith(f"{rule}() returned")


# The call itself.


def test_a_failure_is_an_assertion_error_that_shows_the_path_and_survives_pickling():
    def bound(self, task):
        return 0 if task == [0, 1] else Knapsack.bound(self, task)

    with pytest.raises(AssertionError) as caught:
        check(with_rules(Knapsack, bound=bound)())
    assert "    0  []\n    1  [0]\n    2  [0, 1]" in str(caught.value)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    "options", [{"node_limit": 0}, {"tolerance": -1}, {"skip": ["bounds"]}, {"seed": "x"}]
)
def test_a_bad_option_is_refused_by_name(options):
    with pytest.raises(bb.OptionError, match=next(iter(options))):
        check(Knapsack(), **options)


def test_a_class_in_place_of_an_instance_is_refused():
    with pytest.raises(TypeError, match=r"Knapsack\(\.\.\.\)"):
        check(Knapsack)


def test_a_task_of_a_plain_class_is_shown_by_its_attributes():
    class Plain:
        def __init__(self, parent):
            self.depth, self.parent = parent.depth + 1 if parent else 0, parent

    class Slotted:
        __slots__ = ("inner",)

    task = Slotted()
    task.inner = Plain(Plain(Plain(None)))
    shown = str(bb.Finding(kind="bound", rule="bound", message="", path=(task,)))
    assert shown.endswith("Slotted(inner=Plain(depth=2, parent=Plain(...)))")
