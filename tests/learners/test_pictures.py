import html
import itertools
import json
import math
import random
import re
import sys

import pytest

import bbtemplate as bb
from bbtemplate._inspect.pictures.layout import columns
from tests.learners.problems import BatchKnapsack, Interval, Knapsack
from tests.template import trees


def story_of(picture):
    return json.loads(re.search(r'id="story">(.*?)</script>', picture.html)[1])


def number(text):
    return float(text.replace("\N{INFINITY}", "inf"))


@pytest.mark.parametrize("seed", range(10))
def test_nodes_never_overlap_edges_never_cross_and_parents_are_centred(seed):
    rng = random.Random(seed)
    parents = {1: None, 2: None} | {id: rng.randrange(id // 2, id) for id in range(3, 150)}
    places = columns(parents)
    level = [1, 2]
    while level:
        assert all(places[b] - places[a] >= 1 - 1e-9 for a, b in itertools.pairwise(level))
        families = [[id for id in parents if parents[id] == parent] for parent in level]
        for parent, family in zip(level, families, strict=True):
            if family:
                assert 2 * places[parent] == pytest.approx(places[family[0]] + places[family[-1]])
        level = list(itertools.chain(*families))


@pytest.mark.parametrize("kind", trees.KINDS)
@pytest.mark.parametrize("sense", trees.SENSES)
@pytest.mark.parametrize(
    "options", [{}, {"abs_gap": 9}, {"keep": 3}, {"batch_size": 4}, {"node_limit": 8}]
)
def test_the_bound_shown_is_true_at_every_step_and_ends_as_the_result_does(kind, sense, options):
    if kind is trees.Single:
        options = {name: value for name, value in options.items() if name != "batch_size"}
    for seed, selection in enumerate(["auto", "best", "depth", "breadth"]):
        tree = trees.Tree(seed, size=80, sense=sense)
        whole, capped = (
            story_of(bb.draw_tree(kind(tree), selection=selection, max_nodes=cap, **options))
            for cap in (500, 6)
        )
        bounds = [number(step["bound"]) for step in whole["steps"] + capped["steps"]]
        assert all(map(tree.covers, bounds))
        result = bb.solve(kind(tree), selection=selection, **({"batch_size": 1} | options))
        if result.status == "optimal":
            assert number(whole["steps"][-1]["bound"]) == result.bound


def test_both_granularities_draw_the_same_tree():
    single, batch = (story_of(bb.draw_tree(kind())) for kind in (Knapsack, BatchKnapsack))
    assert len(single["nodes"]) == bb.solve(Knapsack()).stats.nodes
    assert single["ending"] == f"The pool is empty, so {Knapsack().optimum()} is optimal."
    for one, other in zip(single["nodes"], batch["nodes"], strict=True):
        assert one | {"label": ""} == other | {"label": ""}


@pytest.mark.parametrize("kind", trees.KINDS)
@pytest.mark.parametrize("sense", trees.SENSES)
@pytest.mark.parametrize("options", [{}, {"selection": "depth"}, {"abs_gap": 2}])
def test_a_task_whose_solution_reaches_its_bound_is_shown_as_solved(kind, sense, options):
    seen = set()
    for seed in range(8):
        tree = trees.Tree(seed, size=60, sense=sense, slack=1)
        story = story_of(bb.draw_tree(kind(tree), **options))
        finders = {step["id"] for step in story["steps"] if "solution" in step}
        fates = {step["id"]: step["what"] for step in story["steps"]}
        for node in story["nodes"]:
            reaches = tree.value[int(node["label"])] == number(node["bound"])
            assert (fates[node["id"]] == "solved") == (reaches and node["id"] in finders)
        seen |= set(fates.values())
    assert seen >= {"solved", "bound"}


def test_the_events_still_call_a_solved_task_pruned():
    tree = trees.Tree(0, size=60, slack=0)
    events = list(bb.steps(trees.Single(tree)))
    winner = [event.id for event in events if event.kind == "incumbent"][-1]
    last = [event for event in events if event.id == winner][-1]
    assert (last.kind, last.reason) == ("pruned", "bound")


def test_an_endless_search_is_capped():
    picture = bb.draw_tree(Interval(), max_nodes=40)
    assert (picture.nodes, picture.capped) == (40, True)


def test_a_tree_that_just_fits_is_not_called_capped():
    assert not bb.draw_tree(Knapsack(), max_nodes=bb.solve(Knapsack()).stats.nodes).capped


def test_a_chain_deeper_than_the_recursion_limit_is_drawn():
    assert set(columns({id: id - 1 or None for id in range(1, 1200)}).values()) == {0}


def test_large_integers_are_shown_exactly():
    problem = Knapsack(unit=10**20 + 1)
    assert story_of(bb.draw_tree(problem))["steps"][-1]["incumbent"] == str(problem.optimum())


def test_the_page_refers_to_no_other_file_and_a_notebook_gets_all_of_it(tmp_path):
    picture = bb.draw_tree(Knapsack(), label=lambda task: '"\N{SNOWMAN}\ud800')
    picture.save(tmp_path / "tree.html")
    assert (tmp_path / "tree.html").read_text(encoding="utf-8") == picture.html
    assert not re.search(r"https?:|\bsrc=|\bhref=|url\(|@import", picture.html)
    assert html.unescape(re.search(r'srcdoc="([^"]*)"', picture._repr_html_())[1]) == picture.html
    assert len(repr(picture)) < 80


@pytest.mark.parametrize("options", [{"max_nodes": 0}, {"label": "name"}, {"workers": 2}])
def test_a_bad_option_of_a_picture_is_refused_by_name(options):
    with pytest.raises(bb.OptionError, match=next(iter(options))):
        bb.draw_tree(Knapsack(), **options)


@pytest.mark.parametrize("comm", [None, bb.SimulatedCluster(3, task_seconds=1e-4)])
def test_a_history_closes_in_on_the_optimum_from_both_sides(comm):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    history = bb.History()
    result = bb.solve(Knapsack(10), callback=history, report_every=0, comm=comm)
    incumbent, bound = history.plot(figure.subplots(), x="nodes").lines
    values, bounds = (
        [y for y in line.get_ydata() if not math.isnan(y)] for line in (incumbent, bound)
    )
    assert values == sorted(values)
    assert values[0] < values[-1] == Knapsack(10).optimum() == min(bounds) < bounds[0]
    assert bound.get_xdata()[-1] == result.stats.nodes


def test_a_history_keeps_only_what_moved_and_the_end():
    history = bb.History()
    result = bb.solve(Knapsack(10), callback=history, report_every=0, selection="depth")
    points = [(record.value, record.bound) for record in history.records[:-1]]
    assert len(points) == len(set(points)) > 2
    assert history.records[-1].nodes == result.stats.nodes


def test_plotting_without_matplotlib_says_what_to_install(monkeypatch):
    history = bb.History()
    bb.solve(Knapsack(), callback=history)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        history.plot()


def test_plotting_nothing_or_against_an_unknown_axis_is_refused():
    with pytest.raises(ValueError, match="callback="):
        bb.History().plot()
    with pytest.raises(bb.OptionError, match="seconds"):
        bb.History().plot(x="time")


def test_a_problem_may_label_its_own_tasks():
    class Labelled(Knapsack):
        @bb.task_label
        def describe(self, task):
            return f"room {self.room(task)}"

    class Inheriting(Labelled):
        def describe(self, task):
            return "overridden"

    assert f'"room {Labelled().capacity}"' in bb.draw_tree(Labelled()).html
    assert '"overridden"' in bb.draw_tree(Inheriting()).html
    assert '"room ' not in bb.draw_tree(Labelled(), label=len).html
