import itertools
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from scipy.sparse import csr_array
from scipy.spatial import ConvexHull

import lipschitz_simplex as ls
from lipschitz_simplex._domain import as_domain
from lipschitz_simplex._report.regions import cluster
from tests.simplicial.helpers import SQUARE, Recorded
from tests.simplicial.test_rules import times_covered, volumes

CUBE = [(0, 1)] * 3
BOTH_METHODS = pytest.mark.parametrize("lipschitz", [3, None])


def distance_to(target):
    return lambda x: np.sum((x - np.array(target)) ** 2)


def random_constraints(rng, n, equalities):
    """Small whole coefficients, so that planes often pass through vertices and each other."""
    rows = rng.integers(-2, 3, (3, n))
    at_centre = rows @ np.full(n, 0.5)
    is_equality = np.arange(3) < equalities
    upper = at_centre + np.where(is_equality, 0, rng.integers(1, 3, 3) / 2)
    return LinearConstraint(rows, np.where(is_equality, upper, -np.inf), upper)


@pytest.mark.parametrize("with_qhull", [True, False])
@pytest.mark.parametrize("seed", range(12))
def test_a_cut_box_is_tiled_exactly(seed, with_qhull, monkeypatch):
    if not with_qhull:
        monkeypatch.setattr("lipschitz_simplex._domain.tiling._MOST_FOR_QHULL", {})
    rng, n = np.random.default_rng(seed), 2 + seed % 4
    cuts = [random_constraints(rng, n, 0), LinearConstraint(np.ones(n), ub=n - 0.3)]
    domain = as_domain([(0, 1)] * n, cuts)
    points = rng.random((300, n))
    is_feasible = np.all([(points @ cut.A.T <= cut.ub).all(axis=1) for cut in cuts], axis=0)
    assert np.array_equal(times_covered(points, domain.simplices), is_feasible)
    assert volumes(domain.simplices).sum() == pytest.approx(ConvexHull(domain.corners()).volume)


@pytest.mark.parametrize("seed", range(24))
def test_the_vertices_reach_as_far_as_linprog_does(seed):
    rng, n = np.random.default_rng(seed), 2 + seed % 4
    cut = random_constraints(rng, n, 1 + seed % 3)
    corners, is_equality = as_domain([(0, 1)] * n, cut).corners(), cut.lb == cut.ub
    for cost in rng.normal(size=(4, n)):
        best = linprog(cost, cut.A, cut.ub, cut.A[is_equality], cut.ub[is_equality], (0, 1))
        assert (corners @ cost).min() == pytest.approx(best.fun)


@pytest.mark.parametrize(("n", "cap", "eulerian"), [(5, 0.5, 11), (7, 0.2, 57), (11, 0.5, 1013)])
def test_a_slice_through_a_box_has_the_volume_that_laplace_found(n, cap, eulerian):
    simplices = as_domain([(0, cap)] * n, LinearConstraint(np.ones(n), 1, 1)).simplices
    assert volumes(simplices[:, :, 1:] / cap).sum() * math.factorial(n - 1) == pytest.approx(
        eulerian
    )


@BOTH_METHODS
@pytest.mark.parametrize(
    ("bounds", "constraints", "target", "nearest"),
    [
        (ls.Simplex.standard(3), (), [0.5, 0.5, 0.5], [1 / 3] * 3),
        (ls.Simplex([[0, 0], [1, 0], [0, 1]]), (), [0.7, 0.5], [0.6, 0.4]),
        (ls.Simplex.standard(3), LinearConstraint([1, 0, 0], 0.5), [0.5] * 3, [0.5, 0.25, 0.25]),
        (SQUARE, LinearConstraint(csr_array([[1, 1]]), ub=1), [0.7, 0.5], [0.6, 0.4]),
        (CUBE, LinearConstraint([1, 1, 1], 1.2, 1.2), [0.5] * 3, [0.4] * 3),
        (SQUARE, [LinearConstraint([1, 1], ub=1), LinearConstraint([1, 1], 1)], [0, 0], [0.5] * 2),
        (SQUARE, LinearConstraint([1, 1], 2), [0.5, 0.5], [1, 1]),
        (
            [(0, 1), (0.5, 0.5), (0, 1)],
            LinearConstraint([1, 1, 1], ub=1),
            [0.5] * 3,
            [0.25, 0.5, 0.25],
        ),
    ],
)
def test_the_nearest_feasible_point_is_found(bounds, constraints, target, nearest, lipschitz):
    func = distance_to(target)
    result = ls.minimize(func, bounds, constraints=constraints, lipschitz=lipschitz, atol=1e-3)
    assert result.success
    assert result.bound <= func(nearest) + 1e-15
    assert func(nearest) - 1e-12 <= result.fun <= func(nearest) + 1e-3
    assert result.x == pytest.approx(nearest, abs=0.04)


def test_the_objective_is_only_called_inside_the_domain():
    func = Recorded(lambda x: np.sin(5 * x[0]) * x[1])
    ls.maximize(func, [(0, 0.7)] * 3, constraints=LinearConstraint([3, 1, 1], 1, 1), lipschitz=6)
    points = np.array(func.points)
    assert points @ [3, 1, 1] == pytest.approx(1, abs=1e-14)
    assert (points.min(), points.max()) == (0, 0.7)


def test_a_mixture_of_many_parts_starts_from_one_simplex():
    domain = as_domain([(0, 1)] * 30, LinearConstraint(np.ones(30), 1, 1))
    assert np.array_equal(domain.corners(), np.eye(30)[::-1])
    assert len(domain.simplices) == 1


def test_a_thin_domain_is_not_mistaken_for_a_flat_one():
    domain = as_domain(SQUARE, LinearConstraint([1, 1], 1 - 2**-40, 1))
    assert volumes(domain.simplices).sum() == pytest.approx(2**-40, rel=1e-3, abs=0)


def test_equalities_that_agree_but_for_rounding_are_feasible():
    rows, values = [[1, 0, 0], [0, 1, 0], [1, 1, 0]], [0.1, 0.2, 0.3]
    domain = as_domain(CUBE, LinearConstraint(rows, values, values))
    assert domain.corners().tolist() == [[0.1, 0.2, 0], [0.1, 0.2, 1]]


def test_constraints_that_cut_nothing_leave_a_box():
    assert as_domain(SQUARE, LinearConstraint([1, 1], -np.inf, 2)).simplices is None


@BOTH_METHODS
@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint([1, 1], 2 + 1e-12),
        LinearConstraint([1, 1], 1, 0.5),
        LinearConstraint([0, 0], 1, 1),
        LinearConstraint([[1, 1], [2, 2]], 1, 1),
    ],
)
def test_an_empty_domain_is_infeasible(constraints, lipschitz):
    func = Recorded(np.sum)
    result = ls.minimize(func, SQUARE, constraints=constraints, lipschitz=lipschitz)
    assert (result.status, result.success, result.x, result.bound) == (
        "infeasible",
        False,
        None,
        np.inf,
    )
    assert lipschitz is None or not func.points  # only tracing may have called it


@pytest.mark.parametrize(
    ("bounds", "options", "complaint"),
    [
        (SQUARE, {"constraints": NonlinearConstraint(np.prod, 0, 1)}, "linear"),
        (SQUARE, {"constraints": {"type": "eq", "fun": np.prod}}, "linear"),
        (SQUARE, {"constraints": LinearConstraint([1, 1, 1], 0, 1)}, "3 columns"),
        (SQUARE, {"constraints": LinearConstraint([1, np.nan], 0, 1)}, "finite"),
        (SQUARE, {"constraints": LinearConstraint([1, 1], 0, 1), "x0": [0.6, 0.6]}, "outside"),
        (ls.Simplex.standard(2), {"x0": [0.2, 0.2]}, "outside"),
        (ls.Simplex([[0, 0], [1, 0], [0, 1]]), {"x0": [0.6, 0.6]}, "outside"),
        ([(0, 1)] * 12, {"constraints": LinearConstraint(np.ones(12), ub=11)}, "too many"),
    ],
)
def test_a_bad_domain_is_refused(bounds, options, complaint):
    with pytest.raises(ls.DomainError, match=complaint):
        ls.minimize(np.sum, bounds, lipschitz=3, **options)


@pytest.mark.parametrize(
    "vertices", [[0, 1], SQUARE * 2, [[0, 0], [1, 1], [2, 2]], [[0], [np.inf]]]
)
def test_a_bad_simplex_is_refused(vertices):
    with pytest.raises(ls.DomainError, match="simplex"):
        ls.Simplex(vertices)


def test_a_starting_point_may_be_off_the_simplex_by_rounding():
    x0 = [0.1, 0.2, 0.7]
    assert ls.minimize(distance_to(x0), ls.Simplex.standard(3), lipschitz=3, x0=x0).fun == 0


def assert_one_region_each(regions, optimisers):
    holds = [[np.all((r.lower <= x) & (x <= r.upper)) for r in regions] for x in optimisers]
    assert np.sum(holds, axis=0).tolist() == np.sum(holds, axis=1).tolist() == [1] * len(optimisers)


@pytest.mark.parametrize("selection", ["auto", "depth"])
@pytest.mark.parametrize("lipschitz", [1.5, None])
def test_all_optimisers_come_in_separate_regions(lipschitz, selection):
    result = ls.maximize(
        lambda x: np.cos(x[0]) + np.cos(x[1]),
        [(-1, 7), (-7, 7)],
        lipschitz=lipschitz,
        atol=1e-2,
        selection=selection,
        all_optima=True,
    )
    assert result.success
    assert_one_region_each(
        result.regions, 2 * np.pi * np.array([*itertools.product([0, 1], [-1, 0, 1])])
    )
    assert all(
        region.bound >= 2 and np.all(region.upper - region.lower < 1) for region in result.regions
    )


def test_optimisers_that_tie_at_the_boundary_are_all_kept():
    result = ls.minimize(lambda x: -abs(x[0]), [(-1, 1)], lipschitz=1, all_optima=True)
    assert_one_region_each(result.regions, [[-1], [1]])


def test_a_ridge_of_optimisers_is_one_region():
    result = ls.minimize(lambda x: abs(x[0] - 0.3), SQUARE, lipschitz=1, all_optima=True)
    (region,) = result.regions
    assert np.array([region.lower, region.upper]) == pytest.approx(
        np.array([[0.3, 0], [0.3, 1]]), abs=0.02
    )


def test_a_search_that_stops_early_promises_no_regions():
    assert ls.minimize(np.sum, SQUARE, lipschitz=2, all_optima=True, node_limit=5).regions is None


def test_regions_are_disjoint_and_cover_their_boxes():
    lower = np.random.default_rng(0).random((150, 2))
    regions = cluster(lower, lower + 0.01, -np.arange(150.0))
    assert 1 < len(regions) < 150
    for corner in lower:
        assert sum(np.all((r.lower <= corner) & (corner + 0.01 <= r.upper)) for r in regions) == 1
    for a, b in itertools.combinations(regions, 2):
        assert a.bound > b.bound
        assert np.any((a.upper < b.lower) | (b.upper < a.lower))


@pytest.mark.parametrize("seed", range(12))
def test_keep_feasible_never_calls_outside_an_inequality_however_it_is_summed(seed, tmp_path):
    rng, n = np.random.default_rng(seed), 2 + seed % 3
    rows, box = (
        rng.normal(size=(2, n)).round(1) + 0.05,
        [(100 * (seed % 2), 100 * (seed % 2) + 1)] * n,
    )
    limits = rows @ np.mean(box, axis=1) + 0.1
    func, best = Recorded(lambda x: x @ rows[0]), linprog(-rows[0], rows, limits, bounds=box)
    result = ls.maximize(
        func,
        box,
        constraints=LinearConstraint(rows, ub=limits, keep_feasible=True),
        lipschitz=np.linalg.norm(rows[0]) * 1.01,
        atol=0.05,
        x0=best.x if seed % 4 else None,
        checkpoint=tmp_path / "run",
        maxfun=300,
    )
    for row, limit in zip(rows, limits, strict=True):
        assert all(math.fsum([limit, *-row * x]) > 0 for x in func.points)
        assert np.all(np.array(func.points) @ row < limit)
    assert -best.fun - 1e-8 <= result.fun <= -best.fun <= result.bound


def test_keep_feasible_holds_an_equality_to_rounding_and_the_inequality_beside_it_strictly():
    func = Recorded(lambda x: (0.7 - 0.9 * x[0] - 0.3 * x[2]) ** 1.5)
    cut = LinearConstraint([[0.3, 0.7, 0], [0.9, 0, 0.3]], [0.4, -np.inf], [0.4, 0.7], True)
    assert ls.minimize(func, CUBE, constraints=cut, lipschitz=2).fun < 1e-9
    assert np.array(func.points) @ [0.3, 0.7, 0] == pytest.approx(0.4, abs=1e-15)


def test_a_polytope_that_cannot_be_triangulated_in_time_is_refused_with_the_way_out():
    rows = np.random.default_rng(0).random((8, 8))
    cut = LinearConstraint(rows, ub=rows.sum(axis=1) / 2)
    with pytest.raises(ls.DomainError, match=r"time_limit.*estimate"):
        ls.minimize(np.sum, [(0, 1)] * 8, constraints=cut, lipschitz=3, time_limit=0.01)
