"""What the result claims: success, the time limit, and an objective that is smaller than atol."""

import time
import warnings

import attrs
import numpy as np
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex import _optimize
from lipschitz_simplex._request.plan import Plan


class Given(bb.Problem):
    """Proves that the minimum is 1."""

    sense = "min"

    def roots(self):
        return [0]

    def bound(self, task):
        return 1.0

    def branch(self, task):
        return []

    def candidate(self, task):
        return 1.0, np.zeros(1)


@attrs.frozen(kw_only=True)
class Amending(Plan):
    own_value: float

    def finish(self, outcome):
        outcome.fun = self.own_value


@pytest.mark.parametrize(
    ("own_value", "rtol", "is_closed"),
    [(1.05, 0, True), (0.5, 0, True), (1.2, 0, False), (1.2, 0.2, True), (np.inf, 1, False)],
)
def test_success_needs_the_reported_gap_to_be_closed(own_value, rtol, is_closed, monkeypatch):
    plan = Amending(Given(), {"abs_gap": 0.1, "rel_gap": rtol}, own_value=own_value)
    monkeypatch.setattr(_optimize, "make_plan", lambda request: plan)
    result = ls.minimize(sum, [(0, 1)])
    assert (result.success, result.status == "optimal") == (is_closed, is_closed)
    assert result.gap == result.fun - result.bound >= 0
    assert is_closed or "own value" in result.message


def test_the_time_limit_counts_the_setting_up(monkeypatch):
    limits, solve = [], bb.solve

    def slow_plan(request):
        time.sleep(0.2)
        return Amending(Given(), {"abs_gap": 0.1, "rel_gap": 0}, own_value=1)

    def spying_solve(problem, **options):
        limits.append(options["time_limit"])
        return solve(problem, **options)

    monkeypatch.setattr(_optimize, "make_plan", slow_plan)
    monkeypatch.setattr(bb, "solve", spying_solve)
    ls.minimize(sum, [(0, 1)], time_limit=100)
    ls.minimize(sum, [(0, 1)], time_limit=0.1)
    assert (0 < limits[0] < 99.81, limits[1]) == (True, 0)


def likelihood(count):
    data = np.linspace(-1, 3, count)
    return lambda x: np.prod(np.exp(-((data - x[0]) ** 2) / 2) / 2.5)


@pytest.mark.parametrize("method", [{}, {"lipschitz": 1e-3}])
def test_a_product_of_densities_is_warned_of_at_the_users_line(method):
    with pytest.warns(UserWarning, match="smaller than atol.*logarithms") as caught:
        ls.maximize(likelihood(30), [(-2, 5)], **method)
    assert caught[0].filename == __file__


def test_a_product_that_underflows_is_warned_of():
    with pytest.warns(UserWarning, match="underflow"):
        ls.maximize(likelihood(600), [(-2, 5)])


@pytest.mark.parametrize(
    ("func", "options"),
    [
        (lambda x: 0.0, {}),
        (lambda x: 0 * x[0], {"lipschitz": 0}),
        (lambda x: -(x[0] ** 2), {}),
        (lambda x: -(x[0] ** 2), {"lipschitz": 10}),
        (lambda x: np.exp(-1e8 * (x[0] - 0.3) ** 2), {}),
        (likelihood(30), {"atol": 0, "rtol": 1e-6}),
    ],
)
def test_zero_and_an_optimum_of_zero_are_no_cause_for_a_warning(func, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert ls.maximize(func, [(-2, 5)], **options).success


@pytest.mark.parametrize("method", [{}, {"lipschitz": 4}])
def test_a_cutoff_is_beaten_or_proved_unbeatable(method):
    beaten, unbeaten = (
        ls.minimize(lambda x: x[0] ** 2 + 1, [(-1, 2)], cutoff=cutoff, **method)
        for cutoff in (1.5, 0.5)
    )
    assert (beaten.success, beaten.fun) == (True, pytest.approx(1, abs=0.01))
    assert (unbeaten.status, unbeaten.success) == ("cutoff", False)
    assert 0.49 <= unbeaten.bound <= 1
