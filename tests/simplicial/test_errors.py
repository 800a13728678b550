import ast
import re

import numba
import numpy as np
import pytest
from scipy.optimize import Bounds

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._request.lipschitz import FORMULAS
from tests.simplicial.helpers import SQUARE, WAVES, Recorded, waves


@pytest.mark.parametrize("optimize", [ls.maximize, ls.minimize])
@pytest.mark.parametrize(("name", "norm"), [("l1", np.inf), ("l2", 2), ("linf", 1)])
def test_a_constant_proved_too_small_is_an_error_naming_two_points_and_the_slope(
    optimize, name, norm
):
    with pytest.raises(ls.LipschitzError, match=f"{name} = 3.0 is too small") as error:
        optimize(waves, SQUARE, lipschitz=ls.Lipschitz(**{name: 3}))
    evidence = re.findall(r"f\((\[.*?\])\) = ([-\d.e]+)", str(error.value))
    (x, at_x), (y, at_y) = [map(ast.literal_eval, pair) for pair in evidence]
    slope = float(re.search(r"slope of (\S+)", str(error.value))[1])
    assert (at_x, at_y) == (waves(x), waves(y))
    assert 3 < slope == pytest.approx(abs(at_x - at_y) / np.linalg.norm(np.subtract(x, y), norm))


def test_a_steep_edge_is_caught_however_late_and_far_from_the_best_point():
    def dented(x):
        return 1 if x[0] == 0 else 0.9999 - 0.01 * (x[0] == 4097 / 8192)

    with pytest.raises(ls.LipschitzError, match=r"0\.5001220703125"):
        ls.maximize(dented, [(0, 1)], lipschitz=4, atol=1e-5, selection="breadth")


def test_a_starting_point_that_contradicts_the_constant_is_caught():
    with pytest.raises(ls.LipschitzError, match=r"f\(\[0.3, 0.3\]\) = 9"):
        ls.maximize(lambda x: 9 * (x[0] == 0.3), SQUARE, lipschitz=1, x0=[0.3, 0.3])


def test_a_noisy_objective_is_told_so():
    noise = np.random.default_rng(0).random
    with pytest.raises(ls.LipschitzError, match="not repeatable"):
        ls.maximize(lambda x: noise() / 99, SQUARE, lipschitz=9, remember=False)


@pytest.mark.parametrize("rule", FORMULAS)
@pytest.mark.parametrize("offset", [0, 1e6])
def test_an_exactly_tight_constant_is_not_an_error(rule, offset):
    slope, peak = np.array([0.3, -0.7, 0.1]), np.array([0.2, 0.1, 0.3])
    constants = ls.Lipschitz(l1=1.1, l2=np.linalg.norm(slope), linf=0.7)
    options = {"bounds": [(-0.1, 0.7)] * 3, "rule": rule, "atol": 1e-8, "node_limit": 3000}
    plane = ls.maximize(lambda x: offset + x @ slope, lipschitz=constants, **options)
    cone = ls.minimize(lambda x: offset + 3 * np.linalg.norm(x - peak), lipschitz=3, **options)
    assert plane.fun == pytest.approx(offset + 0.35, rel=1e-12)
    assert cone.bound <= offset <= cone.fun


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_names_its_point(bad, vectorized):
    with pytest.raises(ls.ObjectiveError, match=rf"{bad} at x = \[0.5, 0.5\]"):
        ls.maximize(lambda x: np.where(x[0] == 0.5, bad, 0), **WAVES, vectorized=vectorized)


@pytest.mark.parametrize("returned", [None, "1", 1j, [1, 2], (1.0, np.zeros(2))])
def test_an_objective_must_return_one_real_number(returned):
    with pytest.raises(ls.ObjectiveError, match="one real number"):
        ls.maximize(lambda x: returned, **WAVES)


def test_a_vectorised_objective_must_return_a_value_for_each_column():
    with pytest.raises(ls.ObjectiveError, match="axis=0"):
        ls.maximize(lambda x: x.sum(), **WAVES, vectorized=True)


@pytest.mark.parametrize("kind", [KeyError, StopIteration, TypeError])
def test_the_objectives_own_exception_passes_through(kind):
    def failing(x):
        if x[0] == 0.25:
            raise kind("mine")
        return 0.0

    with pytest.raises(kind, match="mine"):
        ls.maximize(failing, **WAVES)


def test_a_compiled_objectives_exception_passes_through():
    with pytest.raises(ZeroDivisionError):
        ls.maximize(numba.njit(lambda x: 0 / (x[0] - 0.5)), **WAVES)


@pytest.mark.parametrize(
    ("bounds", "complaint"),
    [
        ([(0, 1), (1, 0)], r"x\[1\] are reversed"),
        ([(0, np.inf)], "finite"),
        ([(0, None)], "finite"),
        ([(np.nan, 1)], "finite"),
        (Bounds(0), "finite"),
        ((0, 1), "for one variable write"),
        ([], "pair for each variable"),
        ([(0, 1), (0, 1, 2)], "pair for each variable"),
        ([("0", "1")], "pair for each variable"),
        (None, "pair for each variable"),
        ([(0, 1)] * 10, "10! simplices"),
        ([(0, 1)] * 500, "500! simplices"),
        (ls.Simplex.standard(65), "at most 64"),
    ],
)
def test_bad_bounds_are_refused_before_any_call(bounds, complaint):
    func = Recorded(waves)
    with pytest.raises(ls.DomainError, match=complaint):
        ls.maximize(func, bounds, lipschitz=1)
    assert not func.points


@pytest.mark.parametrize(
    ("options", "kind", "complaint"),
    [
        ({"atol": -1}, bb.OptionError, "atol"),
        ({"atol": np.nan}, bb.OptionError, "atol"),
        ({"rtol": 5}, bb.OptionError, "rtol"),
        ({"atol": 1, "abs_gap": 1}, bb.OptionError, "same option"),
        ({"maxfun": -1}, bb.OptionError, "maxfun"),
        ({"remember": "no"}, bb.OptionError, "remember"),
        ({"rule": "phi"}, bb.OptionError, "phi1"),
        ({"selection": "random"}, bb.OptionError, "statistical"),
        ({"keep": 3}, bb.OptionError, "all_optima"),
        ({"lipschitz": None, "rule": "game"}, bb.OptionError, "give lipschitz="),
        ({"lipschitz": None, "maxfun": 2}, bb.OptionError, "too low"),
        ({"lipschitz": (1, 2, 3)}, ls.LipschitzError, "must be a number"),
        ({"lipschitz": 1e305}, ls.LipschitzError, "overflows"),
        ({"x0": [2, 0]}, ls.DomainError, "outside"),
        ({"x0": [0, np.nan]}, ls.DomainError, "finite"),
        ({"x0": [0]}, ls.DomainError, "2 coordinates"),
        ({"callback": 3}, TypeError, "callback"),
        ({"time_limt": 3}, TypeError, "time_limit"),
    ],
)
def test_a_bad_option_is_named_before_any_call(options, kind, complaint):
    func = Recorded(waves)
    with pytest.raises(kind, match=complaint):
        ls.maximize(func, **WAVES | options)
    assert not func.points
