"""Values of the objective are costly: none is asked for twice, and none is lost."""

import math
import shutil
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._simplicial.values import journal
from lipschitz_simplex._simplicial.values.table import ValueTable
from tests.simplicial.helpers import SQUARE, WAVES, WAVES_MAXIMUM, Recorded, waves


def logging_to(path):
    def func(x):
        with open(path, "a") as log:
            print(x.tolist(), file=log)
        return waves(x)

    return func


@pytest.mark.parametrize("optimize", [ls.maximize, ls.minimize])
@pytest.mark.parametrize("limit", [{}, {"maxfun": 37}, {"selection": "depth"}])
def test_the_result_lists_every_call_with_the_objectives_own_value(optimize, limit):
    func = Recorded(waves)
    result = optimize(func, **WAVES, **limit)
    points, values = result.evaluations
    assert list(map(tuple, points)) == func.points
    assert values.tolist() == [waves(point) for point in points]
    assert result.fun in (values.max(), values.min())


@pytest.mark.parametrize("selection", ["auto", "best"])
def test_values_passed_in_are_not_asked_for_again_and_come_out_again(selection):
    first = ls.minimize(waves, **WAVES, atol=0.05, selection=selection)
    func, options = Recorded(waves), {"atol": 0.01, "selection": selection}
    second = ls.minimize(func, **WAVES, **options, evaluations=first.evaluations)
    assert second.success
    assert not set(func.points) & set(map(tuple, first.evaluations[0]))
    assert len(second.evaluations[1]) == first.nfev + second.nfev == first.nfev + len(func.points)


def test_values_passed_in_count_only_if_finite_and_inside_the_domain():
    peak = [(math.pi / 2 - 1) / 2, 0]
    given = [peak, [5, 5], [0.9, 0.9], [0, 0]], [waves(peak), 99, 99, math.nan]
    cut = LinearConstraint([1, 1], ub=1.5)
    result = ls.maximize(waves, **WAVES, constraints=cut, evaluations=given, selection="depth")
    assert result.x.tolist() == peak
    assert result.evaluations[1][:4].tolist() == [waves(peak), 99, 99, waves([0, 0])]


def test_values_of_another_function_are_caught_if_they_contradict_the_constant():
    with pytest.raises(ls.LipschitzError, match=r"= 50\.0"):
        ls.maximize(waves, **WAVES, evaluations=([[0.3, 0.3]], [50]))


def test_neither_a_resume_nor_a_tighter_accuracy_repeats_a_call(tmp_path):
    func, options = logging_to(tmp_path / "log"), {**WAVES, "checkpoint": tmp_path / "run"}
    assert not ls.maximize(func, **options, atol=0.05, maxfun=30).success
    assert ls.maximize(func, **options, atol=0.05).success
    with pytest.warns(bb.CheckpointWarning, match="looser gap"):
        result = ls.maximize(func, **options, atol=0.005)
    calls = (tmp_path / "log").read_text().splitlines()
    assert len(calls) == len(set(calls)) == result.nfev == len(result.evaluations[1])
    assert result.fun <= WAVES_MAXIMUM <= result.bound <= result.fun + 0.005


def test_a_function_that_reads_a_file_is_asked_again_whether_it_is_the_same(tmp_path, monkeypatch):
    def simulator(x):
        with open("offset") as file:
            return waves(x) + float(file.read())

    monkeypatch.chdir(tmp_path)
    (tmp_path / "offset").write_text("1")
    ls.maximize(simulator, **WAVES, checkpoint="run", maxfun=30)
    assert ls.maximize(simulator, **WAVES, checkpoint="run", maxfun=30).resumed
    (tmp_path / "offset").write_text("2")
    with pytest.raises(bb.CheckpointError, match="objective"):
        ls.maximize(simulator, **WAVES, checkpoint="run")


def test_the_values_survive_a_constant_that_proves_too_small(tmp_path):
    func, options = logging_to(tmp_path / "log"), {"checkpoint": tmp_path / "run"}
    with pytest.raises(ls.LipschitzError):
        ls.maximize(func, SQUARE, lipschitz=5, **options)
    with pytest.warns(bb.CheckpointWarning, match="starts again"):
        result = ls.maximize(func, **WAVES, **options, resume="anyway")
    calls = (tmp_path / "log").read_text().splitlines()[4:]  # a restart takes the probes anew
    assert len(calls) == len(set(calls))
    assert result.fun <= WAVES_MAXIMUM <= result.bound


@pytest.mark.parametrize("ranks", [1, 4, 16])
def test_the_cheap_values_that_are_kept_do_not_grow_with_the_ranks(ranks, monkeypatch):
    monkeypatch.setattr(journal, "_MOST_CHEAP_BYTES", 2000 * 4 * 8)
    threshold = "lipschitz_simplex._simplicial.values.calls._SECONDS_WORTH_KEEPING"
    monkeypatch.setattr(threshold, 60)  # so that no load on the machine makes a call costly
    entry, cluster = ls.catalogue.get("rosenbrock-3"), bb.SimulatedCluster(ranks, task_seconds=1e-6)
    options = {"lipschitz": entry.lipschitz, "atol": 3000, "batch_size": 16, "balancing": "steal"}
    result = ls.maximize(entry.func, entry.bounds, comm=cluster, **options)
    assert result.nfev > 20_000
    assert 1000 < len(result.evaluations[1]) < 3000


def test_all_ranks_values_are_exported_once():
    result = ls.maximize(waves, **WAVES, comm=bb.SimulatedCluster(3), balancing="static")
    points, values = result.evaluations
    assert len(np.unique(points, axis=0)) == len(points) > result.nfev / 2
    assert values.max() == result.fun


@pytest.mark.parametrize(("fault", "kind"), [(0, ZeroDivisionError), (1, ls.ObjectiveError)])
def test_a_compiled_objective_that_fails_late_is_reported_as_any_other(fault, kind):
    @numba.njit
    def flat(x):
        return (math.nan if fault else 1 / (x[0] - x[0])) if x[0] == 601 / 1024 else 0.0

    with pytest.raises(kind):
        ls.maximize(flat, [(0, 1)], lipschitz=1, atol=1e-4, selection="breadth")


@pytest.mark.parametrize(("budget", "forgets"), [(1, True), (20_000, True), (2**22, False)])
def test_the_table_recalls_true_values_and_keeps_to_its_budget(budget, forgets):
    points = np.unique(np.random.default_rng(0).integers(0, 64, (20_000, 3)) / 64, axis=0)
    samples = np.c_[points, points @ [1, 64, 4096]]
    ValueTable(3, budget).store(samples)  # compile before measuring
    tracemalloc.start()
    table = ValueTable(3, budget)
    for first in range(0, len(samples), 100):
        table.store(samples[first : first + 100])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.array_equal(table.samples, samples[-len(table.samples) :])
    assert (len(table.samples) < len(samples)) == forgets
    assert peak < budget + 10_000


def test_the_table_agrees_with_a_dict_when_batches_are_interrupted():
    rng, table, known = np.random.default_rng(1), ValueTable(2, 2**22), {}
    for _ in range(300):
        points = rng.integers(0, 40, (30, 2)).astype(float)
        numbers, new = table.enter(points)
        assert np.array_equal(table.samples[numbers, :2], points)
        assert sorted(map(tuple, new[:, :2])) == sorted(set(map(tuple, points)) - known.keys())
        for row in new[: rng.integers(30)]:
            row[2] = known[row[0], row[1]] = rng.random()
        table.withdraw(new)
    assert {(x, y): value for x, y, value in table.samples} == known


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("maxfun", [None, 61])
def test_calls_that_an_executor_shares_are_distinct_and_counted(vectorized, maxfun):
    calls = []

    def func(x):
        calls.extend(map(tuple, x.T.reshape(-1, 2)))
        return waves(x)

    with ThreadPoolExecutor(4) as pool:
        result = ls.maximize(func, **WAVES, workers=pool, vectorized=vectorized, maxfun=maxfun)
    assert result.nfev == len(calls) == len(set(calls)) == (maxfun or result.nfev)
    assert set(map(tuple, result.evaluations[0])) == set(calls)
    assert result.fun <= WAVES_MAXIMUM <= result.bound


@pytest.mark.filterwarnings("ignore::bbtemplate.CheckpointWarning")  # the recorder is other code
def test_the_values_in_a_stored_checkpoint_are_still_read(tmp_path):
    stored = Path(__file__).parents[1] / "checkpoints" / "v2-simplicial-values.ckpt"
    func = Recorded(waves)
    result = ls.minimize(func, **WAVES, atol=0.01, checkpoint=shutil.copy(stored, tmp_path))
    points, values = result.evaluations
    assert result.success
    assert values == pytest.approx(waves(points.T))
    assert len(values) == 40 + len(func.points[4:])  # the first four calls recognise the function
