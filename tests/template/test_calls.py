"""The calls of `map` on a simulated network, where their cost is a setting."""

import random

import pytest

import bbtemplate as bb

from .costly import Highest, Line, logged
from .trees import Batch, Single, Tree

pytestmark = pytest.mark.filterwarnings("ignore::bbtemplate.CheckpointWarning")


def cluster(ranks=8, call_seconds=0.1, **options):
    return bb.SimulatedCluster(ranks, task_seconds=1e-6, call_seconds=call_seconds, **options)


def searching_ranks(result):
    return sum(rank.nodes > 0 for rank in result.stats.ranks)


def test_each_call_is_made_once_and_a_budget_holds_under_any_schedule(tmp_path):
    for seed in range(40):
        rng = random.Random(seed)
        line = Line(rng.randint(4, 120), seed, log=tmp_path / f"{seed}.log")
        network = cluster(rng.randint(2, 20), 10 ** rng.uniform(-2.5, -1.5), seed=seed, jitter=1e-3)
        options = {"comm": network, "balancing": rng.choice(["auto", "calls"])}
        options |= {"checkpoint": tmp_path / str(seed), "checkpoint_every": rng.choice([0.05, 60])}
        budget = rng.randint(1, len(line.heights) - 1)

        first = bb.solve(Highest(line), budgets={"calls": budget}, **options)
        assert first.status == "budget_limit"
        assert len(logged(line.log)[0]) == first.stats.counts["calls"] == budget
        assert first.bound >= max(line.heights)

        result = bb.solve(Highest(line), **options)
        assert (result.status, result.value) == ("optimal", max(line.heights))
        assert sorted(logged(line.log)[0]) == list(range(len(line.heights)))
        assert result.memos["heights"] == dict(enumerate(line.heights))
        assert searching_ranks(result) <= 1


@pytest.mark.parametrize("ranks", [2, 16])
def test_costly_calls_keep_all_ranks_busy(ranks):
    stats = bb.solve(Highest(Line(1500)), comm=cluster(ranks, 0.02)).stats
    assert 1501 * 0.02 / (ranks * stats.seconds) > 0.8
    assert sum(rank.busy_seconds for rank in stats.ranks) == pytest.approx(1501 * 0.02, rel=0.1)


@pytest.mark.parametrize(("balancing", "call_seconds"), [("auto", 1e-4), ("steal", 0.01)])
def test_tasks_are_stolen_if_calls_are_cheap_or_the_user_says_so(balancing, call_seconds):
    line = Line(600)
    result = bb.solve(Highest(line), comm=cluster(4, call_seconds), balancing=balancing)
    assert result.memos["heights"] == dict(enumerate(line.heights))
    assert result.stats.counts["calls"] == 601
    assert searching_ranks(result) == 4


def test_tasks_are_stolen_if_the_search_takes_longer_than_its_costly_calls():
    network = bb.SimulatedCluster(4, task_seconds=0.01, call_seconds=0.003)
    result = bb.solve(Highest(Line(600)), comm=network, batch_size=4)
    assert (result.stats.counts["calls"], searching_ranks(result)) == (601, 4)


@pytest.mark.parametrize("kind", [Single, Batch])
def test_a_problem_that_never_maps_is_balanced_exactly_as_by_stealing(kind):
    network, tree = bb.SimulatedCluster(5, task_seconds=1e-3), Tree(3, size=500).unprunable()
    assert bb.solve(kind(tree), comm=network) == bb.solve(
        kind(tree), comm=network, balancing="steal"
    )


@pytest.mark.parametrize("where", ["roots", "bound"])
def test_tasks_are_stolen_if_maps_end_or_are_too_narrow_for_the_ranks(where):
    class Mapping(Single):
        def roots(self):
            assert len(list(self.map(abs, range(20 * (where == "roots"))))) in (0, 20)
            return super().roots()

        def bound(self, task):
            if where == "bound":
                assert sorted(self.map(abs, [-1, -2])) == [(0, 1), (1, 2)]
            return super().bound(task)

    network = bb.SimulatedCluster(6, task_seconds=1e-3, call_seconds=0.01)
    assert searching_ranks(bb.solve(Mapping(Tree(0, size=400).unprunable()), comm=network)) == 6


def test_the_ranks_of_a_resumed_search_get_its_memos(tmp_path):
    line, options = Line(log=tmp_path / "log"), {"checkpoint": tmp_path / "c", "balancing": "steal"}
    bb.solve(Highest(line), abs_gap=300, **options)
    with pytest.warns(bb.CheckpointWarning, match="from the roots"):
        result = bb.solve(Highest(line), comm=cluster(3), **options)
    assert sorted(logged(line.log)[0]) == list(range(301))
    assert result.memos["heights"] == dict(enumerate(line.heights))
    assert searching_ranks(result) == 3


@pytest.mark.parametrize("ranks", [1, 6])
@pytest.mark.parametrize("place", [75, 101, 230])
def test_a_call_that_raises_ends_the_job_and_loses_no_answer(tmp_path, ranks, place):
    line = Line(log=tmp_path / "log", fail_at=place)
    options = {"comm": cluster(ranks, 0.01), "checkpoint": tmp_path / "c"}
    with pytest.raises(KeyError, match="planted failure") as caught:
        bb.solve(Highest(line), **options)
    frames = [entry.name for entry in caught.traceback]
    assert "height" in frames or "in height" in str(caught.value.__cause__)
    line.fail_at = None
    assert bb.solve(Highest(line), **options).value == max(line.heights)
    assert sorted(logged(line.log)[0]) == list(range(301))


@pytest.mark.parametrize("ranks", [1, 4])
def test_a_job_killed_in_mid_map_loses_only_the_last_moments(tmp_path, ranks):
    path, copies = tmp_path / "c", {}

    class Watched(Line):
        def height(self, place):
            if path.exists():
                copies[len(logged(self.log)[0])] = path.read_bytes()
            return super().height(place)

        def __deepcopy__(self, memo):
            return self

    line = Watched(150, log=tmp_path / "log")
    bb.solve(Highest(line), comm=cluster(ranks, 0.01), checkpoint=path, checkpoint_every=0.015)
    assert min(copies) <= 4 * ranks
    for made, copy in list(copies.items())[::13]:
        path.write_bytes(copy)
        line.log.unlink()
        assert bb.solve(Highest(line), checkpoint=path).value == max(line.heights)
        assert made + len(logged(line.log)[0]) - 151 <= 3 * ranks


def test_a_time_limit_waits_only_for_the_calls_under_way():
    result = bb.solve(Highest(Line(5000)), comm=cluster(), time_limit=3)
    assert result.status == "time_limit"
    assert 3 <= result.stats.seconds < 3.12
    assert len(result.memos["heights"]) == result.stats.counts["calls"]


class Using(Single):
    """A problem of one task, whose bound does `deed`."""

    def __init__(self, deed):
        super().__init__(Tree(0, size=1))
        self.deed, self.negate = deed, lambda item: -item

    def bound(self, task):
        self.deed(self)
        return super().bound(task)

    def square(self, item):
        return sum(answer for _, answer in self.map(abs, [item] * item))


def with_calls(deed):
    return bb.solve(Using(deed), comm=cluster(4, 0.01), balancing="calls")


@pytest.mark.parametrize("balancing", ["calls", "steal"])
def test_the_rules_see_how_many_ranks_there_are(balancing):
    def deed(problem):
        assert problem.rank_count == 4

    problem = Using(deed)
    assert bb.solve(problem, comm=cluster(4), balancing=balancing).stats.nodes > 0
    assert problem.rank_count == 1


def test_maps_may_nest_overlap_and_be_left_early():
    def deed(problem):
        assert problem.map_width == 4
        problem.unpicklable = (n for n in ())  # so its methods must go by name
        assert dict(problem.map(problem.square, range(9))) == {i: i * i for i in range(9)}
        for index, answer in problem.map(problem.negate, iter(range(6))):
            shifted = problem.map(lambda item, by=answer: item + by, range(5))
            assert dict(shifted) == {i: i - index for i in range(5)}
        next(problem.map(abs, range(50), spend="left"))

    assert with_calls(deed).stats.counts["left"] < 10


@pytest.mark.parametrize(
    ("function", "item", "what"),
    [
        (id, (n for n in ()), "an item of map"),
        (lambda item: (n for n in ()), 0, "an answer of map"),
        ((n for n in ()).__eq__, 0, "the function"),
    ],
)
def test_what_cannot_be_pickled_is_named(function, item, what):
    with pytest.raises(bb.ParallelError, match=f"{what}.* cannot be pickled"):
        with_calls(lambda problem: list(problem.map(function, [item] * 9)))
