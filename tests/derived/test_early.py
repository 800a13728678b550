"""A good point comes early, long before any proof."""

import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.points.evaluation import GraphEvaluator
from lipschitz_simplex._boxes.points.multistart import Multistart
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace

SQUARE = Domain(np.full(2, 0.1), np.full(2, 2.0))


def evaluator_of(function, domain=SQUARE, sense="min"):
    return GraphEvaluator(trace(Objective(function, sense=sense), domain, rows=True, maxfun=None))


@pytest.mark.parametrize("rows", [7, 300])
@pytest.mark.parametrize(
    ("cost", "sense", "weights"),
    [
        (lambda r, w: np.sum(r**2), "min", lambda w: 1),
        (lambda r, w: 3 + np.sum(w * r * r) / 2, "min", lambda w: w / 2),
        (lambda r, w: np.log(np.mean(r**2)), "min", lambda w: 1 / len(w)),
        (lambda r, w: np.linalg.norm(r), "min", lambda w: 1),
        (lambda r, w: np.sum(-(r**2) / w - 1), "max", lambda w: 1 / w),
        (lambda r, w: np.sum(r**2), "max", None),
        (lambda r, w: np.sum(r**2) + r[0], "min", None),
        (lambda r, w: np.sum(np.where(r < 0, np.floor(r), abs(r) ** 1.5)), "min", None),
    ],
)
def test_costs_are_the_functions_and_sums_of_squares_are_recognised(rows, cost, sense, weights):
    t, points = np.linspace(1, 2, rows), np.random.default_rng(0).uniform(0.1, 2, (40, 2))
    evaluator = evaluator_of(lambda x: cost(x[0] * np.sin(x[1] * t) - t, t), sense=sense)
    misfits = [a * np.sin(b * t) - t for a, b in points]
    sign = 1 if sense == "min" else -1
    assert sign * evaluator.costs(points) == pytest.approx([cost(r, t) for r in misfits])
    assert evaluator.is_sum_of_squares == (weights is not None)
    outputs = evaluator.outputs_nearby(points, np.full(points.shape, 0.5))
    assert outputs[:, 2] == pytest.approx(
        evaluator.outputs_nearby(points + np.array([0.0, 0.5]), points)[:, 0]
    )
    if weights is not None:
        squares = [np.sum(weights(t) * r**2) for r in misfits]
        assert (outputs[:, 0] ** 2).sum(axis=1) == pytest.approx(squares)


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), 0),
        (lambda x: np.sum(np.exp(np.cumsum(x)) - np.cumsum(x)), 4),
    ],
)
def test_one_generation_descends_to_a_minimum(function, least):
    domain = Domain(np.full(4, -2.0), np.full(4, 2.0))
    search = Multistart(evaluator_of(function, domain), domain, seed=0, atol=1e-6)
    while not search.generations:
        search.step()
    assert search.best[0] == pytest.approx(least, abs=1e-3)


TIMES = np.linspace(0, 20, 60)
TONE_BOUNDS = [(0, 3), (0, 5), (0, 6.3)] * 2


def tones(p):
    return p[0] * np.cos(p[1] * TIMES + p[2]) + p[3] * np.cos(p[4] * TIMES + p[5])


def two_tones(p):
    return 1 + np.sum((tones(p) - tones([1.1, 1.3, 0.5, 0.7, 3.1, 2.0])) ** 2)


def test_a_hard_fit_reaches_its_minimum_and_does_so_in_the_same_way_each_time():
    first, second = (ls.minimize(two_tones, TONE_BOUNDS, node_limit=4000) for _ in range(2))
    assert first.fun == pytest.approx(1, abs=1e-6)
    assert (first.nfev, first.x.tolist()) == (second.nfev, second.x.tolist())


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"node_limit": 0}, {"maxfun": 5}])
def test_the_tightest_limit_still_returns_a_point(limit):
    found = ls.minimize(two_tones, TONE_BOUNDS, **limit)
    assert not found.success
    assert found.bound <= 1 <= found.fun == two_tones(found.x)


def test_the_local_search_stays_within_maxfun():
    found = ls.minimize(lambda p: two_tones(p) + np.sin(p[1] * p[4]), TONE_BOUNDS, maxfun=6000)
    assert found.status == "budget_limit"
    assert found.stats.nodes < found.nfev <= 6000
