"""A function that is undefined or unbounded anywhere is refused, however small the place."""

import json
import re

import numpy as np
import pytest

import lipschitz_simplex as ls


@pytest.mark.parametrize("optimise", [ls.minimize, ls.maximize])
@pytest.mark.parametrize(
    ("function", "domain", "name", "near"),
    [
        (lambda x: 1 / (x[0] - 0.3), [(0, 1)], "division", lambda x: x[0] - 0.3),
        (lambda x: 1 / x[0] ** 2, [(-1, 2)], "division", lambda x: x[0]),
        (lambda x: 1 / (x[0] ** 2 - 2), [(0, 2)], "division", lambda x: x[0] ** 2 - 2),
        (lambda x: 1 / (x[0] ** 2 - 2) ** 2, [(0, 2)], "division", lambda x: x[0] ** 2 - 2),
        (lambda x: np.sin(x[0]) / x[0], [(-1, 2)], "division", lambda x: x[0]),
        (
            lambda x: (x[0] - np.pi * x[1]) ** -2,
            [(0, 1)] * 2,
            "division",
            lambda x: x[0] - np.pi * x[1],
        ),
        (lambda x: np.log(x[0]), [(0, 1)], "log", lambda x: x[0]),
        (lambda x: np.log(abs(x[0] - 0.3) + abs(x[1])), [(-1, 1)] * 2, "log", lambda x: x[1]),
        (lambda x: x[0] ** -0.5, [(0, 1)], "power", lambda x: x[0]),
        (lambda x: np.tan(x[0]), [(0, 2)], "tan", lambda x: x[0] - np.pi / 2),
        (lambda x: np.arctanh(x[0]), [(0, 1)], "arctanh", lambda x: x[0] - 1),
        (lambda x: np.sqrt(x[0] - 1e-5) + 9 * (x[0] - 0.8) ** 2, [(0, 1)], "sqrt", lambda x: x[0]),
        (
            lambda x: np.sqrt((x[0] - 0.3) ** 2 + x[1] ** 2 - 1e-9),
            [(-1, 1)] * 2,
            "sqrt",
            lambda x: x[1],
        ),
        (lambda x: np.arcsin(1.00001 * x[0]), [(0, 1)], "arcsin", lambda x: x[0] - 1),
        (lambda x: 1 / (x[0] - x[1]), ls.Simplex.standard(3), "division", lambda x: x[0] - x[1]),
    ],
)
def test_the_error_names_the_operation_its_line_and_a_point(optimise, function, domain, name, near):
    with pytest.raises(ls.ObjectiveError, match=name) as raised:
        optimise(function, domain)
    assert f"{__file__}, line" in str(raised.value)
    x = json.loads(re.search(r"x = (\[.*?\])", str(raised.value))[1])
    assert abs(near(x)) < 1e-4


def test_an_overflow_towards_the_optimum_is_an_error():
    with pytest.raises(ls.ObjectiveError, match="overflows"):
        ls.maximize(lambda x: np.exp(x[0]), [(0, 720)])


@pytest.mark.parametrize(
    ("function", "bounds", "most"),
    [
        (lambda x: 1 / (x[0] ** 2 - 2 * x[0] * x[1] + x[1] ** 2 + 0.01), [(0, 1)] * 2, 100),
        (lambda x: np.log(x[0] ** 2 - x[0] + 0.26), [(0, 2)], np.log(2.26)),
        (lambda x: np.tan(x[0] - x[0] ** 2 + 1.25), [(0, 1)], np.tan(1.5)),
        (lambda x: 1 / x[0], [(1e-6, 1)], 1e6),
    ],
)
def test_a_pole_that_only_a_loose_enclosure_suggests_is_no_error(function, bounds, most):
    found = ls.maximize(function, bounds, atol=1e-3)
    assert found.success
    assert found.fun - 1e-9 <= most <= found.bound + 1e-9
