"""Functions that sum over long arrays."""

import math
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import least_squares

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._boxes.rules.fingerprints import margin_of_data
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.interval import ONE, intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._expression.sums import has_rows
from lipschitz_simplex._expression.sums.programs import Order
from lipschitz_simplex._expression.sums.sums import Sums
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace

RANDOM = np.random.default_rng(0)
T = RANDOM.uniform(0.1, 3, 5000)
Y = 2 * np.exp(-0.7 * T) + RANDOM.normal(0, 0.05, len(T))
BOX = [(0.2, 4), (0.1, 2)]


def misfit(p, y=Y):
    return p[0] * np.exp(-p[1] * T) - y


ANALYTIC = {  # these take complex numbers, for derivatives that are exact to rounding
    "squares": lambda p: np.sum(misfit(p) ** 2),
    "likelihood": lambda p: np.sum(np.log(p[0]) + (Y - p[1] / T) ** 2 / (2 * p[0] ** 2)),
    "waves": lambda p: np.sqrt(np.mean((np.sin(p[0] * T) * T ** p[1] - np.tanh(Y * p[1])) ** 4)),
    "nested": lambda p: np.sum((misfit(p) - misfit(p).mean()) ** 2) * np.sum(Y[:300] * p[0] * p[0]),
}
ROUGH = {
    "kinks": lambda p: np.sum(abs(misfit(p))),
    "jumps": lambda p: np.sum((np.where(p[0] > T, p[1], np.floor(T * p[1])) - Y) ** 2),
}


def sums_of(function, margin=None):
    domain = Domain(*np.array(BOX, dtype=float).T)
    expression = trace(Objective(function, sense="min"), domain, rows=True, maxfun=None)
    assert has_rows(expression)
    assert len(expression.tape) < 60
    return Sums(expression, margin, in_blocks=True)


def slopes(function, x):
    return np.array([function(x + 1e-30j * e).imag * 1e30 for e in np.eye(2)])


def assert_holds(enclosures, values, relative=1e-11):
    slack = relative * (1 + np.max(np.abs(values)))
    assert np.all((enclosures.real - slack <= values) & (values <= enclosures.imag + slack))


@pytest.mark.parametrize("name", ANALYTIC | ROUGH)
def test_every_level_encloses_the_value_and_the_derivatives(name):
    function, random = (ANALYTIC | ROUGH)[name], np.random.default_rng(1)
    sums = sums_of(function, margin_of_data if name == "squares" else None)
    jets = sums.new_jets()
    assert sums.levels > 2
    for level in [*range(sums.levels)] * 4:
        x, radius = random.uniform(0.5, 1.5, 2), 10 ** random.uniform(-9, -0.7, 2)
        for order, box in (
            (Order.ABOUT_MEANS, x * ONE),
            (Order.HESSIAN, intervals(x - radius, x + radius * random.random())),
        ):
            regularity = sums.enclose(box, jets, order, level)
            assert_holds(jets.values[-1], function(x))
            if name in ANALYTIC:
                assert_holds(jets.gradients[-1], slopes(function, x))
        if name in ANALYTIC and regularity == Regularity.SMOOTH:
            bends = [
                (slopes(function, x + h) - slopes(function, x - h)) / 2e-5 for h in 1e-5 * np.eye(2)
            ]
            assert_holds(np.tril(jets.hessians[-1]), np.tril(bends), 1e-6)


def test_the_moments_of_blocks_make_a_point_far_tighter():
    sums, widths = sums_of(ANALYTIC["squares"]), []
    for order in Order.GRADIENT, Order.ABOUT_MEANS:
        sums.enclose(np.array([2.1, 0.6]) * ONE, jets := sums.new_jets(), order, 1)
        widths.append(jets.values[-1].imag - jets.values[-1].real)
    assert 0 < widths[1] < widths[0] / 30


@pytest.mark.parametrize("options", [{}, {"comm": bb.SimulatedCluster(3)}, {"all_optima": True}])
def test_a_noisy_fit_agrees_with_least_squares(options):
    least = 2 * least_squares(misfit, [2, 0.7], xtol=1e-14, ftol=1e-14).cost
    found = ls.minimize(ANALYTIC["squares"], BOX, node_limit=5000, **options)
    assert found.success
    assert found.bound <= least + 1e-12
    assert found.fun == pytest.approx(least, abs=1e-6)


def test_a_likelihood_agrees_with_its_closed_form():
    def log_likelihood(p):
        return np.sum(-np.log(p[1]) - (Y - p[0]) ** 2 / (2 * p[1] ** 2))

    found = ls.maximize(log_likelihood, [(-3, 3), (0, 5)], node_limit=5000)
    assert found.success
    assert found.fun == pytest.approx(log_likelihood([Y.mean(), Y.std()]), abs=1e-6)


def test_a_rounded_parameter_agrees_with_enumeration():
    def squares(p):
        return np.sum((np.rint(p[0]) * np.exp(-p[1] * T[:300]) - Y[:300]) ** 2)

    least = min(
        2 * least_squares(lambda k, a=a: misfit([a, k[0]])[:300], 0.7).cost for a in range(5)
    )
    found = ls.minimize(squares, BOX, node_limit=5000)
    assert found.success
    assert found.fun == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize(("operation", "name"), [(np.sqrt, "sqrt"), (np.log, "log")])
def test_an_argument_may_touch_the_end_of_its_domain_in_a_row_but_not_pass_it(operation, name):
    def squares(p):
        return np.sum((operation(T[:300] - p[0]) - operation(T[:300] + 0.5)) ** 2)

    assert ls.minimize(squares, [(-1, T[:300].min())], node_limit=5000).success
    with pytest.raises(ls.ObjectiveError, match=name):
        ls.minimize(squares, [(-1, T[:300].min() + 1e-4)])


def test_the_least_absolute_error_is_at_the_median():
    found = ls.minimize(lambda p: np.sum(abs(Y - p[0])), [(-3, 3)], node_limit=5000)
    assert found.success
    assert found.fun == pytest.approx(np.sum(abs(Y - np.median(Y))), abs=1e-6)


def test_a_change_point_agrees_with_enumeration():
    t = np.linspace(0, 1, 400)
    y = (t > 0.37) + 5 * (Y - 2 * np.exp(-0.7 * T))[:400]
    least = min(y[:k].var() * k + y[k:].var() * (400 - k) for k in range(1, 400))
    found = ls.minimize(
        lambda p: np.sum((np.where(t < p[0], p[1], p[2]) - y) ** 2),
        [(0, 1), (-2, 2), (-2, 2)],
        atol=1e-3,
        node_limit=20_000,
    )
    assert found.success
    assert found.bound <= least <= found.fun + 1e-9


def test_data_that_differ_in_the_last_bit_resume_and_other_data_do_not(tmp_path):
    def fit(y, **options):
        return ls.minimize(
            lambda p: np.sum(misfit(p, y) ** 2), BOX, checkpoint=tmp_path / "run", **options
        )

    fit(Y, node_limit=20)
    with pytest.raises(bb.CheckpointError):
        fit(Y * 1.001)
    found = fit(np.nextafter(Y, 9))
    assert found.success
    assert found.stats.nodes - found.stats.ranks[0].nodes == 20


def saturation(p):
    """The data are the same on every machine: they need only the four basic operations."""
    t = np.arange(1, 301) / 30
    return np.sum((p[0] * t / (p[1] + t) - 2 * t / (1 + t) - (np.arange(300) % 7 - 3) / 30) ** 2)


def test_a_released_checkpoint_of_a_fit_resumes_where_it_stopped(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "checkpoints" / "v1-derived-fit.ckpt", tmp_path)
    assert not ls.minimize(saturation, [(0, 9), (0.1, 9)], checkpoint=path, node_limit=30).success
    found = ls.minimize(saturation, [(0, 9), (0.1, 9)], checkpoint=path)
    assert found.success
    assert found.stats.nodes - found.stats.ranks[0].nodes >= 30
    assert found.fun == pytest.approx(ls.minimize(saturation, [(0, 9), (0.1, 9)]).fun, abs=1e-6)


def test_a_point_is_returned_when_time_is_up_before_tracing(tmp_path):
    def slow(x):
        time.sleep(0.06)
        return x @ x

    found = ls.minimize(slow, [(1, 2)] * 2, time_limit=0.01, checkpoint=tmp_path / "run")
    assert (found.status, found.bound, found.nfev) == ("time_limit", -math.inf, 2)
    assert found.fun == found.x @ found.x
    assert not (tmp_path / "run").exists()
