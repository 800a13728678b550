"""lipschitz="estimate" under linear constraints, against linear and quadratic programs."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, minimize

import lipschitz_simplex as ls
from tests.estimate.boxes import Recorded, estimate


def random_polytope(seed):
    """Bounds, and badly scaled rows that a known point meets; the first few are equalities."""
    rng = np.random.default_rng(seed)
    n, equalities = 2 + seed % 9, seed % 3 * (seed % 9 > 0)
    lower = rng.normal(size=n) * 10
    upper = lower + rng.uniform(0.5, 5, n)
    rows = rng.normal(size=(n + 2, n)) * 10.0 ** rng.integers(-4, 5, (n + 2, 1))
    at = rows @ rng.uniform(lower, upper)
    room = rng.uniform(0.01, 1, n + 2) * abs(rows).max(axis=1) * (np.arange(n + 2) >= equalities)
    return rng, np.column_stack([lower, upper]), rows, at + room, equalities


@pytest.mark.parametrize("seed", range(27))
def test_a_linear_objective_reaches_its_vertex_and_no_call_is_outside(seed):
    rng, bounds, rows, high, equalities = random_polytope(seed)
    costs, low = (
        rng.normal(size=len(bounds)),
        np.where(np.arange(len(rows)) < equalities, high, -np.inf),
    )
    func = Recorded(lambda x: costs @ x)
    result = estimate(func, bounds, constraints=LinearConstraint(rows, low, high), maxfun=300)

    sizes = abs(rows).max(axis=1)
    scaled, limits = rows / sizes[:, np.newaxis], high / sizes
    exact = linprog(costs, scaled, limits, scaled[:equalities], limits[:equalities], bounds)
    assert result.fun == pytest.approx(exact.fun, abs=1e-6)
    points = np.array(func.points)
    assert np.all((bounds[:, 0] <= points) & (points <= bounds[:, 1]))
    assert np.all(points @ rows[equalities:].T <= high[equalities:])
    assert np.all(abs(points @ scaled[:equalities].T - limits[:equalities]) < 1e-12)


@pytest.mark.parametrize(
    ("bounds", "constraints"),
    [
        (ls.Simplex.standard(20), ()),
        ([(0, 1)] * 20, LinearConstraint(np.ones(20), 1, 1)),
        ([(0, None)] * 20, LinearConstraint(np.ones(20), 1, 1)),
        ([(0, 1e12)] * 20, LinearConstraint([np.ones(20), -np.ones(20)], ub=[1, -1])),
    ],
)
def test_a_mixture_of_twenty_parts_is_optimised(bounds, constraints):
    target = np.random.default_rng(2).normal(0.05, 0.1, 20)

    def distance(x):
        return np.sum((x - target) ** 2)

    whole = LinearConstraint(np.ones(20), 1, 1)
    exact = minimize(
        distance, np.full(20, 0.05), bounds=[(0, 1)] * 20, constraints=whole, tol=1e-12
    )
    result = estimate(distance, bounds, constraints=constraints, maxfun=600)
    assert result.fun == pytest.approx(exact.fun, abs=1e-7)
    assert result.x.min() >= 0
    assert result.x.sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("width", [1e-3, 1e-7, 1e-12, 0])
def test_a_thin_slab_is_searched_along_its_whole_length(width):
    def wells(x):
        return -np.exp(-50 * (x[0] - 0.5) ** 2) - 2 * np.exp(-900 * (x[0] - 0.93) ** 2)

    slab = LinearConstraint([1, -1], -width, width)
    result = estimate(wells, [(0, 1)] * 2, constraints=slab, maxfun=400)
    assert result.x == pytest.approx([0.93, 0.93], abs=2e-3)
    assert result.maxcv < 1e-15


@pytest.mark.parametrize(
    ("constraints", "only"),
    [
        (LinearConstraint([1, 1], lb=2), [1, 1]),
        (LinearConstraint([[1, 1], [1, -1], [2, 2]], [0.3, 0.1, 0.6], [0.3, 0.1, 0.6]), [0.2, 0.1]),
    ],
)
def test_a_single_feasible_point_is_evaluated_once(constraints, only):
    result = estimate(sum, [(0, 1)] * 2, constraints=constraints)
    assert (result.nfev, result.x) == (1, pytest.approx(only, abs=1e-14))


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], lb=2.000001),
        LinearConstraint([1, 1], 1, 0),
        LinearConstraint([0, 0], 1, 2),
        LinearConstraint([[1, 1], [1, 1]], [1, 1.001], [1, 1.001]),
        LinearConstraint([1e-9, 1e-9], ub=-1e-10),
    ],
)
@pytest.mark.parametrize("x0", [None, [0.5, 0.5]])
def test_contradictory_constraints_are_infeasible(constraints, x0):
    result = estimate(sum, [(0, 1)] * 2, constraints=constraints, x0=x0)
    assert (result.status, result.nfev, result.x) == ("infeasible", 0, None)


def test_a_cut_triangle_in_space_is_searched_within_its_plane():
    triangle = ls.Simplex([[0, 0, 5], [2, 0, 7], [0, 2, 5]])
    func = Recorded(lambda x: -x[0] - 2 * x[1])
    result = estimate(func, triangle, constraints=LinearConstraint([0, 1, 0], ub=1.5), maxfun=99)
    assert result.x == pytest.approx([0.5, 1.5, 5.5])
    assert all(x[2] == pytest.approx(5 + x[0]) and x[0] + x[1] < 2 + 1e-12 for x in func.points)
