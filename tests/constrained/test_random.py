"""Never a false bound or a false "infeasible", by enumeration and dense sampling."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, milp

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.solvers import simplex_method

from .problems import UNARY, Case, random_case

pytestmark = pytest.mark.filterwarnings("ignore:all the values seen", "ignore:.* encountered in")
JUMPS = [np.floor, np.sign, lambda u: np.where(u > 0.3, np.sqrt(np.abs(u)), -u), np.sinc]
JUMPS += [lambda u: np.where(abs(u) > 0.4, 1 / u, u), lambda u: np.where(u > 1, np.log(u), 0.5)]


@pytest.fixture(params=["dense", "HiGHS"])
def solver(request, monkeypatch):
    if request.param == "HiGHS":
        monkeypatch.setattr(simplex_method, "MOST_COLUMNS", 0)


def judge(case, sign, node_limit=300):
    found = (ls.minimize if sign > 0 else ls.maximize)(
        case.objective,
        case.bounds,
        constraints=case.constraints,
        integrality=case.integrality,
        atol=1e-5,
        node_limit=node_limit,
    )
    if case.feasible.size:
        least = np.min(sign * case.objective(case.feasible))
        assert found.status != "infeasible"
        assert sign * found.bound <= least + 1e-10 * (1 + abs(least))
    if found.status == "unbounded":
        assert np.isinf(case.bounds).any()
    elif found.x is not None:
        assert found.fun == case.objective(found.x)
        assert np.all(found.x[case.integrality] % 1 == 0)
        assert np.all((case.bounds[:, 0] <= found.x) & (found.x <= case.bounds[:, 1]))
        assert found.maxcv <= 1e-4  # rows of size 1e7 are feasible only to rounding
    return found


def test_bounds_hold_at_every_sampled_feasible_point():
    statuses = [judge(random_case(seed), (-1) ** seed).status for seed in range(120)]
    assert statuses.count("optimal") > 80
    assert statuses.count("optimal") + statuses.count("infeasible") > 110


@pytest.mark.parametrize("seed", range(4))
def test_integer_programs_lose_no_point_to_rounding(seed):
    """A range that is too narrow by one bit loses a whole number."""
    rng = np.random.default_rng(seed)
    for _ in range(25):
        lower = rng.integers(-3, 3, 3)
        bounds = np.column_stack([lower, lower + rng.integers(1, 7, 3)])
        points = np.reshape(np.meshgrid(*[np.arange(a, b + 1.0) for a, b in bounds]), (3, -1))
        cost, other = (random_quadratic(rng, 3, whole=rng.random() < 0.5) for _ in range(2))
        limit = rng.choice(other(points))
        constraint = NonlinearConstraint(other, limit - 1e-12, np.inf)
        feasible = points[:, other(points) >= limit]
        found = judge(Case(cost, bounds, np.ones(3, bool), [constraint], feasible), 1)
        assert found.fun == pytest.approx(cost(feasible).min(), abs=2e-5)


def random_quadratic(rng, n, whole):
    table = rng.normal(size=(n + 1, n)) * 2
    table = table.round() if whole else table
    matrix = [table[1:], table[1:] @ table[1:].T, -np.outer(table[1], table[1])][rng.integers(3)]
    return lambda x: np.sum(x * (matrix @ x), axis=0) + table[0] @ x


@pytest.mark.parametrize("seed", [1048, 1247], ids=["far end of a range", "overflowing slope"])
def test_delicate_cases(seed):
    judge(random_case(seed), (-1) ** seed)


def test_open_bounds_lose_no_better_point():
    proved = 0
    for seed in range(40):
        case, rng = random_case(seed), np.random.default_rng(seed)
        bounds = np.where(rng.random(case.bounds.shape) < 0.4, [-np.inf, np.inf], case.bounds)
        weight = rng.choice([0.0, 0.3, 3.0])

        def objective(x, case=case, weight=weight):
            return case.objective(x) + weight * np.sum(x * x, axis=0)

        found = judge(case._replace(bounds=bounds, objective=objective), 1, node_limit=100)
        proved += found.success
    assert proved > 20


def test_bounds_hold_for_operations_without_a_relaxation():
    statuses = [judge(random_case(seed, UNARY[:4] + JUMPS, []), 1).status for seed in range(30)]
    assert statuses.count("optimal") > 15


@pytest.mark.parametrize("seed", range(20))
def test_mixed_integer_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    rows, costs = rng.integers(-9, 10, (6, 8)), rng.normal(size=8)
    high = rows @ rng.uniform(-3, 3, 8) + rng.uniform(-3, 5, 6)
    low = np.where(rng.random(6) < 0.3, high, -np.inf)
    integrality, scales = rng.random(8) < 0.5, 2.0 ** rng.integers(-30, 30, 6)
    integrality[0] = True
    known = milp(
        costs,
        constraints=LinearConstraint(rows, low, high),
        integrality=integrality,
        bounds=Bounds(-4, 4),
        options={"mip_rel_gap": 0},
    )
    scaled = LinearConstraint(rows * scales[:, None], low * scales, high * scales)
    found = ls.minimize(
        lambda x: costs @ x, [(-4, 4)] * 8, constraints=scaled, integrality=integrality
    )
    assert found.status == ("optimal" if known.success else "infeasible")
    if known.success:
        assert found.fun == pytest.approx(known.fun, abs=1e-5)
        assert np.all((low - 1e-11 <= rows @ found.x) & (rows @ found.x <= high + 1e-11))


@pytest.mark.parametrize("seed", range(12))
def test_programs_with_large_coefficients_on_integers_agree_with_highs(seed, solver):
    """Each amount needs its integer to be opened, and has no upper bound of its own."""
    rng = np.random.default_rng(seed)
    links = np.hstack([np.eye(6), -np.diag(rng.choice([3.0, 40, 1000], 6))])
    others = np.hstack([rng.uniform(0.1, 2, (3, 6)), rng.integers(-9, 9, (3, 6))])
    low = np.r_[np.full(6, -np.inf), 4, -np.inf, 2]
    limits = LinearConstraint(
        np.vstack([links, others]), low, np.r_[np.zeros(6), np.inf, 9, np.inf]
    )
    costs, integrality = np.r_[rng.normal(size=6), rng.uniform(0, 3, 6)], np.arange(12) >= 6
    bounds = Bounds(0, np.where(integrality, rng.integers(1, 4, 12), np.inf))
    known = milp(
        costs,
        constraints=limits,
        integrality=integrality,
        bounds=bounds,
        options={"mip_rel_gap": 0},
    )
    found = ls.minimize(lambda x: costs @ x, bounds, constraints=limits, integrality=integrality)
    assert found.status == ("optimal" if known.success else "infeasible")
    assert found.fun == pytest.approx(known.fun, abs=1e-4)


def test_bounds_from_highs_hold_at_every_sampled_feasible_point(monkeypatch):
    monkeypatch.setattr(simplex_method, "MOST_COLUMNS", 0)
    statuses = [judge(random_case(seed), (-1) ** seed, 40).status for seed in range(30)]
    assert statuses.count("optimal") > 15
