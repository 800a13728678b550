"""`SimplicialProblem` as a researcher uses it: with the template's tools, and a hook changed."""

import copy
import itertools
import json
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls
from tests.simplicial.helpers import SQUARE, WAVES, WAVES_MAXIMUM, Recorded, waves

LOWER_HALF = [(0, 0), (1, 0), (1, 1)]


class Unchanged(ls.SimplicialProblem):
    def triangulate(self):
        yield from super().triangulate()

    def upper_bound(self, vertices, values):
        return super().upper_bound(vertices, values)

    def choose_edge(self, vertices, values):
        return super().choose_edge(vertices, values)


def with_hook(name, hook, func=waves, **options):
    kind = type("Mine", (ls.SimplicialProblem,), {name: hook})
    return kind(func, **{**WAVES, "sense": "max", **options})


def effort(result):
    return result.value, result.stats.branched, result.stats.counts["nfev"]


@pytest.mark.parametrize("sense", ["max", "min"])
@pytest.mark.parametrize("rule", ["mu2", "aggregate", "game"])
@pytest.mark.parametrize("constraints", [(), LinearConstraint([1, 3], ub=2.1)])
def test_the_class_and_hooks_that_call_super_search_as_the_function_does(sense, rule, constraints):
    options = {**WAVES, "rule": rule, "constraints": constraints}
    optimize = ls.maximize if sense == "max" else ls.minimize
    expected = optimize(waves, **options, atol=0.05, selection="breadth")
    for kind in (ls.SimplicialProblem, Unchanged):
        result = bb.solve(kind(waves, **options, sense=sense), abs_gap=0.05, selection="breadth")
        assert effort(result) == (expected.fun, expected.nit, expected.nfev)
        assert result.bound == pytest.approx(expected.bound, abs=0.05)


@pytest.mark.parametrize(("sense", "sign"), [("max", 1), ("min", -1)])
def test_an_own_bound_is_used_for_every_task_and_sees_values_as_for_a_maximum(sense, sign):
    def generous(self, vertices, values):
        assert values == pytest.approx(sign * waves(vertices.T))
        bound = values.max() + 9 * np.ptp(vertices, axis=0).sum()
        vertices[:], values[:] = 0, 0  # they are the hook's own
        return bound

    problem = with_hook("upper_bound", generous, sense=sense)
    events = list(bb.steps(problem, abs_gap=2, selection="priority"))
    for event in events:
        vertices = problem.vertices(event.task)
        expected = (sign * waves(vertices.T)).max() + 9 * np.ptp(vertices, axis=0).sum()
        assert sign * event.bound == pytest.approx(expected)
    assert {event.depth for event in events} >= {0, 1, 2}


def test_an_own_edge_is_the_one_halved():
    def last_longest(self, vertices, values):
        edges = reversed(list(itertools.combinations(range(3), 2)))
        return max(edges, key=lambda edge: abs(vertices[edge[0]] - vertices[edge[1]]).max())

    problem = with_hook("choose_edge", last_longest)
    halves, _ = problem.branch(problem.roots()[:1])
    assert problem.vertices(halves[0]).tolist() == [[0, 0], [1, 0.5], [1, 1]]
    result = bb.solve(problem, abs_gap=0.01)
    assert result.value <= WAVES_MAXIMUM <= result.bound <= result.value + 0.01


def test_an_own_triangulation_may_use_symmetry_where_the_standard_one_would_not_fit():
    ordered = np.tril(np.ones((13, 12)), -1)
    options = {"func": np.sum, "bounds": [(0, 1)] * 12, "lipschitz": ls.Lipschitz(linf=1)}
    result = bb.solve(with_hook("triangulate", lambda self: [ordered], **options), abs_gap=1e-9)
    assert (result.status, result.value) == ("optimal", 12)
    with pytest.raises(ls.DomainError, match="12! simplices"):
        bb.solve(ls.SimplicialProblem(**options, sense="max"))


def test_an_own_triangulation_may_be_flat_and_an_own_bound_may_exclude_a_simplex():
    edge = bb.solve(with_hook("triangulate", lambda self: [[(0, 1), (1, 1)]]), abs_gap=1e-3)
    assert edge.value == pytest.approx(1 + 2 * math.sin(5), abs=1e-3)
    nothing = bb.solve(with_hook("upper_bound", lambda *_: -math.inf))
    assert (nothing.stats.nodes, nothing.stats.branched) == (2, 0)


@pytest.mark.parametrize(
    ("hook", "returned", "complaint"),
    [
        *[("upper_bound", bad, "one number") for bad in (None, math.nan, "9", [9, 9], True, 9j)],
        ("upper_bound", -5.0, "no upper bound"),
        *[
            ("choose_edge", bad, "two different vertices, from 0 to 2")
            for bad in (None, 1, (1, 1), (0, 3), (2, -1), (0, 1, 2), (0.0, 1.0))
        ],
        ("triangulate", None, "returned None"),
        ("triangulate", [], "no simplex"),
        ("triangulate", LOWER_HALF, r"gave \(0, 0\) for a simplex"),
        ("triangulate", [[(0, 0, 0)] * 3], r"\(3, 2\)"),
        ("triangulate", [LOWER_HALF, LOWER_HALF[:2]], "2 and 3 vertices"),
        ("triangulate", [[(0, 0), (2, 0), (0, 2)]], "outside the domain"),
        ("triangulate", [[(0, 0), (math.nan, 0), (0, 1)]], "outside the domain"),
    ],
)
def test_a_bad_return_names_the_hook_and_what_it_must_do(hook, returned, complaint):
    with pytest.raises(bb.RuleError, match=f"{hook}.*{complaint}"):
        bb.solve(with_hook(hook, lambda *_: returned), abs_gap=0.1)


def test_an_edge_that_is_halved_for_ever_is_reported():
    with pytest.warns(bb.RuleWarning), pytest.raises(bb.RuleError, match="too short to halve"):
        bb.solve(with_hook("choose_edge", lambda *_: (1, 2)), selection="depth", batch_size=1)


def test_a_choice_that_passes_over_the_longest_edge_for_ever_gets_a_warning():
    def highest_fairly_long(self, vertices, values):
        edges = itertools.combinations(range(3), 2)
        lengths = {edge: math.dist(*vertices[list(edge)]) for edge in edges}
        fairly_long = [edge for edge in lengths if lengths[edge] >= 0.6 * max(lengths.values())]
        return max(fairly_long, key=lambda edge: values[list(edge)].sum())

    problem = with_hook("choose_edge", highest_fairly_long)
    with pytest.warns(bb.RuleWarning, match="may never end"):
        bb.solve(problem, abs_gap=0.01, selection="best", batch_size=1, node_limit=2000)


def test_a_constant_that_is_too_small_is_caught_under_an_own_bound_too():
    with pytest.raises(ls.LipschitzError):
        bb.solve(Unchanged(waves, SQUARE, lipschitz=3, sense="max"), abs_gap=0.01)


@pytest.mark.parametrize(
    ("options", "kind", "complaint"),
    [
        ({"sense": None}, bb.OptionError, "sense"),
        ({"rule": "phi"}, bb.OptionError, "phi1"),
        ({"remember": -1}, bb.OptionError, "remember"),
        ({"optimum": math.nan}, bb.OptionError, "optimum"),
        ({"lipschitz": "estimate"}, ls.LipschitzError, "number"),
        ({"constraints": LinearConstraint([1, 1], 3)}, ls.DomainError, "no point"),
        ({"func": 3}, TypeError, "function"),
    ],
)
def test_a_bad_argument_is_named(options, kind, complaint):
    with pytest.raises(kind, match=complaint):
        ls.SimplicialProblem(**{"func": waves, **WAVES, "sense": "max", **options})


def test_each_solve_starts_afresh_and_leaves_the_problem_small():
    problem = ls.SimplicialProblem(waves, **WAVES, sense="max")
    size, first = len(pickle.dumps(problem)), bb.solve(problem, abs_gap=1e-3)
    assert len(pickle.dumps(problem)) < size + 100
    for again in problem, copy.deepcopy(problem):
        assert effort(bb.solve(again, abs_gap=1e-3)) == effort(first)


def test_with_no_gap_the_search_ends_at_the_resolution_of_floats():
    problem = ls.SimplicialProblem(
        lambda x: -((x[0] - 0.3) ** 2), [(0, 1)], lipschitz=2, sense="max"
    )
    result = bb.solve(problem)
    assert result.status == "resolution_limit"
    assert result.value <= 0 <= result.bound < 1e-6


def test_check_problem_passes_it_and_finds_a_false_bound():
    bb.check_problem(Unchanged(waves, **WAVES, sense="min"), node_limit=60, max_depth=30)
    with pytest.raises(bb.CheckError, match="bound"):
        bb.check_problem(with_hook("upper_bound", lambda _, __, f: f.max()), node_limit=60)


def test_the_tree_is_labelled_with_simplices_and_the_partition_is_drawn():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    problem = with_hook("triangulate", lambda self: [LOWER_HALF])
    assert "(0, 0) (1, 0) (1, 1)" in bb.draw_tree(problem, abs_gap=0.5).html
    axes = ls.plot_partition(problem, abs_gap=0.5, ax=figure.add_subplot())
    x, y = np.vstack([path.vertices for path in axes.collections[-1].get_paths()]).T
    assert len(x) > 40
    assert np.all(y <= x)


def test_a_checkpoint_resumes_unless_the_subclasses_data_has_changed(tmp_path):
    class Padded(ls.SimplicialProblem):
        sense = "max"

        def __init__(self, padding):
            super().__init__(waves, **WAVES)
            self.padding = padding

        def upper_bound(self, vertices, values):
            return super().upper_bound(vertices, values) + self.padding

    options = {"abs_gap": 0.05, "checkpoint": tmp_path / "run"}
    bb.solve(Padded(0.01), **options, node_limit=40)
    with pytest.raises(bb.CheckpointError, match="padding"):
        bb.solve(Padded(0.02), **options)
    result = bb.solve(Padded(0.01), **options)
    assert result.resumed
    assert result.value <= WAVES_MAXIMUM <= result.bound <= result.value + 0.05


def test_the_class_resumes_a_checkpoint_of_the_function(tmp_path):
    ls.maximize(waves, **WAVES, node_limit=40, checkpoint=tmp_path / "run")
    problem = ls.SimplicialProblem(waves, **WAVES, sense="max")
    assert bb.solve(problem, abs_gap=0.01, checkpoint=tmp_path / "run").resumed


def test_a_slow_hook_keeps_the_time_limit():
    slow = Recorded(lambda x: 99.0, seconds=0.02)
    options = {"func": np.sum, "bounds": [(0, 1)] * 5}
    result = bb.solve(with_hook("upper_bound", lambda _, __, f: slow(f), **options), time_limit=0.1)
    assert result.status == "time_limit"
    assert len(slow.points) < 10


SCRIPT = """
import json
import bbtemplate as bb, lipschitz_simplex as ls

class Half(ls.SimplicialProblem):
    def triangulate(self):
        yield [(0, 0), (1, 0), (1, 1)]
    def upper_bound(self, vertices, values):
        return ls.simplex_bound(vertices, values, self.lipschitz, "mu2")

problem = Half(lambda x: abs(x[0] - 0.2) + abs(x[1] - 0.6), [(0, 1)] * 2, lipschitz=2, sense="min")
result = bb.solve(problem, abs_gap=0.02, balancing="static", workers=WORKERS)
if bb.is_main_rank():
    print(json.dumps([result.value, result.bound, [r.nodes for r in result.stats.ranks]]))
"""


@pytest.mark.parametrize(("ranks", "workers"), [(2, 1), (1, 2)])
def test_a_subclass_runs_on_ranks_and_on_workers(mpiexec, capsys, ranks, workers):
    script = SCRIPT.replace("WORKERS", str(workers))
    if ranks == 1:
        exec(script, {"__name__": "notebook"})
    output = capsys.readouterr().out if ranks == 1 else mpiexec(ranks, "-c", script).stdout
    value, bound, nodes = json.loads(output)
    assert bound <= 0.4 <= value + 1e-15 <= 0.42
    assert [count > 0 for count in nodes] == [True, True]


def test_the_contours_of_a_partition_keep_feasible_too():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    func = Recorded(lambda x: math.sqrt(1 - 0.3 * x[0] - 0.9 * x[1]) ** 3)
    cut = LinearConstraint([0.3, 0.9], ub=1, keep_feasible=True)
    problem = ls.SimplicialProblem(func, [(0, 2)] * 2, lipschitz=2, sense="max", constraints=cut)
    ls.plot_partition(problem, abs_gap=0.1, ax=figure.add_subplot())
    assert (np.array(func.points) @ [0.3, 0.9]).max() < 1
