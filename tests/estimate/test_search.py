"""What lipschitz="estimate" finds in a box, and what it says about it."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import rosen

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._estimate.selection import potentially_optimal
from tests.estimate.boxes import BRANIN_MINIMUM, SQUARE, Recorded, branin, estimate


@pytest.mark.parametrize("sign", [1, -1])
def test_it_finds_the_optimum_and_claims_nothing(sign):
    optimize = ls.minimize if sign > 0 else ls.maximize
    result = optimize(lambda x: sign * branin(x), SQUARE, lipschitz="estimate", maxfun=150)
    assert result.fun == sign * branin(result.x) == pytest.approx(sign * BRANIN_MINIMUM, abs=1e-9)
    assert (result.status, result.success, result.rests_on) == ("budget_limit", False, "estimate")
    assert (result.bound, result.gap) == (-sign * math.inf, math.inf)
    assert "Nothing is proved" in result.message


@pytest.mark.parametrize("maxfun", [0, 1, 2, 3, 4, 37, 500])
@pytest.mark.parametrize("x0", [None, [0.1, 0.7]])
def test_maxfun_is_spent_on_distinct_points_and_the_best_is_returned(maxfun, x0):
    func = Recorded(branin)
    result = estimate(func, SQUARE, maxfun=maxfun, x0=x0)
    assert result.nfev == len(func.points) == len(func.distinct) == maxfun
    assert result.fun == min(map(branin, func.points), default=None)
    points, values = result.evaluations
    assert points.tolist() == [x.tolist() for x in func.points]
    assert values.tolist() == list(map(branin, func.points))
    assert x0 is None or maxfun == 0 or points[0].tolist() == x0


def test_the_default_budget_is_a_thousand_calls_for_each_free_variable():
    result = estimate(lambda x: np.sin(5 * x[0]) + x[1], [(0, 9), (2, 2)])
    assert (result.nfev, result.fun) == (1000, pytest.approx(1))
    assert "default" in result.message


def test_other_limits_and_the_callback_stop_it():
    assert estimate(branin, SQUARE, time_limit=0.05).status == "time_limit"
    assert estimate(branin, SQUARE, node_limit=20).status == "node_limit"
    reached = estimate(branin, SQUARE, target=0.4)
    assert (reached.status, reached.nfev < 100) == ("target", True)
    stopped = estimate(branin, SQUARE, callback=lambda state: state.fun < 1)
    assert (stopped.status, stopped.fun < 1) == ("callback", True)


@pytest.mark.parametrize("atol", [1e9, math.ulp(0)])
def test_no_accuracy_and_no_constant_function_makes_it_optimal(atol):
    assert estimate(lambda x: 0.0, SQUARE, atol=atol, rtol=1, maxfun=30).status == "budget_limit"


def test_twenty_variables_need_no_triangulation():
    centre = np.random.default_rng(0).uniform(-3, 3, 20)

    def wavy(x):
        return np.sum(np.arange(1, 21) * (x - centre) ** 2) + np.sin(np.sum(x - centre)) ** 2

    assert estimate(wavy, [(-5, 5)] * 20, maxfun=1500).fun < 1e-6


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("stretch", [1e-9, 1e9])
def test_the_units_of_x_and_of_the_values_do_not_matter(scale, stretch):
    units = np.array([stretch, 1])
    result = estimate(lambda x: scale * rosen(x / units), np.outer(units, [-2, 3]), maxfun=400)
    assert result.x / units == pytest.approx([1, 1], abs=1e-4)


def test_an_optimum_on_the_bounds_is_met_exactly():
    result = estimate(lambda x: x[0] - x[1] + (x[2] - 0.3) ** 2, [(0.1, 0.7)] * 3, maxfun=100)
    assert result.x.tolist() == [0.1, 0.7, pytest.approx(0.3, abs=1e-6)]


def test_kinks_steps_and_noise_are_searched_too():
    noise = np.random.default_rng(1).normal
    centre = np.array([0.31, -0.57, 0.77])
    for func, accuracy in [
        (lambda x: abs(x - centre).max(), 1e-3),
        (lambda x: np.floor(40 * abs(x - centre)).sum(), 0.025),
        (lambda x: np.sum((x - centre) ** 2) + 1e-4 * noise(), 0.03),
    ]:
        assert estimate(func, [(-1, 1)] * 3, maxfun=1000).x == pytest.approx(centre, abs=accuracy)


def test_a_differential_equation_is_fitted():
    def miss(rate):
        return (odeint(lambda y, t: -rate[0] * y, 1.0, [0, 1])[1, 0] - 0.5) ** 2

    assert estimate(miss, [(0, 2)], maxfun=60).x[0] == pytest.approx(math.log(2), abs=1e-5)


@pytest.mark.parametrize("failure", [math.nan, math.inf])
def test_it_searches_around_failed_simulations(failure):
    def fragile(x):  # it fails at the centre, and in 97% of the square
        return np.sum((x - [0.8, 0.1]) ** 2) if np.hypot(*(x - [0.8, 0.15])) < 0.1 else failure

    result = estimate(fragile, [(0, 1)] * 2, maxfun=300)
    assert result.x == pytest.approx([0.8, 0.1], abs=1e-6)
    assert ("NaN at" in result.message) == math.isnan(failure)


def test_an_optimum_at_the_edge_of_failure_is_approached():
    result = estimate(lambda x: x @ [1, 2] if x @ x < 1 else math.nan, [(-2, 3)] * 2, maxfun=1500)
    assert result.fun == pytest.approx(-math.sqrt(5), abs=1e-3)


def test_if_every_simulation_fails_there_is_no_point_and_no_verdict():
    result = estimate(lambda x: math.nan, SQUARE, maxfun=40)
    assert (result.status, result.x, result.fun) == ("budget_limit", None, None)
    assert "NaN at 40 of 40" in result.message


def test_an_infinitely_good_value_is_unbounded():
    result = estimate(lambda x: -math.inf if x[0] > 0.8 else 1.0, [(0, 1)])
    assert (result.status, result.success, result.fun) == ("unbounded", False, -math.inf)


@pytest.mark.parametrize(
    "bounds", [[(2, 2)], [(1, 1 + 1e-15)], [(1, 1 + 2e-13)], ls.Simplex([[2]])]
)
def test_a_domain_of_few_points_is_exhausted(bounds):
    func = Recorded(lambda x: x[0])
    result = estimate(func, bounds)
    assert (result.status, result.success) == ("resolution_limit", False)
    assert 0 < result.nfev == len(func.distinct) < 1000


def test_a_vectorised_objective_gets_many_columns():
    func = Recorded(branin)
    result = estimate(func, SQUARE, vectorized=True, maxfun=1000)
    assert sum(x.shape[1] for x in func.points) == result.nfev == 1000
    assert len(func.points) < 60
    assert result.fun == pytest.approx(BRANIN_MINIMUM, abs=1e-6)


def test_a_starting_point_is_polished():
    def needle(x):
        return x @ x - 5 * np.exp(-1e4 * np.sum((x - 0.7) ** 2))

    assert estimate(needle, [(-1, 1)] * 4, x0=[0.703] * 4, maxfun=200).fun < -3


def test_the_objectives_own_errors_pass_through():
    with pytest.raises(ZeroDivisionError):
        estimate(lambda x: 1 / int(x[0]), SQUARE[:1], x0=[0])
    with pytest.raises(ls.ObjectiveError, match="one real number"):
        estimate(lambda x: None, SQUARE)


@pytest.mark.parametrize(
    "options",
    [
        {"all_optima": True},
        {"selection": "best"},
        {"rule": "mu1"},
        {"optimum": 0},
        {"remember": False},
        {"balancing": "static"},
        {"evaluations": ([[1, 2, 3]], [1])},
        {"evaluations": 7},
    ],
    ids=str,
)
def test_an_option_that_it_cannot_serve_is_named(options):
    with pytest.raises(bb.OptionError, match=next(iter(options))):
        estimate(branin, SQUARE, **options)


@pytest.mark.parametrize("seed", range(20))
def test_the_potentially_optimal_boxes_are_those_that_some_constant_chooses(seed):
    sizes, costs = np.linspace(1, 0.1, 8), np.random.default_rng(seed).normal(size=8)
    chosen = (costs - np.geomspace(1e-6, 1e4, 20_000)[:, np.newaxis] * sizes).argmin(axis=1)
    assert potentially_optimal(sizes.tolist(), costs.tolist()) == sorted(set(chosen.tolist()))


def test_it_loads_no_compiler():
    code = (
        "import sys, lipschitz_simplex as ls;"
        "ls.minimize(sum, ls.Simplex.standard(3), lipschitz='estimate', maxfun=9);"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], timeout=100).returncode == 0
