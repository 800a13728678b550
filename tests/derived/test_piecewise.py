"""Random piecewise functions, held against dense sampling."""

import math
import random

import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace

from .expressions import random_box
from .test_enclosures import enclosures_of


def late_log(a):
    """Computed first and tested afterwards."""
    value = np.log(a)
    return 2.0 if np.isnan(value) or value < -3 else value


PIECES = [
    lambda a, b: a + b,
    lambda a, b: a * b,
    lambda a, b: np.sin(3 * a) - b**2,
    lambda a, b: a if a < b else b + 1,
    lambda a, b: a * a if a > 0.25 and b <= 0.5 else -b,
    lambda a, b: math.log(a) if a > 0.125 else b,
    lambda a, b: -math.sqrt(a - b) if a >= b else 0.5,
    lambda a, b: np.where(abs(a) > 0.25, np.divide(1, a), b),
    lambda a, b: np.tan(a) if a * a < 1 else -2 / (a - b) if abs(a - b) > 0.5 else b,
    lambda a, b: np.where(a * a < 1, np.arcsin(a), np.where(a > 0, np.arccosh(a), 0)),
    lambda a, b: np.where(a > b, 3 * b * (a - b) ** 2, 0),
    lambda a, b: a * a / 2 if abs(a) < 0.75 else 0.75 * (abs(a) - 0.375),
    lambda a, b: b * a + 1 if 0.3 < a else 0.3 * b + 1 - (a - 0.3) ** 2,  # noqa: SIM300
    lambda a, b: a * a if a < b else 3 * (a - b) + b * b,
    lambda a, b: np.select([a < -0.5, a < 0.5], [b, 2.0], -a),
    lambda a, b: (a > 0) * b + (a <= 0) * 0.5,
    lambda a, b: np.floor(2 * a) + np.rint(b),
    lambda a, b: a % 0.75 - np.sign(b),
    lambda a, b: np.arctan2(a + 0.0625, b),
    lambda a, b: np.interp(a, [-1, 0, 0.5, 2], [1, -1, 2, 0]),
    lambda a, b: np.median([a, b, 0.25]),
    lambda a, b: late_log(a),
]


def random_piecewise(rng, n):
    shifts = [rng.uniform(-1, 1) for _ in range(n)]
    steps = [
        (rng.choice(PIECES), n + i - 1, rng.randrange(n + i)) for i in range(rng.randint(1, 3))
    ]

    def function(x):
        values = [v - shift for v, shift in zip(x, shifts, strict=True)]
        for piece, a, b in steps:
            values.append(piece(values[a], values[b]))
        return values[-1] + 0.25 * values[0] ** 2

    return function


def sampled(function, points):
    with np.errstate(all="ignore"):
        return np.array([function(x) for x in points], dtype=float)


@pytest.mark.parametrize("seed", range(4))
def test_every_sample_lies_in_the_enclosure_and_obeys_its_slopes(seed):
    rng, generator, jumps = random.Random(seed), np.random.default_rng(seed), 0
    for _ in range(20):
        function = random_piecewise(rng, 2)
        whole = Domain(np.full(2, -5.0), np.full(2, 5.0))
        expression = trace(Objective(function, sense="min"), whole, maxfun=600)
        for box in [random_box(rng, 2) for _ in range(4)]:
            points = np.vstack([box.T, generator.uniform(*box.T, (30, 2))])
            values = sampled(function, points)
            value, gradient, hessian = enclosures_of(expression, box)
            assert expression.enclose(*box.T)[1] != Regularity.UNDEFINED
            assert value.real <= values.min() + 1e-12
            assert values.max() - 1e-12 <= value.imag
            jumps += hessian is None
            if np.isfinite(gradient).all():
                steps = (points - points[-1])[..., np.newaxis]
                changes = steps * np.column_stack([gradient.real, gradient.imag])
                assert np.all(changes.min(axis=2).sum(axis=1) <= values - values[-1] + 1e-9)
                assert np.all(changes.max(axis=2).sum(axis=1) >= values - values[-1] - 1e-9)
    assert jumps >= 5


@pytest.mark.parametrize("seed", range(4))
def test_no_sample_beats_the_bound(seed):
    rng, generator, proved = random.Random(100 + seed), np.random.default_rng(seed), 0
    for optimise, sign in [(ls.minimize, 1), (ls.maximize, -1)] * 4:
        n = rng.randint(1, 2)
        function = random_piecewise(rng, n)
        with np.errstate(all="ignore"):
            found = optimise(function, [(-2, 2)] * n, atol=1e-3, node_limit=5000)
        best = (sign * sampled(function, generator.uniform(-2, 2, (1500, n)))).min()
        assert sign * found.bound <= best + 1e-9
        assert not found.success or sign * found.fun <= best + 1e-3
        proved += found.success
    assert proved >= 5


def test_both_sides_of_a_guarded_division_count_at_the_jump():
    found = ls.maximize(
        lambda x: (1 / (x[1] - 0.4) if abs(x[1] - 0.4) > 0.25 else 0) + (x[0] + 0.4) ** 2 / 4,
        [(-2, 2)] * 2,
        atol=1e-4,
    )
    assert found.success
    assert 5.44 - 1e-4 <= found.fun <= 5.44 <= found.bound


def regularity(function, lower, upper):
    box = Domain(np.full(2, -2.0), np.full(2, 2.0))
    with np.errstate(all="ignore"):
        expression = trace(Objective(function, sense="min"), box)
    return expression.enclose(np.full(2, float(lower)), np.full(2, float(upper)))[1]


@pytest.mark.parametrize(
    "step",
    [math.log, math.sqrt, lambda v: 1 / (v + 1), lambda v: v**-0.5, lambda v: math.acosh(1 + v)],
)
def test_a_branch_that_is_not_taken_leaves_the_function_smooth(step):
    def function(x):
        return step(x[0]) if x[0] > 0 else x[1]

    assert regularity(function, -2, -0.5) == regularity(function, 0.5, 2) == Regularity.SMOOTH
    assert Regularity.JUMP <= regularity(function, -1, 0) < Regularity.UNDEFINED


@pytest.mark.parametrize(
    "function",
    [
        lambda x: x[0] if x[0] < x[1] else x[1],
        lambda x: -x[0] if x[0] < 0 else x[0],
        lambda x: 0.5 * x[0] ** 2 if abs(x[0]) <= 1.35 else 1.35 * (abs(x[0]) - 1.35 / 2),
        lambda x: np.where(x[0] > 0.3, x[1] * 0.3 + 2 - x[1] * x[0], 7 * (0.3 - x[0]) + 2),
        lambda x: np.where(x[0] > 1, 0, x[1] * (1 - x[0])),
        lambda x: x[1] + 1000 * (x.sum() - 1) ** 2 if x.sum() > 1 else x[1],
    ],
)
def test_a_choice_that_is_continuous_by_its_form_has_no_jump(function):
    assert regularity(function, -2, 2) == Regularity.KINKED


def test_a_comparison_of_whole_numbers_is_decided_between_their_jumps():
    def function(x):
        return 1.0 if round(4 * x[0]) % 2 == 0 and np.sum(x > 0) + 1 >= 3 else x[1]

    assert regularity(function, 0.9, 1.1) == Regularity.KINKED


def test_a_guard_that_the_bounds_rule_out_leaves_no_trace():
    box = Domain(np.ones(1), np.full(1, 3.0))
    guarded = trace(Objective(lambda x: np.inf if x[0] < 1 or np.isnan(x[0]) else x[0] ** 2), box)
    assert Op.LESS not in guarded.tape["op"]


def raises(x):
    if 0.5 < x[0] < 0.501:
        raise ValueError("no solution here")
    return x[0]


@pytest.mark.parametrize("function", [raises, lambda x: np.nan if x[0] > 0.99 else x[0]])
def test_a_path_without_a_value_is_an_error_that_names_its_line(function):
    with pytest.raises(ls.ObjectiveError, match=f"NaN or an error at {__file__}, line"):
        ls.minimize(function, [(0, 1)])
