"""What a user may write, and what the result then promises."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

import bbtemplate as bb
import lipschitz_simplex as ls

SQUARE, FREE, POSITIVE = [(-2, 2)] * 2, (None, None), (0, None)


def at_least_0(function):
    return {"type": "ineq", "fun": function}


def equal_to_0(function):
    return {"type": "eq", "fun": function}


DISC = at_least_0(lambda x: 1 - x @ x)
HS71 = {  # problem 71 of Hock and Schittkowski, whose minimum is 17.0140173
    "func": lambda x: x[0] * x[3] * x[:3].sum() + x[2],
    "bounds": [(1, 5)] * 4,
    "constraints": [at_least_0(lambda x: np.prod(x) - 25), equal_to_0(lambda x: x @ x - 40)],
}
WAVES = {
    "func": lambda x: np.sin(3 * x[0] * x[1]) + np.cos(4 * x[1] + x[2]) + x[3] * np.sin(5 * x[2]),
    "bounds": [(-2, 2)] * 4,
    "constraints": equal_to_0(lambda x: x @ x - 5),
    "integrality": [False, False, False, True],
}


def assert_solves(found, optimum, accuracy=2e-6):
    assert found.success
    assert found.fun == pytest.approx(optimum, abs=accuracy)
    assert found.bound <= optimum + 1e-12 * (1 + abs(optimum))
    assert found.maxcv <= 1e-6


def test_all_kinds_of_constraint_can_be_mixed():
    found = ls.maximize(
        lambda x, weight: x[0] + weight * x[1] + x[2],
        Bounds([0, 0, -1], [9, 9, np.inf]),
        args=(2,),
        constraints=[
            NonlinearConstraint(lambda x: [x[0] * x[1], math.sqrt(x[0])], [-np.inf, 1], [6.5, 2]),
            LinearConstraint([0, 1, 1], ub=7),
            {"type": "eq", "fun": lambda x, shift: x[2] - x[0] + shift, "args": (3,)},
        ],
        integrality=[False, True, False],
    )
    assert found.success
    best = max(2 * k + 2 * x - 3 for k in range(10) if (x := min(4, 6.5 / max(k, 1e-9))) >= 2)
    assert found.fun == pytest.approx(best, abs=1e-6)
    assert found.bound >= best


def test_a_published_problem_with_an_equation_is_solved():
    assert_solves(ls.minimize(**HS71), 17.0140173)


@pytest.mark.parametrize(
    ("function", "bounds", "constraints", "optimum"),
    [
        (lambda x: x[0] + x[1], [POSITIVE] * 2, at_least_0(lambda x: x[0] * x[1] - 4), 4),
        (lambda x: x[0] + x[1], [FREE] * 2, DISC, -math.sqrt(2)),
        (np.prod, [FREE] * 2, LinearConstraint([[1, 1], [1, -1]], -1, 1), -0.25),
        (lambda x: x @ x + x[0] * x[1] - 3 * x[0], [FREE] * 2, (), -3),
        (lambda x: x[0] ** 4 - 8 * x[0] ** 2, [FREE], (), -16),
        (lambda x: np.exp(x[0]) - x[0], [FREE], (), 1),
        (lambda x: x[1], [(0, 9), FREE], at_least_0(lambda x: x[1] - np.sin(x[0])), -1),
        (lambda x: (x[0] - 3e5) ** 2, [FREE], at_least_0(lambda x: x[0] - 1e5), 0),
        (
            lambda x: x[0] ** 2 + x[0] * x[1],
            [POSITIVE] * 2,
            equal_to_0(lambda x: x[0] ** 2 * x[1] - 2),
            3,
        ),
    ],
)
def test_open_bounds_are_closed_by_the_constraints_or_a_solution(
    function, bounds, constraints, optimum
):
    assert_solves(ls.minimize(function, bounds, constraints=constraints), optimum)


@pytest.mark.parametrize("seed", range(12))
def test_a_linear_program_with_free_variables_gets_the_right_status(seed):
    rng = np.random.default_rng(seed)
    rows, costs = rng.normal(size=(7, 4)) * 10.0 ** rng.integers(-2, 3, 4), rng.normal(size=4)
    high = rng.normal(size=7) + 1
    known = linprog(costs, rows, high, bounds=FREE, options={"presolve": False})
    problem = {"bounds": [FREE] * 4, "constraints": LinearConstraint(rows, ub=high)}
    if known.status == 3:
        assert ls.minimize(lambda x: costs @ x, **problem).status == "unbounded"
    elif known.status == 2:
        assert ls.minimize(lambda x: costs @ x, **problem).status == "infeasible"
    else:
        assert_solves(ls.minimize(lambda x: costs @ x, **problem), known.fun + 1e-9)


@pytest.mark.parametrize(
    ("bounds", "keywords"),
    [
        (SQUARE, {"constraints": [DISC, at_least_0(lambda x: x[0] + x[1] - 1.4143)]}),
        (SQUARE, {"constraints": equal_to_0(lambda x: x @ x - 3), "integrality": True}),
        (SQUARE, {"constraints": at_least_0(lambda x: np.sqrt(x[0] - 3))}),
        (SQUARE, {"constraints": NonlinearConstraint(lambda x: 1 / (x[0] / 9), -4, 4)}),
        (SQUARE, {"constraints": NonlinearConstraint(np.sum, 1, 0)}),
        ([(0.2, 0.8), (0, 1)], {"integrality": True}),
        ([FREE] * 2, {"constraints": [DISC, at_least_0(lambda x: x[0] - 2)]}),
    ],
)
def test_infeasibility_is_proved(bounds, keywords):
    found = ls.minimize(lambda x: x[0] + 2, bounds, **keywords, node_limit=1000)
    assert (found.status, found.x, found.bound) == ("infeasible", None, math.inf)


@pytest.mark.parametrize(
    ("constraints", "x"),
    [
        ([DISC, at_least_0(lambda x: 1 - (x[0] - 2) ** 2 - x[1] ** 2)], [1, 0]),
        ([DISC, LinearConstraint([3, 4], lb=5)], [0.6, 0.8]),
        (at_least_0(lambda x: -((x[0] - 0.3) ** 2) - (x[1] - 1) ** 2), [0.3, 1]),
        ([equal_to_0(lambda x, k=k: k * x - [0.1 * k, 0.7 * k]) for k in (1, 3, 1e8)], [0.1, 0.7]),
    ],
)
def test_a_single_feasible_point_is_found(constraints, x):
    found = ls.minimize(lambda x: x[1] + 1, SQUARE, constraints=constraints)
    assert_solves(found, x[1] + 1)
    assert found.x == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_a_constraint_does_not_move_the_optimum(scale):
    ring = NonlinearConstraint(lambda x: scale * (x @ x), scale, 2 * scale)
    found = ls.minimize(lambda x: (x[0] - 0.3) ** 2 + (x[1] - 0.4) ** 2, SQUARE, constraints=ring)
    assert found.success
    assert found.fun == pytest.approx(0.25, abs=2e-6)


def test_decimals_that_miss_by_their_last_bit_still_meet():
    tenths = LinearConstraint([0.1, 0.2], 0.3, 0.3)
    found = ls.minimize(np.sum, [(1, 5)] * 2, constraints=tenths, integrality=True)
    assert found.x.tolist() == [1, 1]


def test_a_slope_does_not_push_a_variable_through_a_constraint_or_off_the_integers():
    found = ls.minimize(lambda x: (x[0] - 0.6) ** 2 + x[1], [(-9.5, 9.5)] * 2, integrality=True)
    assert found.x.tolist() == [1, -9]


@pytest.mark.parametrize(
    ("function", "constraint", "optimum"),
    [
        (lambda x: np.sqrt(1 - x @ x) + x[0], DISC, -1),
        (lambda x: math.sqrt(x[0] - x[1]) + (x[0] - 1) ** 2, at_least_0(lambda x: x[0] - x[1]), 0),
        (lambda x: -np.log(1 - x @ x) + 1, DISC, 1),
        (lambda x: -1 / x[0], at_least_0(lambda x: x[0] * x[1] - 1), -2),
    ],
)
def test_the_objective_need_only_be_defined_where_the_constraints_hold(
    function, constraint, optimum
):
    assert_solves(ls.minimize(function, SQUARE, constraints=constraint), optimum)


@pytest.mark.parametrize(
    ("function", "name"),
    [(lambda x: np.sqrt(x[0] + 0.9), "sqrt"), (lambda x: 1 / x[0], "division")],
)
def test_an_objective_that_is_undefined_at_a_feasible_point_is_an_error(function, name):
    with pytest.raises(ls.ObjectiveError, match=f"{name}.*That point is feasible"):
        ls.minimize(function, SQUARE, constraints=DISC)


def test_a_simplex_on_which_the_objective_is_undefined_is_an_error():
    with pytest.raises(ls.ObjectiveError, match=r"log \(.*test_interface.py, line"):
        ls.minimize(lambda x: np.log(x[0] - 1e-5), ls.Simplex.standard(3))


def test_a_negative_base_to_a_whole_variable_is_followed_or_refused():
    box = {"bounds": [(-2, 2), (0.7, 3.1)], "integrality": [False, True]}
    assert ls.minimize(lambda x: x[0] ** x[1], **box).fun == pytest.approx(-8)
    with pytest.raises(ls.DomainError, match="base must not be negative"):
        ls.minimize(lambda x: x[0] ** (x[1] / 2), **box)


def test_a_constraint_that_cannot_be_trusted_is_named():
    noise = np.random.default_rng(0)
    with pytest.raises(ls.TraceError, match=r"constraints\[1\]"):
        ls.minimize(np.sum, SQUARE, constraints=[DISC, at_least_0(lambda x: x[0] - noise.random())])


def test_a_mistake_in_a_constraint_shows_as_its_own_error():
    with pytest.raises(IndexError):
        ls.minimize(np.sum, SQUARE, constraints=at_least_0(lambda x: x[5]))


def test_a_function_too_long_to_relax_in_detail_is_still_solved():
    t = np.linspace(0, 4, 150)
    found = ls.minimize(
        lambda x: np.sum((x[0] * np.exp(-x[1] * t) - 2 * np.exp(-t)) ** 2),
        [(0, 5)] * 2,
        constraints=equal_to_0(lambda x: x[0] * x[1] - 2),
    )
    assert_solves(found, 0)


def test_ten_variables_under_ten_linear_constraints_are_feasible_to_rounding():
    rng = np.random.default_rng(0)
    rows, matrix = rng.normal(size=(2, 10, 10))
    cut = LinearConstraint(rows, ub=rows @ rng.random(10) + 0.3)
    found = ls.minimize(lambda x: x @ matrix @ x, [(0, 1)] * 10, constraints=cut, node_limit=2000)
    assert found.success
    assert found.maxcv <= 1e-13


def test_a_simplex_takes_further_constraints():
    found = ls.minimize(
        lambda x: x[2] + 1, ls.Simplex.standard(3), constraints=at_least_0(lambda x: 0.375 - x @ x)
    )
    assert_solves(found, 1 + 1 / 6)


def test_all_optima_are_found():
    found = ls.minimize(np.prod, SQUARE, constraints=DISC, all_optima=True)
    assert len(found.regions) == 2
    for x in np.array([[1, -1], [-1, 1]]) / math.sqrt(2):
        assert any(np.all((each.lower <= x) & (x <= each.upper)) for each in found.regions)


@pytest.mark.parametrize("maxfun", [5, 12, 40, 150])
def test_maxfun_is_never_exceeded(maxfun):
    calls = []
    counted = WAVES | {"func": lambda x: calls.append(1) or WAVES["func"](x)}
    found = ls.minimize(**counted, maxfun=maxfun)
    assert len(calls) <= found.nfev <= maxfun
    assert found.bound <= ls.minimize(**WAVES).fun


@pytest.mark.parametrize("x0", [[1, 4.7, 3.8, 1.4], [9, 9, 9, 9]])
def test_a_start_may_be_infeasible(x0):
    assert_solves(ls.minimize(**HS71, x0=x0), 17.0140173)


def test_a_vectorized_objective_gets_columns_and_a_constraint_one_point():
    found = ls.minimize(lambda x: x[0, :] * x[1, :], SQUARE, constraints=DISC, vectorized=True)
    assert_solves(found, -0.5)


def test_an_accuracy_below_rounding_ends_with_a_status_that_says_so():
    found = ls.minimize(**HS71, atol=0, node_limit=10_000)
    assert found.status in ("optimal", "resolution_limit")
    assert found.gap < 1e-10


def test_a_search_resumes_and_refuses_other_constraints(tmp_path):
    path = tmp_path / "search.ckpt"
    assert not ls.minimize(**WAVES, checkpoint=path, node_limit=20).success
    other = WAVES | {"constraints": equal_to_0(lambda x: x @ x - 4)}
    with pytest.raises(bb.CheckpointError):
        ls.minimize(**other, checkpoint=path)
    found = ls.minimize(**WAVES, checkpoint=path, comm=bb.SimulatedCluster(3))
    assert found.stats.nodes - sum(rank.nodes for rank in found.stats.ranks) == 20
    assert_solves(found, ls.minimize(**WAVES).fun)


def test_a_stored_checkpoint_resumes(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "checkpoints" / "constrained.ckpt", tmp_path)
    found = ls.minimize(**WAVES, checkpoint=path)
    assert found.stats.nodes - found.stats.ranks[0].nodes == 20
    assert_solves(found, ls.minimize(**WAVES).fun)


def test_workers_reach_the_same_optimum():
    alone = ls.minimize(**WAVES)
    assert_solves(ls.minimize(**WAVES, workers=2), alone.fun)


def test_with_a_constant_a_function_that_traces_as_linear_is_accepted():
    line = at_least_0(lambda x: (x[0] + 2 * x[1]) / 4 - 0.25)
    found = ls.minimize(np.linalg.norm, SQUARE, constraints=line, lipschitz=1.0, atol=1e-2)
    assert found.bound <= 1 / math.sqrt(5) <= found.fun + 1e-12 < 0.46
    with pytest.raises(ls.DomainError, match="Leave out lipschitz="):
        ls.minimize(np.linalg.norm, SQUARE, constraints=DISC, lipschitz=1.0)


def test_ranks_reach_the_same_optimum(mpiexec):
    script = (
        "import lipschitz_simplex as ls; from tests.constrained.test_interface import WAVES;"
        "import os; os.write(1, b'%.5f ' % ls.minimize(**WAVES).fun)"
    )
    expected = f"{ls.minimize(**WAVES).fun:.5f}"
    done = mpiexec(2, "-c", script, cwd=Path(__file__).parents[2], timeout=120)
    assert done.stdout.split() == [expected] * 2


def test_the_optima_of_a_linear_program_are_one_region():
    cut = LinearConstraint([1, 1, 0], lb=1)
    found = ls.minimize(lambda x: x[0] + x[1], [(0, 1)] * 3, constraints=cut, all_optima=True)
    (region,) = found.regions
    assert (region.lower.tolist(), region.upper.tolist()) == ([0, 0, 0], [1, 1, 1])


def test_an_integer_may_choose_from_a_table():
    sizes = np.array([0.7, 1.1, 1.6, 2.5])
    found = ls.minimize(
        lambda x: sizes[int(x[0])] + x[1],
        [(0, 3), (0, 9)],
        constraints=at_least_0(lambda x: sizes[int(x[0])] * x[1] - 3),
        integrality=[True, False],
    )
    assert_solves(found, min(sizes + 3 / sizes))


def test_a_time_limit_that_ends_the_tracing_gives_a_result():
    def stairs(x):
        return sum(1 for k in range(40) if x[0] > k / 40) + x[1]

    found = ls.minimize(stairs, SQUARE, constraints=DISC, time_limit=0)
    assert (found.status, found.bound) == ("time_limit", -math.inf)
