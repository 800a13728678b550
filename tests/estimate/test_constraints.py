"""lipschitz="estimate" with integers and with constraints that are black boxes too."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import bbtemplate as bb
import lipschitz_simplex as ls
from tests.estimate.boxes import Recorded, estimate

SQUARE = [(-2, 3), (-2, 3)]
VESSEL = {  # Sandgren's pressure vessel, with plates in sixteenths of an inch
    "bounds": [(1, 99), (1, 99), (10, 200), (10, 200)],
    "integrality": [True, True, False, False],
    "constraints": NonlinearConstraint(
        lambda x: [
            x[0] / 16 - 0.0193 * x[2],
            x[1] / 16 - 0.00954 * x[2],
            math.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2]) - 1_296_000,
        ],
        0,
        np.inf,
    ),
}
VESSEL_MINIMUM = 6059.714335  # Yang, Huyck, Karamanoglu and Khan, 2013


def vessel(x):
    shell, head, radius, length = x[0] / 16, x[1] / 16, x[2], x[3]
    plates = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return plates + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def squares(x):
    return x @ x


def slope(x):
    return x[0] + 2 * x[1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("low", [-np.inf, 1])
@pytest.mark.parametrize("scale", [1e-3, 1, 1e8])
def test_it_follows_a_curved_constraint_in_any_units(sign, low, scale):
    circle = NonlinearConstraint(lambda x: scale * squares(x), scale * low, scale)
    optimize = ls.minimize if sign > 0 else ls.maximize
    result = optimize(slope, SQUARE, constraints=circle, lipschitz="estimate", maxfun=300)
    assert result.fun == slope(result.x) == pytest.approx(-sign * math.sqrt(5), abs=2e-3)
    assert result.maxcv == pytest.approx(
        max(0, scale * (low - squares(result.x)), scale * squares(result.x) - scale), abs=1e-7
    )
    assert (result.maxcv <= 1e-6, result.success) == (True, False)


def test_hock_and_schittkowskis_problem_71():
    constraints = [
        {"type": "ineq", "fun": lambda x: np.prod(x) - 25},
        {"type": "eq", "fun": lambda x, total: x @ x - total, "args": [40]},
        LinearConstraint(np.ones(4), ub=12),
    ]
    func = Recorded(lambda x: x[0] * x[3] * x[:3].sum() + x[2])
    result = estimate(func, [(1, 5)] * 4, constraints=constraints, x0=[5] * 4, maxfun=400)
    assert result.fun == pytest.approx(17.0140173, abs=1e-5)
    assert np.sum(func.points, axis=1).max() <= 12


def test_a_mixed_design_reaches_its_published_optimum_and_calls_only_at_whole_numbers():
    func = Recorded(vessel)
    result = estimate(func, **VESSEL, x0=[20.4, 200, 50, 100], maxfun=1500)
    assert result.fun == pytest.approx(VESSEL_MINIMUM, abs=0.05)
    assert func.points[0].tolist() == [20, 99, 50, 100]
    assert np.isin(np.array(func.points)[:, :2], range(1, 100)).all()
    assert len(func.distinct) == len(func.points) == result.nfev == 1500


@pytest.mark.parametrize("seed", range(8))
def test_a_small_grid_is_evaluated_exactly_once_and_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(-5, 5, 3)
    upper = lower + rng.integers(0, 5, 3)
    grid = list(itertools.product(*map(range, lower, upper + 1)))
    table = dict(zip(grid, rng.normal(size=(len(grid), 2)), strict=True))
    func = Recorded(lambda x: table[tuple(x.tolist())][0])
    lookup = {"type": "ineq", "fun": lambda x: table[tuple(map(int, x))][1]} if seed % 2 else ()
    bounds = np.column_stack([lower - 0.4 * (seed % 3), upper + 0.3])
    result = estimate(func, bounds, integrality=True, constraints=lookup)
    assert sorted(map(tuple, func.points)) == grid
    assert result.fun == min((f for f, g in table.values() if g >= 0 or not lookup), default=None)
    assert result.message.startswith("Every point of the domain has been evaluated.")


@pytest.mark.parametrize("seed", range(3))
def test_it_chooses_a_subset_under_linear_constraints_as_brute_force_does(seed):
    rng = np.random.default_rng(seed)
    columns, weights, wanted = (
        rng.normal(size=(14, 20)),
        rng.integers(1, 9, 14),
        rng.normal(size=20),
    )
    subsets = np.array(list(itertools.product([0, 1], repeat=14)))
    allowed = subsets[(subsets.sum(axis=1) == 5) & (subsets @ weights <= 22)]
    rules = LinearConstraint([np.ones(14), weights], [5, 0], [5, 22])
    least = min(squares(x @ columns - wanted) for x in allowed)
    options = {"integrality": True, "constraints": rules, "maxfun": 2000, "target": least + 1e-9}
    result = estimate(lambda x: squares(x @ columns - wanted), [(0, 1)] * 14, **options)
    assert result.fun == pytest.approx(least)


def test_integers_may_have_a_wide_range_or_lie_in_a_simplex():
    wanted = np.array([123_456_789, -7])
    wide = estimate(lambda x: squares(x - wanted), [(-1e9, 1e9)] * 2, integrality=True, target=0)
    assert wide.x.tolist() == wanted.tolist()
    shares = estimate(
        lambda x: -np.prod(x), ls.Simplex(10 * np.eye(3)), integrality=True, maxfun=200
    )
    assert sorted(shares.x) == [3, 3, 4]
    with pytest.raises(ls.DomainError, match="make the variable continuous"):
        estimate(squares, [(0, 1e16)], integrality=True)


@pytest.mark.parametrize("keep_feasible", [False, True])
def test_the_objective_need_not_be_defined_outside_the_constraints(keep_feasible):
    func = Recorded(lambda x: slope(x) + 0 * math.sqrt(1 - squares(x)))
    disc = NonlinearConstraint(squares, -np.inf, 1, keep_feasible=keep_feasible)
    result = estimate(func, [(-2, 6), (-2, 6)], constraints=disc, maxfun=400)
    assert result.fun == pytest.approx(-math.sqrt(5), abs=1e-5)
    assert (max(map(squares, func.points)) <= 1) == keep_feasible


def test_errors_at_feasible_points_and_in_constraints_pass_through():
    with pytest.raises(ZeroDivisionError):
        estimate(lambda x: 1 / 0, SQUARE, constraints=NonlinearConstraint(squares, 4, 5))
    with pytest.raises(KeyError):
        estimate(slope, SQUARE, constraints={"type": "eq", "fun": lambda x: {}[float(x[0])]})
    uneven = NonlinearConstraint(lambda x: np.ones(1 + int(abs(x[0]))), 0, 2)
    with pytest.raises(ls.DomainError, match="as many numbers"):
        estimate(slope, SQUARE, constraints=uneven)


def test_a_constraint_may_fail_or_read_what_the_objective_has_left():
    last = {}

    def simulate(x):
        last["loads"] = [squares(x), x[0]] if x[1] < 0.4 else math.nan
        return slope(x)

    loads = NonlinearConstraint(lambda x: last["loads"], -np.inf, [1, 5])
    for _ in "with nothing left yet", "with what the first search has left":
        result = estimate(simulate, SQUARE, constraints=loads, maxfun=300)
        assert result.fun == pytest.approx(-math.sqrt(5), abs=1e-5)


def test_without_a_feasible_point_it_reports_the_nearest_miss_and_no_verdict():
    result = estimate(slope, SQUARE, constraints=NonlinearConstraint(squares, -2, -1), maxfun=200)
    assert (result.status, result.x, result.fun) == ("budget_limit", None, None)
    assert "least violation was 1," in result.message
    assert estimate(slope, [(0.2, 0.8), (0, 1)], integrality=True).status == "infeasible"


def test_a_search_resumed_every_few_calls_repeats_none_and_refuses_other_rules(tmp_path):
    func, options = Recorded(vessel), VESSEL | {"checkpoint": tmp_path / "c", "maxfun": 97}
    for _ in range(5):
        result = estimate(func, **options)
    assert result.nfev == len(func.points) == len(func.distinct) == 485
    assert result.fun < 1.1 * estimate(vessel, **VESSEL, maxfun=485).fun
    stricter = NonlinearConstraint(VESSEL["constraints"].fun, 0.1, np.inf)
    for change in {"integrality": [1, 1, 1, 0]}, {"constraints": stricter}, {"ctol": 1e-9}:
        with pytest.raises(bb.CheckpointError):
            estimate(func, **options | change)


def test_earlier_evaluations_count_only_where_they_are_feasible_and_whole():
    earlier = [[0, 0], [1.5, 1], [2, 1], [3, 3]], [-9, -8, -7, -6]
    ring = NonlinearConstraint(squares, 1, 9)
    result = estimate(
        slope, SQUARE, constraints=ring, integrality=[1, 0], evaluations=earlier, maxfun=0
    )
    assert (result.x.tolist(), result.fun, result.maxcv) == ([2, 1], -7, 0)


@pytest.mark.parametrize("how", ["threads", "workers", "vectorized"])
def test_the_calls_may_be_shared(how):
    with ThreadPoolExecutor(8) as executor:
        options = {"workers": executor if how == "threads" else 2}
        options = {"vectorized": True} if how == "vectorized" else options
        disc = NonlinearConstraint(squares, -np.inf, 5.5)
        result = estimate(
            slope, SQUARE, constraints=disc, integrality=[0, 1], maxfun=600, **options
        )
    assert result.nfev == len({x.tobytes() for x in result.evaluations[0]}) == 600
    assert result.x == pytest.approx([-math.sqrt(1.5), -2], abs=1e-5)
