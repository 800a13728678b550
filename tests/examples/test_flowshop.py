import itertools

import numpy as np
import pytest
from flowshop import FlowShop
from inputs import taillard

import bbtemplate as bb
from tests.examples.published import optima


def random_instance(seed, jobs):
    """Times of several sizes, since the problem narrows its integers to fit them."""
    rng = np.random.default_rng(seed)
    longest = [4, 100, 3000, 2**31][seed % 4]
    return taillard.Instance(rng.integers(0, longest, (rng.integers(1, 7), jobs)))


def all_schedules(instance):
    orders = itertools.permutations(range(instance.times.shape[1]))
    return sorted((instance.evaluate(order), order) for order in orders)


def test_the_makespan_is_that_of_a_worked_schedule():
    instance = taillard.Instance(np.array([[3, 1, 4], [2, 5, 1]]))
    assert [instance.evaluate(order) for order in [(0, 1, 2), (1, 0, 2)]] == [11, 9]
    assert instance.evaluate((0, 1, 1)) is None


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_matches_brute_force(seed):
    instance = random_instance(seed, jobs=1 + seed // 4)
    optimum = all_schedules(instance)[0][0]
    for options in [{}, {"selection": "best"}, {"selection": "depth", "batch_size": 1}]:
        result = bb.solve(FlowShop(instance), **options)
        assert result.status == "optimal"
        assert result.value == instance.evaluate(result.solution) == optimum


@pytest.mark.parametrize("seed", range(8))
def test_the_best_few_and_the_near_best_match_brute_force(seed):
    instance = random_instance(seed, jobs=6)
    ranked = all_schedules(instance)
    kept = bb.solve(FlowShop(instance), keep=9).solutions
    assert len(set(kept) & set(ranked)) == 9
    assert [value for value, _ in kept] == [value for value, _ in ranked[:9]]
    near = bb.solve(FlowShop(instance), within=ranked[8][0] - ranked[0][0]).solutions
    assert sorted(near) == [each for each in ranked if each[0] <= ranked[8][0]]


@pytest.mark.parametrize("name", ["ta001", "ta002", "ta003", "ta005", "ta007", "ta016"])
def test_published_optima_are_found(shared, name):
    instance = taillard.read(shared / "instances" / "flowshop" / f"{name}.fsp")
    result = bb.solve(FlowShop(instance))
    assert result.value == instance.evaluate(result.solution) == optima(shared, "flowshop")[name]
