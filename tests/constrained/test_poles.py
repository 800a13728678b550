"""A point is dropped only if the user's function is undefined there, and never silently."""

import numpy as np
import pytest

import lipschitz_simplex as ls

from .test_interface import assert_solves, at_least_0, equal_to_0

pytestmark = pytest.mark.filterwarnings("ignore:.* encountered in")

FINITE_AT_0 = [
    lambda n: 1 / (1 + 2 / n),
    lambda n: np.exp(-3 / n),
    lambda n: np.exp(2 * np.log(n)),
    lambda n: 1 - np.tanh(1 / n),
    lambda n: 3 - np.minimum(3, 1 / n),
    lambda n: (1 + n**-0.5) ** -2,
]


@pytest.mark.parametrize("share", FINITE_AT_0)
def test_a_count_of_zero_is_found_where_numpy_gives_the_limit(share):
    found = ls.minimize(
        lambda x: x[0] + share(x[0]) + (x[1] - 0.3) ** 2 + 1, [(0, 5), (-1, 1)], integrality=[1, 0]
    )
    assert_solves(found, 1)


@pytest.mark.parametrize("share", FINITE_AT_0)
def test_such_a_point_may_be_the_only_feasible_one(share):
    small = at_least_0(lambda x: 0.01 - share(x[0]))
    assert_solves(ls.minimize(lambda x: 2 - x[0], [(0, 5)], constraints=small, integrality=True), 2)


def test_a_continuous_variable_may_be_forced_onto_the_pole():
    one_of_two = equal_to_0(lambda x: x[0] * x[1])
    found = ls.minimize(lambda x: 1 / (1 + 2 / x[0]) - x[1], [(0, 1)] * 2, constraints=one_of_two)
    assert_solves(found, -1)


def test_a_value_that_depends_on_the_sign_of_zero_is_refused():
    with pytest.raises(ls.ObjectiveError, match=r"x = \[5.0\], at a pole of a division"):
        ls.minimize(lambda x: np.exp(-1 / (x[0] - 5)), [(0, 5)], integrality=True)


def test_a_point_that_is_left_out_is_named():
    found = ls.minimize(lambda x: x[0] + 4 / x[0], [(0, 5)], integrality=True)
    assert_solves(found, 4)
    assert "left out, such as x = [0.0]" in found.message


def test_a_pole_in_a_branch_that_is_not_taken_is_no_pole():
    found = ls.minimize(
        lambda x: np.where(x[0] != 0, np.exp(1 / x[0]), 0.1), [(-3, 3)], integrality=True
    )
    assert_solves(found, 0.1)
    assert "left out" not in found.message
