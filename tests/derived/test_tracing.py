"""Functions as people write them are traced; the others are refused with advice."""

import functools
import math

import numba
import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.special
import scipy.stats
from numpy import array, maximum

import lipschitz_simplex as ls
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.paths import recorder
from lipschitz_simplex._tracing.record import trace

A = np.array([[2.0, -1, 0], [-1, 3, 0.5], [0, 0.5, 1]])
B = np.array([0.5, -1.0, 2.0])
BOX = Domain(np.full(3, 0.1), np.full(3, 0.9))


def fills_an_array(x):
    residuals = np.zeros(4)
    for i, value in enumerate(x):
        residuals[i] = value - i
    residuals[1:] += np.exp(x)
    residuals *= 2
    return np.sum(np.sin(residuals) ** 2)


def uses_zeros_for_constants(x):
    matrix = np.eye(3) + np.ones((3, 3))
    weights = np.zeros_like(x)
    weights[:] = np.linalg.solve(matrix, B)
    return weights @ x + np.sum(x[np.ones(3) > B]) + np.linalg.inv(matrix)[0] @ x


def changes_its_argument(x):
    x -= B
    x[0] = 2 * x[1]
    return x.dot(x)


def imports_inside(x):
    import numpy

    return numpy.sum(numpy.cos(numpy.asarray(x))) + numpy.linalg.norm(numpy.array([x[0], x[1]]))


@numba.njit
def compiled_helper(a, b):
    return max(a, b) ** 2


@numba.njit
def compiled(x):
    return compiled_helper(x[0], x[1]) + np.sum(x)


def recursive(x, depth=3):
    return np.sin(recursive(x, depth - 1)) + x[depth - 1] if depth else float(x[0])


class Model:
    scale = 2.0

    def loss(self, x):
        return float(self.scale * np.sum(np.asarray(x, dtype=np.float64) ** 2))

    __call__ = loss


TRACEABLE = [
    lambda x: (x[0] + 1) / (2 - x[1]) * -x[2] - 1 / x[0] + (+x[1]),
    lambda x: (
        x[0] ** 2 + x[1] ** 3.0 + x[2] ** -2 + x[0] ** 0.3 + x[0] ** x[1] + 2 ** x[2] + x[0] ** 0
    ),
    lambda x: np.sum(
        np.sqrt(x) + np.exp(x) + np.log(x) + np.square(x) + np.power(x, B) + pow(x, 2)
    ),
    lambda x: np.sum(
        np.sin(x) + np.cos(x) + np.tan(x) + np.arcsin(x) + np.arccos(x) + np.arctan(x)
    ),
    lambda x: (np.sinh(x) + np.cosh(x) + np.tanh(x) + np.arcsinh(x) + np.arctanh(x)).sum(),
    lambda x: (np.log1p(x) + np.expm1(x) + np.log2(x) + np.log10(x) + np.exp2(x)).mean(),
    lambda x: (
        np.arccosh(1 + x[0]) + np.hypot(x[0], 2) + np.logaddexp(x[1], x[2]) + np.radians(x[0])
    ),
    lambda x: abs(x[0] - 0.5) + np.abs(x - 0.3).sum() + np.fabs(x[1]),
    lambda x: np.minimum(x, 0.5).sum() + np.maximum(x[0], x[1]) + np.maximum(0.4, x[2]),
    lambda x: np.max(x) + x.min() + max(x) + min(x[0], 0.5, x[1]) + np.max([x[0], 0.3]),
    lambda x: np.clip(x, 0.3, 0.6).sum() + np.clip(x[0], 0.5, np.inf) + x.clip(max=0.4).sum(),
    lambda x: np.sum((x[1:] - x[:-1] ** 2) ** 2) + x[-1] + x[::-1][0] + x[[0, 2]].prod(),
    lambda x: np.sum(np.exp(-np.sum((x - A) ** 2, axis=1)) * B) + np.sum(x[:, None] * x[None, :]),
    lambda x: np.prod(x) + math.prod(x) + sum(v * i for i, v in enumerate(x)) + np.sum([x[0], 1.0]),
    lambda x: x.T @ A @ x + np.dot(B, x) + A.dot(x)[0] + np.inner(x, x) + [1, 2, 3] @ x,
    lambda x: np.einsum("i,ij,j", x, A, x) + np.trace(np.outer(x, x)) + np.diag(x).sum(),
    lambda x: sum(np.linalg.norm(A @ x - B, order) for order in (None, 1, 2, 3, np.inf, -np.inf)),
    lambda x: (
        np.linalg.norm(x - A, axis=1).sum() + np.linalg.norm(x * A) + np.linalg.norm([x[0], 1])
    ),
    lambda x: (
        np.sum(np.sin(np.array([x[0], 1.0, x[1] * x[2]]))) + np.array([[x[0], 1], [2, x[1]]]).sum()
    ),
    lambda x: maximum(array([x[0], x[1]], dtype=float), 0.5).sum(),
    lambda x: np.asarray(x, float).sum() + x.astype(float)[0] + np.atleast_2d(x).copy().ravel()[1],
    lambda x: (
        np.concatenate([x, [1.0]]).prod() + np.hstack([x[0], x]).sum() + np.stack([x, B]).sum()
    ),
    lambda x: np.cumsum(x).prod() + np.diff(x).sum() + np.roll(x, 1) @ x + np.append(x, 2).sum(),
    lambda x: np.var(x) + np.std(x) + np.mean(x) + np.average(x, weights=[1, 2, 3]),
    lambda x: np.polyval(x, B).sum() + np.polyval(B, x[0]) + np.where(B > 0, x, 0).sum(),
    lambda x: np.float32(0.1) * x[0] + np.int64(2) * x[1] + x[2] * True + (x[0] * B).sum(),
    lambda x: np.sum((x[0] * np.arange(3)) ** 2) + np.sum(np.arange(3.0) ** x[1]) + len(x) + x.size,
    lambda x: np.sum(scipy.special.erf(x) + scipy.special.expit(x) + scipy.special.xlogy(x, x)),
    lambda x: np.array([x[0] * x[1]]),
    lambda x: (x @ x).item(),
    lambda x: np.linalg.multi_dot([x, A, x]),
    scipy.optimize.rosen,
    np.linalg.norm,
    fills_an_array,
    uses_zeros_for_constants,
    changes_its_argument,
    imports_inside,
    compiled,
    recursive,
    Model(),
    Model().loss,
    functools.partial(recursive, depth=2),
]


@pytest.mark.parametrize("function", TRACEABLE)
def test_the_tracing_computes_what_the_function_does(function):
    expression = trace(Objective(function, sense="min"), BOX)
    for x in np.random.default_rng(0).uniform(0.1, 0.9, (5, 3)):
        traced = expression.enclose(x, x)[0][-1]
        expected = np.asarray(function(x.copy())).item()
        assert [traced.real, traced.imag] == pytest.approx([expected] * 2, rel=1e-11, abs=1e-12)


def test_args_are_passed_and_may_be_functions():
    def misfit(x, model, target):
        return (model(x) - target) ** 2

    found = ls.minimize(misfit, [(0, 2)], args=(lambda x: float(x[0]) ** 2, 2.0), atol=1e-12)
    assert found.x == pytest.approx([math.sqrt(2)], abs=1e-6)


def test_a_vectorized_function_gets_points_as_columns():
    found = ls.minimize(
        lambda x: np.sum((x - B[:, None]) ** 2, axis=0), [(0, 1)] * 3, vectorized=True
    )
    assert found.fun == pytest.approx(2)


def operations(function):
    return trace(Objective(function, sense="min"), BOX).tape["op"].tolist()


def test_a_repeated_subexpression_is_stored_once():
    assert operations(lambda x: np.sin(x[0] * x[1]) + np.sin(x[1] * x[0])).count(Op.SIN) == 1


@pytest.mark.parametrize(
    "function", [lambda x: x[0] * x[0], lambda x: 3 * x[0] * x[0], lambda x: x @ x]
)
def test_a_product_of_equal_factors_is_a_square(function):
    expression = trace(Objective(function, sense="min"), BOX)
    assert expression.enclose(-np.ones(3), np.ones(3))[0][-1].real == 0


def integrates(x):
    return scipy.integrate.odeint(lambda y, t: -x[0] * y, 1.0, [0, 1])[1, 0]


def branches_for_each_row(x):
    total = 0
    for t in np.linspace(0, 1, 30):
        if np.sin(9 * t * x[0]) > x[1]:
            total += t
    return total


@pytest.mark.parametrize(
    ("function", "operation", "line"),
    [
        (integrates, r"scipy\.integrate\.odeint", "odeint(lambda y"),
        (lambda x: x[x > 2].sum() + integrates(x), "odeint", "odeint(lambda y"),
        (branches_for_each_row, "64 paths.*np.where", "if np.sin(9 * t * x[0]) > x[1]:"),
        (lambda x: 1 + math.ulp(x[0]), "math.ulp", "1 + math.ulp(x[0])"),
        (lambda x: scipy.special.j0(x[0]), "the function j0", "j0(x[0])"),
        (lambda x: scipy.stats.vonmises.pdf(x[0], 1), "stats.vonmises.pdf", "vonmises"),
        (lambda x: np.linalg.eigvalsh(A * x[0])[0], "linalg.eigvalsh", "eigvalsh(A * x[0])"),
        (lambda x: functools.cache(abs)(x[0]), "as a cache does", "functools.cache"),
    ],
)
def test_a_refusal_names_the_operation_the_line_and_the_ways_out(
    function, operation, line, monkeypatch
):
    monkeypatch.setattr(recorder, "MOST_PATHS", 64)
    with pytest.raises(ls.TraceError, match=f"(?s){operation}") as raised:
        ls.minimize(function, [(0, 1)] * 3)
    assert f'{__file__}", line' in str(raised.value)
    assert line in str(raised.value)
    assert 'lipschitz="estimate"' in str(raised.value)


def test_the_functions_own_errors_pass_through():
    with pytest.raises(IndexError):
        ls.minimize(lambda x: x[5], [(0, 1)])


def test_tracing_alters_neither_numpy_nor_the_users_module():
    before = dict(globals()), dict(vars(np))
    trace(Objective(fills_an_array), BOX)
    for then, now in zip(before, (globals(), vars(np)), strict=True):
        assert all(now[name] is value for name, value in then.items())
