import pytest

import bbtemplate as bb

from .jobs import Slow
from .trees import KINDS, SELECTIONS, SENSES, Tree, assert_solved

LIVES = {
    ("pruned",),
    ("queued", "pruned"),
    ("queued", "selected", "branched"),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sense", SENSES)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_events_tell_the_whole_story_of_the_search_that_solve_runs(kind, sense, selection):
    tree = Tree(5, sense=sense, slack=60)
    watched, unwatched = kind(tree), kind(tree)
    search = bb.steps(watched, selection=selection)
    events = list(search)
    result = bb.solve(unwatched, selection=selection)
    assert_solved(search.result, tree)
    assert (watched.bounded, watched.branched) == (unwatched.bounded, unwatched.branched)

    tasks = {event.id: event.task for event in events}
    assert [tasks[id] for id in range(1, len(tasks) + 1)] == watched.bounded
    for id in tasks:
        assert tuple(e.kind for e in events if e.id == id and e.kind != "incumbent") in LIVES
    for event in events:
        siblings = tree.roots if event.parent is None else tree.children[tasks[event.parent]]
        assert event.task in siblings
        assert event.kind != "incumbent" or event.incumbent == tree.value[event.solution]
    assert max(event.pool_size for event in events) == result.stats.peak_pool
    assert (events[-1].incumbent, events[-1].pool_size) == (tree.optimum, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_pruned_tasks_say_why(kind):
    def reasons(problem, **options):
        return {event.reason for event in bb.steps(problem, **options) if event.kind == "pruned"}

    tree = Tree(5, size=600, slack=60)
    assert reasons(kind(tree)) == {"infeasible", "bound", "overtaken"}
    assert "gap" in reasons(kind(tree), abs_gap=20)
    assert "rule" in reasons(type("Odd", (kind,), {"prune": lambda _, task: task > 9})(tree))
    same = {"dominance": lambda _, task: (task % 7, None)}
    assert "dominated" in reasons(type("Odd", (kind,), same)(tree))


def test_the_search_runs_only_as_far_as_it_is_watched():
    search = bb.steps(Slow(depth=60))
    assert [next(search).kind for _ in range(3)] == ["queued", "selected", "branched"]
    assert search.result is None


def test_stepping_is_sequential():
    with pytest.raises(bb.OptionError, match="leave out workers"):
        bb.steps(Slow(), workers=2)
