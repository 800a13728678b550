"""Proved Lipschitz constants are above every slope, and not far above."""

import random

import attrs
import numpy as np
import pytest

import bbtemplate as bb
import lipschitz_simplex as ls

from .expressions import random_box, random_function


@pytest.mark.parametrize(
    ("function", "bounds", "exact"),
    [
        (lambda x: 3 * x[0] - 4 * x[1], [(0, 1)] * 2, (7, 5, 4)),
        (lambda x: np.sin(x[0] + 2 * x[1]), [(-1, 2)] * 2, (3, 5**0.5, 2)),
        (lambda x: np.exp(-(x[0] ** 2)), [(-3, 3)], [(2 / np.e) ** 0.5] * 3),
        (lambda x: np.exp(-x @ x), [(-3, 3)] * 2, (2 / np.e**0.5, *[(2 / np.e) ** 0.5] * 2)),
        (lambda x: abs(x[0]) + x[1] ** 2, [(-1, 1)] * 2, (3, 5**0.5, 2)),
        (lambda x: 5.0, [(0, 1)], (0, 0, 0)),
    ],
)
def test_constants_are_within_rtol_of_the_exact_ones(function, bounds, exact):
    proved = attrs.astuple(ls.lipschitz_constants(function, bounds, rtol=1e-3))
    for constant, least in zip(proved, exact, strict=True):
        assert least <= constant <= least * 1.00101


def test_no_two_points_of_a_random_function_show_a_steeper_slope():
    rng, generator, finite = random.Random(1), np.random.default_rng(1), 0
    for _ in range(25):
        function, box = random_function(rng, 2, 4), random_box(rng, 2) + np.array([0, 0.5])
        try:
            proved = ls.lipschitz_constants(function, box, rtol=3.0)
        except ls.ObjectiveError:
            continue
        finite += 1
        x = generator.uniform(*box.T, (2000, 2))
        y = np.clip(x + generator.normal(0, 1e-3, x.shape), *box.T)
        rise = abs(function(x.T) - function(y.T)) - 1e-12
        for constant, dual in zip(attrs.astuple(proved), (np.inf, 2, 1), strict=True):
            assert np.all(rise <= constant * np.linalg.norm(x - y, dual, axis=1))
    assert finite >= 15


def test_a_distance_has_a_finite_constant_although_it_is_a_root():
    assert 1 <= ls.lipschitz_constants(np.linalg.norm, [(-1, 1)] * 2).linf < 1.01


def test_an_infinite_slope_is_an_error():
    with pytest.raises(ls.ObjectiveError, match="no finite Lipschitz constant"):
        ls.lipschitz_constants(lambda x: np.sqrt(x[0]) + x[1], [(0, 1)] * 2)


@pytest.mark.parametrize("rtol", [-1, float("nan"), "tight"])
def test_a_bad_tolerance_is_refused(rtol):
    with pytest.raises(bb.OptionError, match="rtol"):
        ls.lipschitz_constants(np.sum, [(0, 1)], rtol=rtol)
