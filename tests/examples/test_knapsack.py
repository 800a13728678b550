import itertools
import random

import numpy as np
import pytest
from inputs import pisinger
from knapsack import Knapsack

import bbtemplate as bb
from tests.examples.published import optima


def random_instance(seed, size, unit=1):
    """Small numbers, zero among them, so that ties and equal states abound."""
    rng = random.Random(seed)
    weights = tuple(rng.randint(0, 9) for _ in range(size))
    values = tuple(unit * rng.randint(0, 9) for _ in range(size))
    return pisinger.Instance(values, weights, rng.randint(0, sum(weights)))


def dynamic_programming(instance):
    best = np.zeros(instance.capacity + 1)
    for value, weight in zip(instance.values, instance.weights, strict=True):
        if weight < len(best):
            best[weight:] = np.maximum(best[weight:], best[: len(best) - weight] + value)
    return best[-1]


def all_packings(instance):
    items = range(len(instance.values))
    choices = (c for size in range(len(items) + 1) for c in itertools.combinations(items, size))
    return {c: value for c in choices if (value := instance.evaluate(c)) is not None}


@pytest.mark.parametrize("selection", ["auto", "best", "depth", "breadth"])
@pytest.mark.parametrize("unit", [1, 0.37])
def test_the_optimum_matches_dynamic_programming(selection, unit):
    for seed in range(40):
        instance = random_instance(seed, size=seed, unit=unit)
        result = bb.solve(Knapsack(instance), selection=selection)
        assert result.status == "optimal"
        assert result.value == pytest.approx(dynamic_programming(instance))
        assert instance.evaluate(result.solution) == pytest.approx(result.value)


@pytest.mark.parametrize("seed", range(10))
def test_the_best_few_and_the_near_best_match_brute_force(seed):
    instance = random_instance(seed, size=8)
    packings = all_packings(instance)
    values = sorted(packings.values(), reverse=True)
    kept = bb.solve(Knapsack(instance), keep=6).solutions
    assert len(set(kept)) == len(kept)
    assert [packings[packing] for _, packing in kept] == values[:6]
    near = bb.solve(Knapsack(instance), within=2).solutions
    expected = [packing for packing, value in packings.items() if value >= values[0] - 2]
    assert sorted(packing for _, packing in near) == sorted(expected)


def test_decimal_weights_that_just_fit_are_packed(tmp_path):
    (tmp_path / "items").write_text("2 0.3\n1 0.1\n1 0.2\n")
    assert bb.solve(Knapsack(pisinger.read(tmp_path / "items"))).solution == (0, 1)


def test_integers_beyond_floating_point_stay_exact():
    big = 10**20
    instance = pisinger.Instance((big + 1, big, big + 2, big), (4, 3, 5, 3), capacity=8)
    assert bb.solve(Knapsack(instance)).value == 2 * big + 2


@pytest.mark.parametrize("items", [(0, 0), (2,), (-1,), (0, 1)])
def test_repeated_unknown_and_overweight_items_are_no_packing(items):
    assert pisinger.Instance((1, 1), (1, 3), capacity=3).evaluate(items) is None


def test_published_optima_are_found(shared):
    for name, optimum in optima(shared, "knapsack").items():
        instance = pisinger.read(shared / "instances" / "knapsack" / name)
        if len(instance.values) <= 500:
            result = bb.solve(Knapsack(instance))
            assert result.value == pytest.approx(optimum, abs=1e-4), name
            assert instance.evaluate(result.solution) == pytest.approx(result.value)
