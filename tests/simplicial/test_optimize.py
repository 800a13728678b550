import gc
import itertools
import signal
import subprocess
import sys
import weakref

import numba
import numpy as np
import pytest
from scipy.optimize import Bounds, OptimizeResult

import bbtemplate as bb
import lipschitz_simplex as ls
from lipschitz_simplex._request.lipschitz import FORMULAS, SELECTIONS
from tests.simplicial.helpers import SQUARE, WAVES, WAVES_MAXIMUM, Recorded, waves


def assert_encloses(result, optimum=WAVES_MAXIMUM, sign=1):
    assert sign * result.fun - 1e-8 <= sign * optimum <= sign * result.bound
    assert result.gap == pytest.approx(abs(result.bound - result.fun))


@pytest.mark.parametrize(("rule", "selection"), list(itertools.product(FORMULAS, SELECTIONS)))
def test_every_rule_and_selection_closes_the_gap_in_both_senses(rule, selection):
    for optimize, sign in ((ls.maximize, 1), (ls.minimize, -1)):
        result = optimize(
            lambda x, by: by * waves(x), **WAVES, args=sign, rule=rule, selection=selection
        )
        assert_encloses(result, sign * WAVES_MAXIMUM, sign)
        assert result.success
        assert result.gap <= 1e-2
        assert result.fun == sign * waves(result.x)


@pytest.mark.parametrize("entry", ls.catalogue.PROBLEMS.values(), ids=list(ls.catalogue.PROBLEMS))
def test_the_catalogues_maxima_lie_between_fun_and_bound(entry):
    options = {"lipschitz": entry.lipschitz, "atol": entry.atol, "node_limit": 40_000}
    result = ls.maximize(entry.func.py_func, entry.bounds, **options)
    assert_encloses(result, entry.maximum)
    assert result.success == (result.gap <= entry.atol)


def test_a_needle_that_sampling_would_miss_is_found():
    result = ls.maximize(
        lambda x: max(0, 1e-3 - abs(x[0] - 0.7123)), [(0, 1)], lipschitz=1, atol=1e-9
    )
    assert result.x == pytest.approx([0.7123])


def test_the_result_is_scipys_and_says_what_its_bound_rests_on():
    given, derived = ls.maximize(waves, **WAVES), ls.maximize(waves, SQUARE)
    assert isinstance(given, OptimizeResult)
    assert (given.status, given.rests_on, derived.rests_on) == ("optimal", "constant", "derivation")
    assert "Lipschitz constant" in given.message
    assert derived.fun == waves(derived.x)
    assert_encloses(derived)


def test_bounds_may_be_pairs_an_array_or_scipys():
    forms = [SQUARE, np.array(SQUARE), Bounds([0, 0], 1), zip([0, 0], [1, 1], strict=True)]
    assert len({ls.maximize(waves, form, lipschitz=6.4).bound for form in forms}) == 1


def test_plain_vectorised_and_compiled_objectives_give_the_same_search():
    shapes = []

    def by_columns(x):
        shapes.append(x.shape)
        return waves(x)

    plain = ls.maximize(waves, **WAVES)
    for other in (
        ls.maximize(by_columns, **WAVES, vectorized=True),
        ls.maximize(numba.njit(waves), **WAVES),
    ):
        assert (other.nit, other.nfev, other.fun) == (
            plain.nit,
            plain.nfev,
            pytest.approx(plain.fun),
        )
    assert {rows for rows, _ in shapes} == {2}
    assert sum(columns for _, columns in shapes) == plain.nfev > 3 * len(shapes)


def test_an_objective_that_overwrites_its_argument_does_no_harm():
    def vandal(x):
        value, x[:] = waves(x), 7
        return np.array([value])

    assert ls.maximize(vandal, **WAVES).x == pytest.approx(ls.maximize(waves, **WAVES).x)


@pytest.mark.parametrize("side", [(-1, 1), (-0.3, 1.1)])
def test_each_point_is_evaluated_once_unless_counting_as_the_paper_does(side):
    options = {"bounds": [side] * 4, "lipschitz": 5, "atol": 0.7, "selection": "best"}
    func = Recorded(lambda x: -x @ x)
    remembered = ls.maximize(func, **options)
    assert remembered.nfev == len(func.points) == len(set(func.points))
    assert remembered.nfev < 1.1 * len(np.unique(np.round(func.points, 9), axis=0))
    for remember in (2000, False):
        other = ls.maximize(func, **options, remember=remember)
        assert (other.nit, other.bound) == (remembered.nit, remembered.bound)
    assert other.nfev == other.nit + 2**4 > 5 * remembered.nfev


def test_batches_waste_few_calls_beside_the_textbook_order():
    one_by_one = ls.maximize(waves, **WAVES, atol=1e-3, selection="best", batch_size=1)
    assert ls.maximize(waves, **WAVES, atol=1e-3).nfev < 1.1 * one_by_one.nfev


def test_the_default_selection_climbs_to_the_top_of_the_peak():
    options = {"bounds": [(-1, 1)] * 3, "lipschitz": 5, "atol": 0.1}
    climbed, plain = (
        ls.minimize(lambda x: np.abs(x - 0.3).sum() ** 2 / 4, **options, selection=selection)
        for selection in ("auto", "best")
    )
    assert climbed.fun < plain.fun / 10


@pytest.mark.parametrize("remember", [True, False])
@pytest.mark.parametrize("maxfun", [0, 1, 3, 4, 5, 37, 500])
def test_maxfun_is_spent_but_never_exceeded(maxfun, remember):
    func = Recorded(waves)
    result = ls.maximize(func, **WAVES, atol=1e-7, maxfun=maxfun, remember=remember)
    assert (result.status, result.success) == ("budget_limit", False)
    assert result.nfev == len(func.points) == maxfun
    assert result.fun == max(map(waves, func.points), default=None)
    assert result.bound >= WAVES_MAXIMUM


@pytest.mark.parametrize("maxfun", [5, 6, 30])
def test_maxfun_holds_for_derived_bounds_too(maxfun):
    result = ls.maximize(waves, SQUARE, atol=1e-12, maxfun=maxfun)
    assert result.nfev <= maxfun
    assert result.bound >= WAVES_MAXIMUM


@pytest.mark.parametrize("limit", [{"node_limit": 1}, {"node_limit": 9}, {"target": 2.8}])
def test_the_bound_is_true_at_any_limit(limit):
    result = ls.maximize(waves, **WAVES, atol=1e-6, **limit)
    assert (result.status, result.success) == (*limit, False)
    assert_encloses(result)


def test_a_slow_objective_is_not_called_after_the_time_limit():
    func = Recorded(lambda x: -x @ x, seconds=0.02)
    result = ls.maximize(func, [(-1, 2)] * 6, lipschitz=10, time_limit=0.2)
    assert result.status == "time_limit"
    assert result.nfev == len(func.points) <= 11


def test_ctrl_c_stops_a_slow_objective_at_once_and_keeps_its_best_point():
    def interrupting(x):
        if len(func.points) == 40:
            signal.raise_signal(signal.SIGINT)
        return waves(x)

    func = Recorded(interrupting, seconds=0.006)
    result = ls.maximize(func, **WAVES, atol=1e-7)
    assert (result.status, result.nfev) == ("interrupted", 40)
    assert result.fun == max(map(waves, func.points))
    assert_encloses(result)


def stop_by_raising(intermediate_result):
    raise StopIteration


@pytest.mark.parametrize("callback", [stop_by_raising, lambda *, intermediate_result: True])
def test_a_callback_can_stop_the_search(callback):
    result = ls.maximize(waves, **WAVES, callback=callback)
    assert (result.status, result.success) == ("callback", False)
    assert_encloses(result)


def test_a_callback_sees_the_interval_narrow():
    seen = []
    result = ls.minimize(lambda x: -waves(x), **WAVES, callback=seen.append)
    for earlier, later in itertools.pairwise(seen):
        assert earlier.bound <= later.bound <= -WAVES_MAXIMUM <= later.fun <= earlier.fun
    assert len(seen) > 2
    assert (seen[-1].fun, seen[-1].nfev) == (-waves(result.x), result.nfev)


def test_x0_is_the_first_incumbent():
    peak = [(np.pi / 2 - 1) / 2, 0]
    result = ls.maximize(waves, **WAVES, x0=peak, selection="depth")
    assert result.x.tolist() == peak
    assert result.nit < ls.maximize(waves, **WAVES, selection="depth").nit


def test_a_relative_accuracy_follows_the_size_of_the_optimum():
    result = ls.minimize(lambda x: waves(x) - 100, **WAVES, atol=0, rtol=1e-4)
    assert result.success
    assert 1e-3 < result.gap <= 1e-4 * abs(result.fun)


def test_equal_bounds_fix_a_variable():
    func = Recorded(lambda x: waves(x[[0, 12]]) + x[1])
    result = ls.maximize(func, [(0, 1), *[(0.1, 0.1)] * 11, (0, 1)], lipschitz=6.4)
    assert_encloses(result, WAVES_MAXIMUM + 0.1)
    assert {point[1:12] for point in func.points} == {(0.1,) * 11}


@pytest.mark.parametrize("rule", FORMULAS)
def test_a_single_point_and_a_constant_function_need_no_search(rule):
    point = ls.maximize(waves, [(1, 1), (2, 2)], lipschitz=1, atol=0, rule=rule)
    flat = ls.minimize(lambda x: 5, SQUARE, lipschitz=0, atol=0, rule=rule)
    assert (point.success, point.nfev, point.bound) == (True, 1, waves([1, 2]))
    assert (flat.success, flat.nit, flat.bound) == (True, 0, 5)


@pytest.mark.parametrize(
    ("func", "bounds", "maximum"),
    [
        (lambda x: 1 - abs(x[0] - 0.3), [(0, 1)], 1),
        (lambda x: 1 - (x[0] - 0.3) ** 2 - x[1] ** 2 / 9, SQUARE, 1),
        (lambda x: 1e17 + x[0], SQUARE, 1e17),
        (lambda x: -abs(x[0] - 1e9 - 0.3) - abs(x[1]), [(1e9, 1e9 + 1), (-1, 2)], -1e-7),
    ],
)
def test_an_accuracy_below_floating_point_ends_with_a_status_that_says_so(func, bounds, maximum):
    result = ls.maximize(func, bounds, lipschitz=2, atol=1e-30)
    assert (result.status, result.success) == ("resolution_limit", False)
    assert "floating-point resolution" in result.message
    assert result.fun == pytest.approx(maximum, abs=1e-6)
    assert result.bound >= maximum


def test_a_solve_lets_go_of_its_objective():
    func = Recorded(waves)
    reference, result = weakref.ref(func), ls.maximize(func, **WAVES)
    del func
    gc.collect()
    assert reference() is None
    assert result.success


def test_the_templates_options_pass_through():
    result = ls.maximize(waves, **WAVES, abs_gap=1e-3, comm=bb.SimulatedCluster(4))
    assert (result.success, len(result.stats.ranks)) == (True, 4)
    assert result.gap <= 1e-3


def test_importing_the_package_loads_neither_numba_nor_scipy():
    script = (
        "import sys, lipschitz_simplex as ls; ls.Lipschitz(l2=1); ls.Simplex; print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy"} & set(loaded)


def test_every_public_name_exists():
    assert all(getattr(ls, name) for name in dir(ls))
    assert not hasattr(ls, "maximise")


@pytest.mark.parametrize("seed", range(3))
def test_in_a_cube_the_default_needs_fewer_calls_than_the_papers_edges(seed):
    peak = np.random.default_rng(seed).random(4)
    options = {"bounds": [(0, 1)] * 4, "lipschitz": 4, "atol": 0.2}
    default, paper = (
        ls.maximize(lambda x: -np.sum((x - peak) ** 2), **options, selection=selection)
        for selection in ("auto", "best")
    )
    assert default.success
    assert_encloses(default, 0)
    assert default.nfev < 0.9 * paper.nfev


def test_the_message_names_the_coarse_default_accuracy():
    def message(**options):
        return ls.maximize(lambda x: x[0] * (1 - x[0]), [(0, 1)], lipschitz=1, **options).message

    assert "within 0.01, the default atol" in message()
    assert "within 0.01, the default atol" in message(all_optima=True)
    for asked in {"atol": 0.01}, {"abs_gap": 0.01}, {"rtol": 0.1}:
        assert "accuracy asked for" in message(**asked)
