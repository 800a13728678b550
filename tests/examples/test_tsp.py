import itertools

import numpy as np
import pytest
import tsp_kernels
from inputs import tsplib
from tsp import TravellingSalesman

import bbtemplate as bb
from tests.examples.published import optima


def random_instance(seed, cities):
    """No triangle inequality; by turns many ties, negative distances and huge ones."""
    low, high = [(0, 4), (-50, 50), (0, 100), (2**31 - 100, 2**31)][seed % 4]
    upper = np.triu(np.random.default_rng(seed).integers(low, high, (cities, cities)), 1)
    return tsplib.Instance(upper + upper.T)


def dynamic_programming(distances):
    """shortest[visited, city]: from city 0 through the set `visited`, ending at `city`."""
    cities = np.arange(len(distances))
    shortest = np.full((1 << len(cities), len(cities)), np.inf)
    shortest[1, 0] = 0
    for visited in range(3, len(shortest), 2):
        ends = cities[1:][visited >> cities[1:] & 1 == 1]
        shortest[visited, ends] = (shortest[visited ^ 1 << ends] + distances[ends]).min(axis=1)
    return (shortest[-1] + distances[0]).min()


@pytest.fixture
def poor_first_tour(monkeypatch):
    """On small instances local search finds the optimum, which would hide a wrong bound."""

    def in_file_order(distances):
        cities = np.arange(len(distances))
        return np.column_stack([cities, np.roll(cities, 1)])

    monkeypatch.setattr(tsp_kernels, "good_tour", in_file_order)


@pytest.mark.usefixtures("poor_first_tour")
@pytest.mark.parametrize("cities", [3, 4, 7, 11])
def test_the_optimum_matches_dynamic_programming(cities):
    for seed in range(12):
        instance = random_instance(seed, cities)
        result = bb.solve(TravellingSalesman(instance))
        assert result.status == "optimal"
        assert result.value == dynamic_programming(instance.distances)
        assert instance.evaluate(result.solution) == result.value


@pytest.mark.parametrize("seed", range(4))
def test_the_best_few_and_the_near_best_match_brute_force(seed):
    instance = random_instance(seed, cities=7)
    tours = [(0, *rest) for rest in itertools.permutations(range(1, 7)) if rest[0] < rest[-1]]
    ranked = sorted((instance.evaluate(tour), tour) for tour in tours)
    kept = bb.solve(TravellingSalesman(instance), keep=5).solutions
    assert len(set(kept) & set(ranked)) == 5
    assert [value for value, _ in kept] == [value for value, _ in ranked[:5]]
    near = bb.solve(TravellingSalesman(instance), within=ranked[4][0] - ranked[0][0]).solutions
    assert sorted(near) == [each for each in ranked if each[0] <= ranked[4][0]]


def test_a_trip_that_misses_a_city_is_no_tour():
    assert tsplib.generate(cities=4).evaluate((0, 1, 2, 2)) is None


@pytest.mark.parametrize("name", ["burma14", "ulysses16", "gr17", "bayg29", "swiss42", "att48"])
def test_published_optima_are_found(shared, name):
    instance = tsplib.read(shared / "instances" / "tsplib" / f"{name}.tsp")
    result = bb.solve(TravellingSalesman(instance))
    assert result.value == instance.evaluate(result.solution) == optima(shared, "tsplib")[name]
