"""Enclosures of values and derivatives contain what mpmath computes to 60 digits."""

import math
import random

import mpmath
import numpy as np
import pytest

from lipschitz_simplex._boxes.constants import examine_steepness
from lipschitz_simplex._boxes.task import POINT
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.interval import ONE
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace

from .expressions import EXACT, random_box, random_function


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(60):
        yield


def holds(enclosure, exact, slack=0.0):
    return enclosure.real <= exact + slack and exact - slack <= enclosure.imag


def enclosures(function, box):
    """The value, the gradient and, if the function is smooth there, the Hessian over a box."""
    return enclosures_of(trace(Objective(function, sense="min"), Domain(*box.T)), box)


def enclosures_of(expression, box):
    domain = Domain(*box.T)
    values, regularity = expression.enclose(*box.T)
    work = Workspace.allocate(expression.tape, domain)
    np.fill_diagonal(work.tangents, ONE)
    examine_steepness(work, np.r_[np.zeros(POINT + len(box)), box.ravel()][np.newaxis], 1)
    return values[-1], work.gradient, work.model.curvature if regularity == 0 else None


@pytest.mark.parametrize("seed", range(6))
def test_value_gradient_and_hessian_of_random_functions_are_enclosed(seed):
    rng, smooth = random.Random(seed), 0
    for _ in range(40):
        n = rng.randint(1, 3)
        function, box = random_function(rng, n, rng.randint(1, 8)), random_box(rng, n)
        value, gradient, hessian = enclosures(function, box)
        smooth += hessian is not None

        def exact(*x, function=function):
            return function(x, EXACT)

        for corner in box.T:
            assert holds(value, exact(*map(mpmath.mpf, corner)))
        x = [lower + (mpmath.mpf(upper) - lower) * rng.random() for lower, upper in box.tolist()]
        assert holds(value, exact(*x))
        for i, along in enumerate(np.eye(n, dtype=int)):
            assert holds(gradient[i], mpmath.diff(exact, x, along.tolist()), 1e-45)
            for j in range(0 if hessian is None else i + 1):
                orders = (along + np.eye(n, dtype=int)[j]).tolist()
                assert holds(hessian[i, j], mpmath.diff(exact, x, orders), 1e-45)
    assert smooth >= 10


def single(op):
    graph = Graph(1)
    return Expression.of(graph, graph.apply(op, 0, 0), "min")


def choice(graph):
    condition = graph.apply(Op.LESS, 0, 1)
    taken = graph.apply(Op.WHEN, condition, 0)
    return graph.apply(Op.EITHER, taken, graph.apply(Op.UNLESS, condition, graph.constant(5.0)))


@pytest.mark.parametrize(
    ("build", "exact"),
    [
        (lambda graph: graph.apply(Op.LESS, 0, 1), lambda a, b: int(a < b)),
        (lambda graph: graph.apply(Op.FLOOR, 0, 0), lambda a, b: mpmath.floor(a)),
        (lambda graph: graph.apply(Op.RINT, 0, 0), lambda a, b: mpmath.nint(a)),
        (lambda graph: graph.apply(Op.ARCTAN2, 0, 1), mpmath.atan2),
        (choice, lambda a, b: a if a < b else 5),
    ],
)
def test_across_a_jump_the_gradient_holds_every_difference_quotient(build, exact):
    rng, graph = random.Random(2), Graph(2)
    expression = Expression.of(graph, build(graph), "min")
    for _ in range(200):
        box = random_box(rng, 2) * rng.choice([-1, 0.5, 1]) + 0.0
        box.sort()
        value, gradient, hessian = enclosures_of(expression, box)
        corners = [
            [mpmath.mpf(v) for v in (a, b)] for a in box[0].tolist() for b in box[1].tolist()
        ]
        assert all(holds(value, exact(*x)) for x in corners)
        for axis, (x, y) in enumerate([corners[::2], corners[:2]]):
            assert holds(gradient[axis], (exact(*y) - exact(*x)) / (y[axis] - x[axis]), 1e-40)
        for x in corners if hessian is not None else ():  # smooth, so no jump just outside either
            for shift in (1e-30, -1e-30), (-1e-30, 1e-30):
                assert abs(exact(x[0] + shift[0], x[1] + shift[1]) - exact(*x)) < 1e-9


@pytest.mark.parametrize("turns", [0, 1, -7, 10**6, 10**12])
def test_a_crest_or_pole_between_neighbouring_floats_is_not_missed(turns):
    crest = float(mpmath.pi * (2 * turns + 0.5))
    box = np.array([math.nextafter(crest, -math.inf)]), np.array([math.nextafter(crest, math.inf)])
    assert single(Op.SIN).enclose(*box)[0][-1].imag == 1
    assert single(Op.TAN).enclose(*box)[1] == Regularity.SINGULAR


def test_enclosures_at_a_point_are_a_few_roundings_wide():
    value, gradient, _ = enclosures(lambda x: np.exp(x[0]) * np.sin(x[1]), np.ones((2, 2)))
    assert 0 < value.imag - value.real < 1e-13
    assert np.all(gradient.imag - gradient.real < 1e-13)


def test_a_kink_at_the_end_of_a_side_shows_both_slopes():
    _, gradient, _ = enclosures(lambda x: abs(x[0]), np.array([[0.0, 1.0]]))
    assert gradient[0] == pytest.approx(complex(-1, 1))
