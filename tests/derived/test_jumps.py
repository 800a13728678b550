"""The search on functions that jump."""

import numpy as np
import pytest

import lipschitz_simplex as ls

from .test_undefined import assert_proves

T = np.linspace(0, 1, 30)
STEP = np.where(T < 0.4, 1.0, 3.0) + np.sin(50 * T) / 2
BEST_STEP = min(STEP[:k].var() * k + STEP[k:].var() * (30 - k) for k in range(1, 30))


def bowl(x):
    return np.sum((x - 0.3) ** 2) + x[0] * x[1] / 2 - 0.036


@pytest.mark.parametrize(
    ("function", "bounds", "least"),
    [
        (lambda x: (np.floor(x[0]) - 2.4) ** 2, [(0, 9)], 0.16),
        (lambda x: (np.floor(x[0] + 0.5) - 2.4) ** 2, [(-4, 5)], 0.16),  # a jump at the centre
        (lambda x: np.sum((np.rint(x) - 0.4) ** 2), [(-5, 6)] * 8, 1.28),
        (lambda x: (np.floor(x[0]) + np.floor(x[1]) - 4.5) ** 2, [(0, 5)] * 2, 0.25),
        (lambda x: (np.ceil(x[0]) - 2.4) ** 2 + bowl(x[1:]), [(0, 5)] + [(-1, 1)] * 3, 0.16),
        (lambda x: np.floor(x[0]) - np.floor(x[1]), [(0, 3)] * 2, -3),  # only at the boundary
        (lambda x: x[0] if x[0] >= 0.3 else 5 - x[0], [(0, 1)], 0.3),  # at the edge of a jump
        (lambda x: x[0] if x[0] > 0.3 else 5 - x[0], [(0, 1)], 0.3),  # not attained
        (lambda x: x[0] if x[0] > 0 else 1.0, [(-1, 1)], 0),  # there, and where boxes meet
        (lambda x: -(x[0] % 1) + x[0] ** 2 / 100, [(0.2, 4)], -0.99),
        (lambda x: (x[0] if x[0] > 0.3 else 5) + bowl(x[1:]), [(-1, 1)] * 5, 0.3),
        (lambda x: x @ x if x[0] + x[1] > 1 else 1e9, [(-2, 2)] * 2, 0.5),
        (lambda x: -1.0 if x[0] == 0.3 else x[0] ** 2, [(-1, 2)], -1),  # at a single point
        (lambda x: 1 / np.floor(x[0]) if np.floor(x[0]) else -5.0, [(-0.9, 1e-3)], -5),
        (lambda x: np.sign(x[0]) ** 2, [(-1, 2)], 0),
        (
            lambda x: np.sum((np.where(x[0] > T, x[1], x[2]) - STEP) ** 2),
            [(0, 1), (0, 5), (0, 5)],
            BEST_STEP,
        ),
    ],
)
def test_minima_next_to_jumps_are_proved(function, bounds, least):
    assert_proves(function, bounds, least)


@pytest.mark.parametrize("seed", range(25))
def test_random_piecewise_functions_agree_with_dense_sampling(seed):
    a, b, c, d = np.random.default_rng(seed).normal(size=(4, 3))

    def function(x):
        one, other, side, stair = (w[0] * x[0] + w[1] * x[1] + w[2] for w in (a, b, c, d))
        return np.where(side < 0, one**2 + other, np.sin(3 * other)) + (np.floor(stair) - one) ** 2

    grid = np.array(np.meshgrid(*[np.linspace(-1, 1, 201)] * 2)).reshape(2, -1)
    found = ls.minimize(function, [(-1, 1)] * 2, atol=1e-4, node_limit=20_000)
    assert found.bound <= function(grid).min() + 1e-12
    assert found.success


def test_a_jump_has_no_lipschitz_constant():
    with pytest.raises(ls.ObjectiveError, match="jump"):
        ls.lipschitz_constants(lambda x: np.floor(x[0]), [(0, 2)])
