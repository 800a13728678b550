"""A time limit that ends the search before it has a point still gives a feasible one."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.points import last_resort


def cost(x):
    return np.sum(np.sin(3 * x))


def stopped_at_once(bounds, constraints, **options):
    found = ls.minimize(cost, bounds, constraints=constraints, time_limit=0, **options)
    assert found.status == "time_limit"
    return found


def equation(function):
    return {"type": "eq", "fun": function}


@pytest.mark.parametrize("seed", range(10))
def test_random_equations_and_inequalities_are_met(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(8, 40))
    hidden, rows, weights = random.uniform(-1, 1, n), random.normal(size=(4, n)), random.random(n)
    sums = rows @ hidden
    constraints = [
        LinearConstraint(rows[:2], sums[:2], sums[:2]),
        LinearConstraint(rows[2:], ub=sums[2:]),
        equation(lambda x: weights @ x**2 - weights @ hidden**2),
        NonlinearConstraint(lambda x: np.exp(x[:2]), np.exp(hidden[:2]), np.inf),
    ]
    found = stopped_at_once([(-2, 2)] * n, constraints)
    x = found.x
    assert (abs(x) <= 2).all()
    assert rows[:2] @ x == pytest.approx(sums[:2], abs=1e-11)
    assert (rows[2:] @ x <= sums[2:] + 1e-11).all()
    assert weights @ x**2 == pytest.approx(weights @ hidden**2, abs=1e-11)
    assert (x[:2] >= hidden[:2] - 1e-11).all()
    assert found.bound <= found.fun == cost(x)


@pytest.mark.parametrize("side", [(None, None), (0, None), (1e-9, 1e3)])
def test_bounds_may_be_open_or_wide(side):
    x = stopped_at_once([side] * 3, equation(lambda x: x @ x - 7)).x
    assert x @ x == pytest.approx(7, abs=1e-11)


def test_integers_are_whole_and_fixed_variables_stay():
    bounds, product = [(1.5, 6.5), (0, 20), (2, 2)], equation(lambda x: np.prod(x) - 13)
    x = stopped_at_once(bounds, product, integrality=[True, False, False]).x
    assert x[0] in range(2, 7)
    assert x[2] == 2
    assert np.prod(x) == pytest.approx(13, abs=1e-11)


def test_a_limit_on_whole_numbers_is_met():
    weights = np.arange(1, 31)
    limit = LinearConstraint(weights, ub=100)
    x = stopped_at_once([(0, 5)] * 30, limit, integrality=True).x
    assert weights @ x <= 100
    assert (x == x.round()).all()


def test_a_steep_constraint_is_met_in_a_wide_box():
    x = stopped_at_once([(-300, 300)] * 30, equation(lambda x: np.exp(x).sum() - 40)).x
    assert np.exp(x).sum() == pytest.approx(40, abs=1e-11)


def test_open_bounds_are_not_blamed_for_a_lack_of_time():
    product = equation(lambda x: x[0] * x[1] - x[2] * x[3] - 3599)
    found = stopped_at_once([(None, None)] * 4, product)
    assert found.bound == -math.inf
    assert found.maxcv < 1e-9


@pytest.mark.parametrize("constraints", [(), equation(lambda x: x[0] * x[1] - 0.1)])
def test_the_point_lies_in_a_simplex(constraints):
    found = stopped_at_once(ls.Simplex.standard(5), constraints)
    assert found.x.min() >= 0
    assert found.x.sum() == pytest.approx(1, abs=1e-13)
    assert found.maxcv < 1e-13


def test_a_feasible_x0_is_returned_as_it_is():
    found = stopped_at_once([(-2, 2)] * 2, equation(lambda x: x @ x - 1), x0=[0.6, 0.8])
    assert found.x.tolist() == [0.6, 0.8]


def test_a_feasible_x0_is_returned_even_with_no_time_for_slopes(monkeypatch):
    monkeypatch.setattr(last_resort, "_SECONDS", -1.0)
    found = stopped_at_once([(-2, 2)] * 2, equation(lambda x: x @ x - 1), x0=[0, 1])
    assert found.x.tolist() == [0, 1]


def test_a_constraint_may_raise_at_the_first_start():
    root = equation(lambda x: math.sqrt(x[0]) + x[1] - 1)
    x = stopped_at_once([(-3, 4), (-2, 2)], root, x0=[-1, 0]).x
    assert math.sqrt(x[0]) + x[1] == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("size", [1, 1e-9])
def test_no_point_is_made_up(size):
    found = stopped_at_once([(-2, 2)] * 2, equation(lambda x: size * (x @ x + 1)))
    assert found.x is None
    assert "No feasible point" in found.message
