"""Random small problems, and the points against which their answers are judged."""

import copy
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.special import erf, xlogy

UNARY = [
    np.sin, np.cos, np.tanh, np.arctan, np.arcsinh, np.abs, np.square, erf,
    lambda u: u**3, lambda u: u**4 - 3 * u**2, lambda u: np.exp(np.tanh(u)),
    lambda u: 1 / (1 + u * u),
    lambda u: np.cosh(np.sin(u) * 2), lambda u: np.sinh(np.arctan(u)), lambda u: np.tan(np.sin(u)),
    lambda u: np.sqrt(np.abs(u)), lambda u: np.abs(u) ** 1.3, lambda u: (0.5 + np.abs(u)) ** -0.7,
    lambda u: np.log(0.1 + u * u), lambda u: xlogy(u * u, u * u), lambda u: 2.0 ** np.cos(u),
    lambda u: np.arcsin(0.9 * np.sin(u)), lambda u: u * (1 - u), lambda u: np.log10(2 + np.sin(u)),
]  # fmt: skip
PARTIAL = [  # for constraints alone: where they are undefined, a point is not feasible
    np.sqrt, np.log, np.arccos, np.arctanh, np.arccosh, np.tan,
    lambda u: 1 / u, lambda u: u**0.3, lambda u: u**-2, lambda u: u**-1.5, lambda u: u**-3,
]  # fmt: skip
BINARY = [
    np.add, np.subtract, np.multiply, np.multiply, np.minimum, np.maximum, np.hypot,
    lambda a, b: a / (1 + b * b), lambda a, b: (a + b) * (a - 2),
    lambda a, b: (1 + a * a) ** 0.4 * (2 + np.sin(b)) ** -1.5,
    lambda a, b: (2 + np.cos(a)) ** np.tanh(b),
]  # fmt: skip


def random_term(rng, n, depth, unary):
    if depth == 0:
        i, j = rng.integers(n, size=2)
        a, b = rng.normal(size=2).round(1)
        return [lambda x: x[i], lambda x: x[i] + a, lambda x: x[i] + b * x[j]][rng.integers(3)]
    first, second = (random_term(rng, n, rng.integers(depth), unary) for _ in range(2))
    if rng.random() < 0.5:
        function = unary[rng.integers(len(unary))]
        return lambda x: function(first(x))
    operation = BINARY[rng.integers(len(BINARY))]
    return lambda x: operation(first(x), second(x))


def random_function(rng, n, unary):
    """It takes one point, or many as columns."""
    if rng.random() < 0.25:
        matrix, slopes = rng.normal(size=(n, n)), rng.normal(size=n)
        matrix = [matrix, matrix @ matrix.T, -np.outer(matrix[0], matrix[0])][rng.integers(3)]
        return lambda x: np.sum(x * (matrix @ x), axis=0) + slopes @ x
    terms = [(rng.normal(), random_term(rng, n, 2, unary)) for _ in range(rng.integers(1, 4))]
    return lambda x: sum(weight * term(x) for weight, term in terms)


class Case(NamedTuple):
    objective: Any
    bounds: Any
    integrality: Any
    constraints: list[Any]
    feasible: Any  # points, as columns; for integer variables alone, all that there are


def random_case(seed, unary=UNARY, partial=PARTIAL):
    """Limits pass through a point of the grid, so constraints often touch or leave one point."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 5)
    integrality = rng.random(n) < rng.choice([0, 0.5, 1])
    lower = rng.integers(-3, 3, n)
    bounds = np.column_stack([lower, lower + rng.integers(1, 6, n)])
    steps = int(20_000 ** (1 / n))
    axes = [
        np.arange(low, high + 1.0) if whole else np.linspace(low, high, steps)
        for (low, high), whole in zip(bounds, integrality, strict=True)
    ]
    points = np.reshape(np.meshgrid(*axes), (n, -1))
    anchor, allowed = rng.integers(points.shape[1]), np.ones(points.shape[1], dtype=bool)
    constraints = []
    for _ in range(rng.integers(1, 4)):
        constraint, holds = _random_constraint(rng, points, anchor, unary, partial)
        constraints += [constraint] * rng.choice([1, 1, 2])  # at times a redundant copy
        allowed &= holds
    return Case(
        random_function(rng, n, unary), bounds, integrality, constraints, points[:, allowed]
    )


def _strict(function):
    """A pole is undefined too, even if NumPy's infinity would later give a finite value."""
    return lambda u: np.where(np.isfinite(function(u)), function(u), np.nan)


def _random_constraint(rng, points, anchor, unary, partial):
    scale = rng.choice([1, 1, 1, 1e-7, 1e7])
    row = scale * rng.integers(-3, 4, len(points))
    strict = random_function(copy.deepcopy(rng), len(points), unary + list(map(_strict, partial)))
    function = random_function(rng, len(points), unary + partial)
    is_linear = rng.random() < 0.3
    with np.errstate(all="ignore"):
        values = row @ points if is_linear else scale * strict(points)
    defined = values[np.isfinite(values)]
    at = values[anchor] if np.isfinite(values[anchor]) else 0.0
    rounding = 0 if is_linear else 1e-11 * (abs(at) + scale)
    top = defined.max(initial=at)
    low, high = [
        (at, np.inf),
        (-np.inf, at),
        (at, at),
        (at, at + scale),
        (top, np.inf),
        (at + scale, np.inf),
    ][rng.choice(6, p=[0.3, 0.3, 0.15, 0.1, 0.05, 0.1])]
    holds = np.isfinite(values) & (low <= values) & (values <= high)
    if is_linear:
        return LinearConstraint(row, low, high), holds
    return NonlinearConstraint(
        lambda x: scale * function(x), low - rounding, high + rounding
    ), holds
