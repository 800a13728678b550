"""Open bounds are no reason to refuse: what can be proved is, and the bound is always true."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import lipschitz_simplex as ls

from .problems import random_case
from .test_interface import FREE, POSITIVE, assert_solves, at_least_0, equal_to_0


def test_haverlys_pooling_problem_needs_no_bounds():
    def balances(v):
        a, b, px, py, cx, cy, sulphur = v
        blends = [sulphur * px + 2 * cx - 2.5 * (px + cx), sulphur * py + 2 * cy - 1.5 * (py + cy)]
        return [a + b - px - py, sulphur * (px + py) - 3 * a - b, *blends, px + cx, py + cy]

    limits = NonlinearConstraint(balances, [0, 0] + [-np.inf] * 4, [0, 0, 0, 0, 100, 200])
    found = ls.minimize(
        lambda v: v @ [6, 16, -9, -15, 1, -5, 0], [POSITIVE] * 6 + [FREE], constraints=limits
    )
    assert_solves(found, -400)


def test_complementarity_conditions_have_open_multipliers():
    conditions = equal_to_0(lambda x: [x[0] * x[2], x[1] * x[3], x[2] - x[3] + x[1] - x[0] - 3])
    found = ls.minimize(
        lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2, [POSITIVE] * 4, constraints=conditions
    )
    assert_solves(found, 1)


def test_a_peak_may_have_any_height():
    t = np.linspace(0, 10, 15)

    def peak(x):
        return x[0] * np.exp(-((t - x[1]) ** 2) / x[2])

    found = ls.minimize(
        lambda x: np.sum((peak(x) - peak([3, 4, 2])) ** 2) + 1, [POSITIVE, (0, 10), (0.1, 5)]
    )
    assert_solves(found, 1)


@pytest.mark.parametrize("is_first", [False, True])
def test_a_free_variable_may_stand_above_a_function_too_long_to_relax(is_first):
    def excess(x):
        terms = [np.cos(x[0] + k / 500) / 400 for k in range(400)]
        return sum([-x[1], *terms] if is_first else [*terms, -x[1]])

    found = ls.minimize(
        lambda x: x[1],
        [(0, 6), FREE],
        constraints=NonlinearConstraint(excess, -np.inf, 0),
        atol=1e-3,
    )
    assert_solves(found, -abs(np.exp(1j * np.arange(400) / 500).mean()), 1e-3)


@pytest.mark.parametrize(
    ("function", "bounds", "optimum"),
    [
        (lambda x: x[0] + np.sin(x[1]), [(0, 1), POSITIVE], -1),
        (lambda x: np.exp(-x[0]) + x[1] ** 2 + 1, [POSITIVE, FREE], 1),  # never attained
        (lambda x: 1 - np.exp(-((x[0] - 4e4) ** 2)) * 2, [FREE], -1),
    ],
)
def test_a_variable_may_stay_open(function, bounds, optimum):
    assert_solves(ls.minimize(function, bounds), optimum)


@pytest.mark.parametrize(("sign", "optimise"), [(1, ls.minimize), (-1, ls.maximize)])
@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        (lambda x: -x[0] - x[1], {"constraints": LinearConstraint([1, -3], 1, 1)}),
        (
            lambda x: -x[0] * x[1],
            {"constraints": LinearConstraint([1, -1], 0), "integrality": True},
        ),
        (lambda x: x[0] - x[1], {"constraints": at_least_0(lambda x: np.sin(x[0]) - 0.5)}),
    ],
)
def test_a_ray_proves_a_problem_unbounded(sign, optimise, function, keywords):
    found = optimise(lambda x: sign * function(x), [POSITIVE] * 2, **keywords)
    assert (found.status, found.bound) == ("unbounded", -sign * math.inf)
    assert found.maxcv <= 1e-6


@pytest.mark.parametrize(
    ("function", "constraint", "least"),
    [
        (lambda x: -x[0], at_least_0(lambda x: 1 - 1e-14 * x[0] ** 2 + np.sin(x[1])), -(2e14**0.5)),
        (lambda x: -x[0], LinearConstraint([[1, -1], [-1, 1 + 1e-9]], ub=[0, 1]), -1.1e9),
        (lambda x: 1e-30 * x[0] ** 2 * (2 + np.sin(x[1])) - x[0], (), -2.5e29),
    ],
)
def test_a_distant_optimum_is_never_called_unbounded(function, constraint, least):
    found = ls.minimize(function, [POSITIVE] * 2, constraints=constraint, node_limit=200)
    assert found.status != "unbounded"
    assert found.bound <= 0.9 * least


@pytest.mark.parametrize("function", [lambda x: -np.log(x[1]), lambda x: x[1] * np.sin(x[1])])
def test_with_no_proof_the_search_ends_and_names_the_variable(function):
    found = ls.minimize(function, [(0, 1), (1, None)])
    assert (found.status, found.bound) == ("resolution_limit", -math.inf)
    assert found.fun == function(found.x) < -10
    assert "open bounds on x[1]" in found.message


def test_a_search_of_half_lines_resumes(tmp_path):
    problem = {
        "func": lambda x: np.sin(3 * x[0]) * np.cos(x[0]) + np.exp(-x[1]) * (2 + np.cos(5 * x[0])),
        "bounds": [(0, 9), POSITIVE],
        "checkpoint": tmp_path / "search.ckpt",
    }
    assert not ls.minimize(**problem, node_limit=4).success
    found = ls.minimize(**problem)
    grid = np.linspace(0, 9, 200_001)
    assert found.resumed
    assert_solves(found, np.min(np.sin(3 * grid) * np.cos(grid)))


@pytest.mark.parametrize("bounds", [[POSITIVE] * 3, [(0, 5)] * 3, [(3, 3), (3, 3), (0, 5)]])
@pytest.mark.parametrize("power", [1, 2])
def test_terms_that_cancel_are_forgiven_when_their_variables_are_fixed(bounds, power):
    tiny = -2.220446049250313e-16  # as A @ [3, 3, 0] may be
    constraints = [
        LinearConstraint([1, 0, 10], 3, 3),
        NonlinearConstraint(
            lambda x: 0.8 * x[0] ** power - 0.8 * x[1] ** power - 1.5 * x[2], tiny, tiny
        ),
    ]
    found = ls.minimize(np.sum, bounds, constraints=constraints, integrality=True)
    assert found.success
    assert found.x.tolist() == [3, 3, 0]


@pytest.mark.parametrize("seed", [5041, 5080])
def test_rounding_does_not_make_a_distant_point_feasible(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    bounds = np.where(rng.random(case.bounds.shape) < 0.5, [-np.inf, np.inf], case.bounds)
    keywords = {"constraints": case.constraints, "integrality": case.integrality}
    assert ls.minimize(case.objective, bounds, **keywords, node_limit=60).maxcv <= 1e-4
