import itertools
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import lipschitz_simplex as ls
from lipschitz_simplex._request.lipschitz import FORMULAS, complete
from lipschitz_simplex._simplicial import bounding
from lipschitz_simplex._simplicial.storage.layout import pack


def game_value(payoff):
    m = len(payoff)
    rows, total = np.c_[-payoff, np.ones(m)], [[1] * m + [0]]
    limits = [(0, None)] * m + [(None, None)]
    return -linprog([0] * m + [-1], rows, np.zeros(m), total, [1], limits).fun


def phi1_by_cells(vertices, values, linf):
    """Equation (10) as written: in each cell, with its constraints, maximise t under the cones."""
    m, best = len(vertices), -np.inf
    sides = [list(itertools.pairwise(np.unique(axis))) or [axis[:2]] for axis in vertices.T]
    for cell in itertools.product(*sides):
        low, high = np.transpose(cell)
        signs = np.where(vertices <= low, 1, -1)
        rows = np.c_[
            np.vstack([-linf * signs @ vertices.T, vertices.T, -vertices.T]),
            np.zeros(m + 2 * len(low)),
        ]
        rows[:m, -1] = 1
        limits = np.r_[values - linf * (signs * vertices).sum(axis=1), high, -low]
        free = [(0, None)] * m + [(None, None)]
        found = linprog([0] * m + [-1], rows, limits, [[1] * m + [0]], [1], free)
        if found.success:
            best = max(best, -found.fun)
    return best


def by_definition(vertices, values, constants):
    edges = vertices[:, None] - vertices
    one, two, largest = (np.linalg.norm(edges, p, axis=2) for p in (1, 2, np.inf))
    rises = np.array([constants.linf * one, constants.l2 * two, constants.l1 * largest])
    phi1 = phi1_by_cells(vertices, values, constants.linf)
    return {
        "mu1": values.min() + rises[1].max(),
        "mu2": (values + rises[1].max(axis=1)).min(),
        "mu2-mixed": (values + rises.max(axis=2).min(axis=0)).min(),
        "phi1": phi1,
        "aggregate": min(phi1, (values + rises[1:].max(axis=2).min(axis=0)).min()),
        "game": game_value(values[:, None] + rises.min(axis=0)),
    }


def bisected(rng, n, depth):
    """A simplex as the search meets them: its ties make the linear programs degenerate."""
    vertices = np.tril(np.ones((n + 1, n)), -1)
    for _ in range(depth):
        lengths = np.linalg.norm(vertices[:, None] - vertices, axis=2)
        edge = list(np.unravel_index(lengths.argmax(), lengths.shape))
        vertices[rng.choice(edge)] = vertices[edge].mean(axis=0)
    return vertices


def wave(rng, n):
    """A function, and its exact constants."""
    slope, phase = rng.normal(size=n) * 3, rng.normal()
    l1, l2, linf = (np.linalg.norm(slope, p) for p in (1, 2, np.inf))
    return (lambda x: np.sin(x @ slope + phase)), ls.Lipschitz(l1=l1, l2=l2, linf=linf)


@pytest.mark.parametrize("seed", range(36))
def test_every_rule_equals_its_definition(seed):
    rng = np.random.default_rng(seed)
    shapes = [
        rng.normal(size=(2 + seed % 3, 1 + seed % 3)),
        bisected(rng, 2 + seed % 4, rng.integers(7)),
        rng.normal(size=(3, 4)),
    ]
    vertices = shapes[seed // 12]
    func, constants = wave(rng, vertices.shape[1])
    values = func(vertices) * (seed % 5 > 0)
    for rule, expected in by_definition(vertices, values, constants).items():
        found = ls.simplex_bound(vertices, values, constants, rule)
        assert found == pytest.approx(expected, abs=1e-9), rule


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6])
def test_every_rule_is_above_the_function_and_game_is_below_every_mu(n):
    rng = np.random.default_rng(n)
    for trial in range(20):
        vertices = bisected(rng, n, trial) if trial % 4 else rng.normal(size=(n + 1, n)) / 4
        func, constants = wave(rng, n)
        highest = func(rng.dirichlet(np.full(n + 1, 0.5), 500) @ vertices).max()
        bound = {
            rule: ls.simplex_bound(vertices, func(vertices), constants, rule) for rule in FORMULAS
        }
        assert min(bound.values()) >= highest
        assert bound["game"] - 1e-12 <= bound["mu2-mixed"] <= bound["mu2"] <= bound["mu1"]


@pytest.mark.parametrize("rule", FORMULAS)
def test_rounding_never_puts_a_bound_below_the_exact_peak(rule):
    rng = np.random.default_rng(0)
    for _ in range(300):
        width, constant, offset = 10.0 ** rng.uniform([-170, -5, -9], [5, 5, 9])
        ends = np.sort(rng.normal(size=2)) * width
        values = offset + np.array([0, rng.uniform(-1, 1)]) * constant * np.ptp(ends)
        a, b, left, right, slope = map(Fraction, [*ends, *values, constant])
        if abs(left - right) <= slope * (b - a):
            peak = (left + right + slope * (b - a)) / 2
            assert Fraction(ls.simplex_bound(ends[:, None], values, constant, rule)) >= peak


@pytest.mark.parametrize("rule", FORMULAS)
def test_a_batch_gets_the_bounds_of_its_members_unless_below_the_cutoff(rule):
    rng = np.random.default_rng(1)
    vertices = np.array([bisected(rng, 4, 9) for _ in range(37)])
    func, constants = wave(rng, 4)
    alone = np.array([ls.simplex_bound(each, func(each), constants, rule) for each in vertices])
    cutoff, rows = np.median(alone) + 1e-6, pack(vertices, func(vertices))
    together, _ = bounding.upper_bounds(rows, 4, complete(constants, 4), rule, cutoff)
    assert together[alone > cutoff] == pytest.approx(alone[alone > cutoff], abs=1e-11)
    assert np.all((alone - 1e-11 <= together) & (together <= np.maximum(alone + 1e-11, cutoff)))
    hasty, _ = bounding.upper_bounds(rows, 4, complete(constants, 4), rule, cutoff, hasty=True)
    assert np.all(alone - 1e-11 <= hasty)
    assert np.array_equal(hasty > cutoff, alone > cutoff)


def test_missing_constants_follow_from_the_given_ones():
    assert complete(ls.Lipschitz(l2=3), 4) == pytest.approx((6, 3, 3))
    assert complete(ls.Lipschitz(linf=3), 4) == pytest.approx((12, 6, 3))
    assert complete(ls.Lipschitz(l1=3), 4) == (3, 3, 3)
    assert complete(ls.Lipschitz(l1=5, linf=3), 4) == (5, 5, 3)


@pytest.mark.parametrize("given", [{}, {"l2": -1}, {"l1": np.nan}, {"linf": np.inf}, {"l2": "3"}])
def test_a_constant_must_be_a_finite_number(given):
    with pytest.raises(ls.LipschitzError):
        ls.Lipschitz(**given)


@pytest.mark.parametrize(
    ("vertices", "values", "rule", "complaint"),
    [
        ([0, 1], [0, 0], "game", "shape"),
        ([[0], [1], [2]], [0, 0, 0], "game", "shape"),
        ([[0], [1]], [0], "game", "2 values"),
        ([[0], [1]], [0, np.nan], "game", "finite"),
        ([[0], [1]], [0, 0], "phi2", "one of mu1"),
    ],
)
def test_simplex_bound_refuses_bad_input(vertices, values, rule, complaint):
    with pytest.raises(ValueError, match=complaint):
        ls.simplex_bound(vertices, values, 1, rule)
