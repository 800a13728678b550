"""Infinity is a bad value or the status "unbounded". NaN on a part of the domain is an error."""

import json
import re
import time

import numpy as np
import pytest

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.plan import unconstrained

T = np.arange(6.0)


def assert_proves(function, bounds, least, **options):
    """In both senses."""
    for sign, optimise in (1, ls.minimize), (-1, ls.maximize):
        found = optimise(lambda x, s=sign: s * function(x), bounds, node_limit=50_000, **options)
        assert found.success
        assert sign * found.bound <= least + 1e-12
        assert sign * found.fun == pytest.approx(least, abs=2e-6)


@pytest.mark.parametrize(
    ("function", "bounds", "least"),
    [
        (lambda x: x[0] + 4 / x[0], [(0, 10)], 4),
        (lambda x: -x[0] - 4 / x[0], [(-10, 0)], 4),  # at 0 itself it returns -inf
        (lambda x: x[0] + x[1] + 1 / (x[0] * x[1]), [(0, 5)] * 2, 3),
        (lambda x: -np.sum(np.log(x) + np.log(1 - x)), [(0, 1)] * 3, 6 * np.log(2)),
        (lambda x: (1 / (x[0] - 0.3) - 2) ** 2 + 1, [(0, 1)], 1),
        (lambda x: x[0] ** -0.5 + x[0] / 2, [(0, 3)], 1.5),
        (lambda x: (np.tan(x[0]) + 1) ** 2 + x[1], [(0, 3), (1, 2)], 1),
        (lambda x: np.sum((1 / (T + x[0]) - 1 / (T + 2)) ** 2) + 1, [(-3, 3)], 1),
        (lambda x: np.sum((np.exp(40 * T * x[0]) - np.exp(-4 * T)) ** 2) + 1, [(-5, 5)], 1),
        (lambda x: x[0] ** -12 - 2 * x[0] ** -6 if x[0] > 0.1 else np.inf, [(0, 3)], -1),
        (lambda x: x[0] ** -12 - 2 * x[0] ** -6, [(0, 3)], -1),  # infinity minus infinity
        (lambda x: 1 / x[0] + np.log(x[0]) + (x[1] ** -2 + 2 / x[1]), [(0, 3), (-3, 2)], 0),
        (
            lambda x: np.sum(np.log(2 * x[1]) + (T - x[0]) ** 2 / (2 * x[1] ** 2)),
            [(-9, 9), (0, 9)],
            6 * np.log(2 * T.std()) + 3,
        ),
        (lambda x: np.inf if x @ x > 0.01 else 1 + (x[0] - 0.05) ** 2, [(-3, 5)] * 2, 1),
    ],
)
def test_an_infinitely_bad_value_is_only_a_bad_value(function, bounds, least):
    assert_proves(function, bounds, least)


def bateman(x):
    return (np.exp(-x[0] * T) - np.exp(-x[1] * T)) / (x[1] - x[0])


@pytest.mark.parametrize(
    ("function", "bounds", "least"),
    [
        (lambda x: np.sin(x[0]) / x[0], [(-10, 10)], -0.21723362821122166),
        (lambda x: -np.sin(x[0]) / x[0], [(-10, 10)], -1),  # approached, but not attained
        (lambda x: x[0] * np.log(x[0]), [(0, 1)], -1 / np.e),
        (lambda x: (1 - np.cos(x[0])) / x[0] ** 2, [(-1, 2)], (1 - np.cos(2)) / 4),
        (lambda x: x[0] / (np.exp(x[0]) - 1), [(-2, 2)], 2 / (np.exp(2) - 1)),
        (lambda x: np.log(x[0]) / (x[0] - 1), [(0.5, 3)], np.log(3) / 2),
        (lambda x: (3 ** x[0] - 1) / x[0] + x[1] ** 2, [(-1, 1)] * 2, 2 / 3),
        (lambda x: x[0] * np.sin(1 / x[0]), [(-1, 1)], -0.21723362821122166),
        (lambda x: np.sum((bateman(x) - bateman([0.3, 1.4])) ** 2) + 1, [(0, 2)] * 2, 1),
    ],
)
def test_an_isolated_zero_by_zero_does_not_block_the_proof(function, bounds, least):
    assert_proves(function, bounds, least)


@pytest.mark.parametrize(("sign", "optimise"), [(1, ls.minimize), (-1, ls.maximize)])
@pytest.mark.parametrize(
    ("function", "domain", "near"),
    [
        (lambda x: 1 / (x[0] - 0.3), [(0, 1)], lambda x: x[0] - 0.3),
        (lambda x: -1 / x[0] ** 2, [(-1, 2)], lambda x: x[0]),
        (lambda x: 1 / (x[0] ** 2 - 2), [(0, 2)], lambda x: x[0] ** 2 - 2),
        (lambda x: -1 / (x[0] ** 2 - 2) ** 2, [(0, 2)], lambda x: x[0] ** 2 - 2),
        (lambda x: -((x[0] - np.pi * x[1]) ** -2), [(0, 1)] * 2, lambda x: x[0] - np.pi * x[1]),
        (lambda x: np.log(x[0]) + 100 * (x[0] - 0.7) ** 2, [(0, 1)], lambda x: x[0]),
        (lambda x: np.log(abs(x[0] - 0.3) + abs(x[1])), [(-1, 1)] * 2, lambda x: x[1]),
        (lambda x: 2 / x[0] - 1e-3 / x[0] ** 2, [(0, 2)], lambda x: x[0]),
        (lambda x: np.tan(x[0]), [(0, 2)], lambda x: x[0] - np.pi / 2),
        (lambda x: -np.arctanh(x[0]), [(0, 1)], lambda x: x[0] - 1),
        (lambda x: -np.exp(x[0]), [(0, 720)], lambda x: x[0] < 709),
        (lambda x: -np.inf if x[0] > 0.9 else x[0], [(0, 1)], lambda x: x[0] <= 0.9),
    ],
)
def test_unbounded_in_the_good_direction_is_a_status(sign, optimise, function, domain, near):
    found = optimise(lambda x: sign * function(x), domain, node_limit=50_000)
    assert (found.status, found.success) == ("unbounded", False)
    assert found.bound == -sign * np.inf
    assert abs(near(found.x)) < 1e-4


def test_a_bounded_function_is_never_called_unbounded():
    found = ls.minimize(lambda x: x[0] * x[1] / (x @ x), [(-1, 2)] * 2, atol=1e-2, node_limit=3000)
    assert found.status != "unbounded"
    assert found.bound <= -0.5 == pytest.approx(found.fun, abs=1e-2)


def test_a_function_with_no_finite_value_says_so():
    found = ls.minimize(lambda x: np.inf if x[0] < 2 else 0.0, [(0, 1)])
    assert (found.status, found.x) == ("infeasible", None)
    assert "infinitely bad" in found.message


@pytest.mark.parametrize("optimise", [ls.minimize, ls.maximize])
@pytest.mark.parametrize(
    ("function", "domain", "name", "near"),
    [
        (lambda x: np.log(x[0] - 1e-5), [(0, 1)], "log", lambda x: x[0]),
        (lambda x: np.sqrt(x[0] - 1e-5) + 9 * (x[0] - 0.8) ** 2, [(0, 1)], "sqrt", lambda x: x[0]),
        (
            lambda x: np.sqrt((x[0] - 0.3) ** 2 + x[1] ** 2 - 1e-9),
            [(-1, 1)] * 2,
            "sqrt",
            lambda x: x[1],
        ),
        (lambda x: np.arcsin(1.00001 * x[0]), [(0, 1)], "arcsin", lambda x: x[0] - 1),
    ],
)
def test_the_error_names_the_operation_its_line_and_a_point(optimise, function, domain, name, near):
    with pytest.raises(ls.ObjectiveError, match=name) as raised:
        optimise(function, domain)
    assert f"{__file__}, line" in str(raised.value)
    x = json.loads(re.search(r"x = (\[.*?\])", str(raised.value))[1])
    assert abs(near(x)) < 1e-4


def test_an_overflow_to_nan_on_a_part_of_the_box_is_an_error():
    with pytest.raises(ls.ObjectiveError, match="NaN"):
        ls.minimize(lambda x: np.exp(x[0]) - np.exp(x[0] - 1), [(0, 720)])


@pytest.mark.parametrize(
    ("function", "bounds", "most"),
    [
        (lambda x: 1 / (x[0] ** 2 - 2 * x[0] * x[1] + x[1] ** 2 + 0.01), [(0, 1)] * 2, 100),
        (lambda x: np.log(x[0] ** 2 - x[0] + 0.26), [(0, 2)], np.log(2.26)),
        (lambda x: np.tan(x[0] - x[0] ** 2 + 1.25), [(0, 1)], np.tan(1.5)),
        (lambda x: 1 / x[0], [(1e-6, 1)], 1e6),
    ],
)
def test_a_pole_that_only_a_loose_enclosure_suggests_is_no_obstacle(function, bounds, most):
    found = ls.maximize(function, bounds, atol=1e-3)
    assert found.success
    assert found.fun - 1e-9 <= most <= found.bound + 1e-9


def test_many_doubtful_operands_leave_nodes_and_time_for_the_search(monkeypatch):
    asked = []
    real = unconstrained.side_search

    def counted(problem, nodes, deadline, **options):
        asked.append((nodes, deadline - time.perf_counter()))
        return real(problem, 1, deadline, **options)

    def cost(x):
        return sum(np.sqrt(x[0] ** 2 - 2 * k * x[0] + k * k + 1) for k in range(1, 41))

    monkeypatch.setattr(unconstrained, "side_search", counted)
    ls.minimize(cost, [(0, 40)], node_limit=1, time_limit=1000)
    nodes, seconds = zip(*asked, strict=True)
    assert len(asked) > 30
    assert sum(nodes) <= 16_000
    assert max(seconds) <= 150
