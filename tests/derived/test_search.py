"""The bound is true and the gap closes, on boxes and on simplices."""

import importlib.util
import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

import lipschitz_simplex as ls

from .expressions import random_box, random_function

EXAMPLES = Path(__file__).parents[2] / "examples"


def load(path):
    spec = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


STANDARD = load(EXAMPLES / "benchmarks" / "standard.py").PROBLEMS


def test_a_needle_that_sampling_misses_is_found_and_proved():
    def needle(v):
        x, y = v
        return x**2 + y**2 - 0.5 * np.exp(-1e8 * ((x - 0.3) ** 2 + (y + 0.4) ** 2))

    found = ls.minimize(needle, [(-1, 1), (-1, 1)], atol=1e-6)
    assert found.success
    assert found.rests_on == "derivation"
    assert found.fun - 1e-6 <= found.bound <= found.fun == needle(found.x)
    assert found.fun == pytest.approx(-0.25, abs=1e-6)
    assert found.x == pytest.approx([0.3, -0.4], abs=1e-6)


@pytest.mark.parametrize("name", STANDARD)
def test_the_published_minimum_lies_between_bound_and_fun(name):
    problem = STANDARD[name]
    found = ls.minimize(problem.func, problem.bounds, args=(np,), atol=1e-5)
    least, most = problem.minimum
    assert found.success
    assert found.gap <= 1e-5
    assert found.bound <= most
    assert least <= found.fun + 1e-11  # fun is the function's own, rounded, value


def assert_no_point_beats_the_bound(function, domain, points, sense, **options):
    sign, optimise = (1, ls.minimize) if sense == "min" else (-1, ls.maximize)
    found = optimise(function, domain, atol=1e-7, **options)
    best = min((sign * function(points.T)).min(), sign * function(found.x))
    rounding = 1e-12 * (1 + abs(best))
    assert sign * found.bound <= best + rounding
    if found.success:
        assert sign * found.fun <= best + 1e-7 + rounding
    return found.success


@pytest.mark.parametrize("seed", range(4))
def test_random_functions_on_boxes_agree_with_dense_sampling(seed):
    rng, solved = random.Random(seed), 0
    for _ in range(30):
        n = rng.randint(1, 3)
        function, box = random_function(rng, n, rng.randint(2, 10)), random_box(rng, n)
        axes = [np.linspace(*side, (4001, 101, 25)[n - 1]).clip(*side) for side in box]
        grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, n)
        sense, limit = rng.choice(["min", "max"]), rng.choice([5, 5000, 5000, 5000])
        solved += assert_no_point_beats_the_bound(function, box, grid, sense, node_limit=limit)
    assert solved >= 20


@pytest.mark.parametrize("seed", range(4))
def test_random_functions_on_simplices_of_any_dimension_agree_with_dense_sampling(seed):
    rng, generator, solved = random.Random(seed), np.random.default_rng(seed), 0
    for _ in range(20):
        n = rng.randint(1, 4)
        function, count = random_function(rng, n, rng.randint(2, 10)), rng.randint(2, n + 1)
        vertices = generator.uniform(-2, 2, (count, n))
        points = np.vstack([vertices, generator.dirichlet([0.4] * count, 10_000) @ vertices])
        sense, limit = rng.choice(["min", "max"]), rng.choice([5, 5000, 5000, 5000])
        domain = ls.Simplex(vertices)
        solved += assert_no_point_beats_the_bound(function, domain, points, sense, node_limit=limit)
    assert solved >= 12


@pytest.mark.parametrize(
    ("function", "bounds", "least"),
    [
        (
            lambda x: abs(x[0]) + abs(x[1]) + x[0] / 2,
            [(-1, 1), (-3, 1)],
            0,
        ),  # kinks where boxes meet
        (lambda x: np.maximum(x[0], -2 * x[0]) + x[1] - x[1] ** 2, [(-1, 3), (0, 2)], -2),
        (lambda x: 2 * np.sqrt(abs(x[0])) - x[0] + np.cos(3 * x[1]), [(-1, 3), (0, 2)], -1),
        (lambda x: 2 * np.sqrt(np.maximum(x[0], 0) ** 2) - x[0], [(-3, 1)], 0),
        (lambda x: x[0] - x[1], [(2, 3), (-1, 5)], -3),  # at a corner
        (lambda x: -(x[0] ** 2) - x[0] * x[1], [(-1, 2), (-4, 1)], -6),  # concave
        (lambda x: (x[0] - 5) ** 2 + (x[1] - x[0]) ** 2, [(0, 1), (0, 3)], 16),  # on an edge
        (lambda x: np.sqrt(x[0]) + x[1] ** 2 - 2 * x[1] + x[0] * x[1], [(0, 1), (0, 3)], -1),
        (lambda x: np.sqrt(1 - x[0] ** 2) - x[0], [(-1, 1)], -1),
        (lambda x: np.sqrt(x[0] - x[0] ** 2) + x[0], [(0, 1)], 0),
        (lambda x: np.arccos(x[0]) + x[1] ** x[2], [(-1, 1), (0, 1), (0.5, 2)], 0),
        (lambda x: np.exp(x[0]) - x[0], [(-1, 750)], 1),  # overflows, far from the minimum
        (lambda x: (x[0] - x[1]) ** 2, [(0, 1), (3, 3)], 4),  # a fixed variable
        (lambda x: x[0] * x[1], [(2, 2), (3, 3)], 6),
        (lambda x: x[1], [(0, 1), (-1, 1)], -1),
        (lambda x: 7, [(0, 1)], 7),
    ],
)
def test_minima_at_kinks_roots_and_the_boundary_are_kept(function, bounds, least):
    with np.errstate(over="ignore"):
        found = ls.minimize(function, bounds, node_limit=20_000)
    assert found.success
    assert found.bound <= least <= found.fun + 1e-12


def test_x_to_the_x_has_its_limit_at_zero():
    found = ls.minimize(lambda x: x[0] ** x[0], [(0, 2)])
    assert found.success
    assert found.bound <= np.exp(-1 / np.e) <= found.fun + 1e-15


def test_fifty_variables_are_no_obstacle():
    shift = np.linspace(-3, 3, 50)
    found = ls.minimize(
        lambda x: np.sum((x - shift) ** 2 - 10 * np.cos(2 * np.pi * (x - shift))),
        [(-5, 5)] * 50,
        node_limit=5000,
    )
    assert found.success
    assert found.bound <= -500 <= found.fun


def test_a_convex_portfolio_agrees_with_a_local_solver():
    generator = np.random.default_rng(0)
    factors, returns = generator.normal(size=(12, 12)), generator.random(12)

    def risk(w):
        return w.T @ (factors @ factors.T) @ w - returns @ w

    budget = LinearConstraint(np.ones(12), 1, 1)
    local = minimize(risk, np.full(12, 1 / 12), bounds=[(0, 1)] * 12, constraints=budget, tol=1e-12)
    found = ls.minimize(risk, ls.Simplex.standard(12), node_limit=1000)
    assert found.success
    assert found.fun == pytest.approx(local.fun, abs=1e-6)
    assert found.x.min() >= 0
    assert found.x.sum() == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_a_linear_function_on_a_cut_box_agrees_with_linprog(seed):
    generator = np.random.default_rng(seed)
    costs, rows = generator.normal(size=4), generator.normal(size=(3, 4))
    constraints = LinearConstraint(rows, [-np.inf, -np.inf, 0.1], [0.5, 0.5, 0.1])
    found = ls.minimize(lambda x: costs @ x, [(-1, 1)] * 4, constraints=constraints)
    oracle = linprog(costs, rows[:2], [0.5, 0.5], rows[2:], [0.1], bounds=(-1, 1))
    assert found.success
    assert found.bound - 1e-9 <= oracle.fun <= found.fun + 1e-9


def test_the_function_need_only_be_defined_on_the_simplex():
    triangle = ls.Simplex([[0, 0], [0.1, 0.9], [0.7, 0.3]])
    found = ls.minimize(lambda x: np.sqrt(1 - x[0] - x[1]) + (x[0] - 0.33) ** 2, triangle)
    assert found.success
    assert found.bound <= 0 <= found.fun
    found = ls.maximize(lambda x: np.log(x.sum()) + np.sqrt(x).sum(), ls.Simplex.standard(4))
    assert found.success
    assert found.fun - 1e-12 <= 2 <= found.bound


def test_a_domain_of_one_point_is_solved():
    meeting = LinearConstraint([[1, 1], [1, -1]], [1, 0], [1, 0])
    found = ls.minimize(lambda x: x[0] * x[1], [(0, 1)] * 2, constraints=meeting)
    assert found.success
    assert found.bound <= 0.25 == pytest.approx(found.fun)


def inside(region, x):
    return np.all((region.lower - 1e-7 <= x) & (x <= region.upper + 1e-7))


def test_shuberts_function_has_18_regions_each_with_a_minimiser():
    problem = STANDARD["Shubert"]
    found = ls.minimize(problem.func, problem.bounds, args=(np,), all_optima=True)
    troughs, crests = (x + 2 * np.pi * np.arange(3) for x in (-7.70831374, -7.08350641))
    minimisers = [*itertools.product(troughs, crests), *itertools.product(crests, troughs)]
    assert found.success
    assert len(found.regions) == 18
    assert all(sum(inside(region, x) for region in found.regions) == 1 for x in minimisers)


@pytest.mark.parametrize(
    ("function", "domain", "minimisers"),
    [
        (lambda x: -abs(x[0]), [(-1, 1)], [[-1], [1]]),
        (lambda x: (x[0] ** 2 - 1) ** 4 + x[1] ** 2, [(-2, 3), (-1, 2)], [[-1, 0], [1, 0]]),
        (lambda x: x[0] ** 2 * x[1] + abs(x[0]), [(-1, 2), (0, 1)], [[0, 0.5]]),  # a segment
        (lambda x: -x @ x, ls.Simplex.standard(3), np.eye(3)),
        (
            lambda x: (x[0] - 0.2) ** 2 * (x[0] - 0.7) ** 2,
            ls.Simplex.standard(2),
            [[0.2, 0.8], [0.7, 0.3]],
        ),
    ],
)
def test_every_minimiser_has_a_region_of_its_own(function, domain, minimisers):
    found = ls.minimize(function, domain, all_optima=True, x0=minimisers[0], node_limit=50_000)
    assert found.success
    assert len(found.regions) == len(minimisers)
    assert all(any(inside(region, x) for region in found.regions) for x in minimisers)


@pytest.mark.parametrize("maxfun", [6, 7, 10, 31, 200])
def test_maxfun_is_never_exceeded_and_the_bound_stays_true(maxfun):
    calls, problem = [], STANDARD["Goldstein-Price"]
    found = ls.minimize(
        lambda x: calls.append(1) or problem.func(x, np), problem.bounds, maxfun=maxfun
    )
    assert found.status == "budget_limit"
    assert len(calls) <= found.nfev <= maxfun
    assert found.bound <= 3 <= found.fun + 1e-9


def test_a_good_start_is_the_first_incumbent():
    problem = STANDARD["Eggholder"]
    found = ls.minimize(problem.func, problem.bounds, (np,), x0=[512, 404], node_limit=1)
    assert found.fun == pytest.approx(-959.6407, abs=1e-4)


@pytest.mark.parametrize("domain", [[(0, 1)] * 3, ls.Simplex.standard(3)])
def test_an_accuracy_below_rounding_ends_with_a_status_that_says_so(domain):
    found = ls.minimize(lambda x: np.sum(np.exp(3 * x) - 7 * x), domain, atol=0, node_limit=10**5)
    assert found.status == "resolution_limit"
    assert 0 < found.gap < 1e-10
