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
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.intervals.arithmetic import ONE
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.intervals.operations import Regularity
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


ELEMENTARY = {
    Op.SQUARE: (lambda a: a * a, -1e200, 1e200),
    Op.RECIPROCAL: (lambda a: 1 / a, 5e-324, 1e308),
    Op.SQRT: (mpmath.sqrt, 0, 1e308),
    Op.EXP: (mpmath.exp, -1e4, 1e4),
    Op.LOG: (mpmath.log, 5e-324, 1e308),
    Op.X_LOG_X: (lambda a: -EXACT.entr(a), 0, 1e308),
    Op.SIN: (mpmath.sin, -1e18, 1e18),
    Op.COS: (mpmath.cos, -1e18, 1e18),
    Op.TAN: (mpmath.tan, -1e18, 1e18),
    Op.ARCSIN: (mpmath.asin, -1, 1),
    Op.ARCCOS: (mpmath.acos, -1, 1),
    Op.ARCTAN: (mpmath.atan, -1e308, 1e308),
    Op.SINH: (mpmath.sinh, -1e4, 1e4),
    Op.COSH: (mpmath.cosh, -1e4, 1e4),
    Op.TANH: (mpmath.tanh, -1e4, 1e4),
    Op.ARCSINH: (mpmath.asinh, -1e308, 1e308),
    Op.ARCCOSH: (mpmath.acosh, 1, 1e308),
    Op.ARCTANH: (mpmath.atanh, math.nextafter(-1, 0), math.nextafter(1, 0)),
    Op.ERF: (mpmath.erf, -30, 30),
    Op.ERFC: (mpmath.erfc, -30, 30),
    Op.LOG_GAMMA: (mpmath.loggamma, 5e-324, 1e308),
    Op.SINC: (mpmath.sinc, -1e18, 1e18),
    Op.FLOOR: (mpmath.floor, -1e308, 1e308),
    Op.RINT: (mpmath.nint, -1e308, 1e308),
}


def single(op):
    graph = Graph(1)
    return Expression.of(graph, graph.apply(op, 0, 0), "min")


@pytest.mark.parametrize("op", ELEMENTARY, ids=lambda op: op.name)
def test_each_function_is_enclosed_through_underflow_and_overflow(op):
    """This is also the check that this machine's C library is as accurate as is assumed."""
    exact, lowest, highest = ELEMENTARY[op]
    rng, expression = random.Random(0), single(op)
    for _ in range(200):
        size = 10 ** rng.choice([rng.uniform(-323, 308), rng.uniform(-3, 3), rng.uniform(0, 18)])
        a = np.clip(rng.choice([-1, 1]) * size, lowest, highest)
        b = min(a + rng.choice([0, rng.random(), 1e-15 * abs(a)]), highest)
        enclosure = expression.enclose(np.array([a]), np.array([b]))[0][-1]
        for x in a, b, a / 2 + b / 2 if a < b else a:
            assert holds(enclosure, exact(mpmath.mpf(float(x))))


SMOOTH = {
    Op.ERFC: lambda a, b: mpmath.erfc(a),
    Op.LOG_GAMMA: lambda a, b: mpmath.loggamma(a),
    Op.SINC: lambda a, b: mpmath.sinc(a),
    Op.ARCTAN2: mpmath.atan2,
}


@pytest.mark.parametrize("op", SMOOTH, ids=lambda op: op.name)
def test_the_derivatives_of_each_special_function_are_enclosed(op):
    rng, graph, exact = random.Random(1), Graph(2), SMOOTH[op]
    expression = Expression.of(graph, graph.apply(op, 0, int(op is Op.ARCTAN2)), "min")
    for _ in range(60):
        box = random_box(rng, 2) * rng.choice([1e-3, 1, 1, 8])
        box = np.sort(abs(box)) + 1e-9 if op is Op.LOG_GAMMA else box
        value, gradient, hessian = enclosures_of(expression, box)
        x = [lower + (mpmath.mpf(upper) - lower) * rng.random() for lower, upper in box.tolist()]
        assert holds(value, exact(*x))
        for i, orders in enumerate([(1, 0), (0, 1)]):
            assert holds(gradient[i], mpmath.diff(exact, x, orders), 1e-40)
        for place, orders in {(0, 0): (2, 0), (1, 0): (1, 1), (1, 1): (0, 2)}.items():
            assert hessian is None or holds(hessian[place], mpmath.diff(exact, x, orders), 1e-40)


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
