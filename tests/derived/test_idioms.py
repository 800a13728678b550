"""Ordinary code is traced: the graph gives the function's own values all over the box."""

import cmath
import dataclasses
import functools
import math
import queue
import statistics
import sys
import threading
from math import atan2, exp
from math import sin as sine
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.linalg
from scipy import special, stats
from scipy.spatial import distance
from scipy.stats import norm

from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._request.objective import Objective
from lipschitz_simplex._tracing.record import trace

BOX = Domain(np.array([-1.0, 0.2, -2.0]), np.array([2.0, 3.0, 2.0]))
T = np.linspace(-1, 3, 7)
POSITIVE = np.array([0.4, 1.0, 2.5])
COUNTS = np.array([0, 1, 4, 2])
A = np.array([[4.0, 1, 0], [1, 3, 0.5], [0, 0.5, 5]])
TABLE = pd.DataFrame({"t": T, "y": np.where(T == 1, np.nan, T**2), "g": list("aabbbcc")})
FROZEN = stats.norm(1, 2)
DENSITY = norm.pdf
BUFFER = np.zeros(1)


def assert_traced(function):
    expression = trace(Objective(function, sense="min"), BOX)
    for x in np.random.default_rng(0).uniform(BOX.lower, BOX.upper, (12, 3)):
        values, regularity = expression.enclose(x, x)
        with np.errstate(all="ignore"):
            expected = np.asarray(function(x.copy())).item()
        assert regularity < Regularity.SINGULAR
        if math.isinf(expected):
            assert values[-1].imag == expected
        else:
            assert [values[-1].real, values[-1].imag] == pytest.approx([expected] * 2, 1e-8, 1e-10)


def imports_math(x):
    import math
    from math import cos

    return math.sqrt(x[1]) + cos(x[0])


def with_default(x, wave=math.sin):
    return wave(x[0])


class Base:
    def __init__(self, size):
        self.size = math.sqrt(size)

    def wave(self, v):
        return math.sin(v) * self.size


class Model(Base):
    shape = staticmethod(math.cos)

    def __init__(self, size):
        super().__init__(size)
        self.parts = [math.tanh, lambda v: math.exp(-v)]

    @property
    def width(self):
        return math.exp(self.size)

    @classmethod
    def of(cls, size):
        return cls(size)

    def __call__(self, x):
        self.last = x[0]
        return super().wave(self.last) + self.shape(x[1]) + sum(f(x[2]) for f in self.parts)


@dataclasses.dataclass(frozen=True)
class Vector:
    a: float
    b: float

    def __sub__(self, other):
        return Vector(self.a - other.a, self.b - other.b)

    def __abs__(self):
        return math.hypot(self.a, self.b)


MODEL, WAVES, SETTINGS = Model(2.0), {"sine": math.sin}, SimpleNamespace(link=math.exp)


@np.vectorize
def soft(v, limit=1.0):
    return v * v if abs(v) < limit else 2 * limit * abs(v) - limit**2


def huber(r):
    if abs(r) <= 1:
        return 0.5 * r**2
    return abs(r) - 0.5


def three_ways(x):
    if x[0] < 0:
        return -x[0]
    elif x[0] == 0:
        return 7.0
    elif x[0] > 0:
        return math.log(x[0])


def wraps_around(x):
    angle = 5 * x[0]
    while angle > 1:
        angle -= 2
    return angle


def loops_over_data(x):
    total = 0
    for t in T:
        if t < x[0]:
            total += x[1] ** 2
        else:
            total += (t - x[2]) ** 2
    return total


def assigns_by_mask(x):
    y = x[1] * T
    y[x[0] > T] = 0
    return y.sum()


def indexes_by_mask(x):
    y = np.zeros_like(T)
    late = x[0] < T
    y[late] = np.sqrt(T[late] - x[0])
    return y.sum() + T[late].size


def rejects_nan(x):
    value = np.log(x[0]) + np.sqrt(x[2])
    return value if np.isfinite(value) else 1e10


def adds_a_column(x):
    table = TABLE.copy()
    table["fit"] = x[0] * table.t
    table["error"] = (table.fit - table.y).abs()
    return table.error.mean() + table.groupby("g").fit.sum().pow(2).sum()


def stores_in_arrays_of_floats(x):
    first, second, third = T.copy(), np.cos(T), np.array([0.0, 0.0])
    first -= x[0]
    second *= x[1]
    third[1] = BUFFER[0] = x[2]
    return first @ second + third.sum() + BUFFER[0]


def stores_truths_as_numbers(x):
    votes = np.zeros(2)
    votes[0], votes[1] = x[0] > 0, x[2] > 0
    return votes[0] + votes[1]


def reports_progress(x):
    message = "%.3f" % x[0] + f" {x[1]:.3f} {x}"  # noqa: UP031
    return x[0] if message else 0


def passes_by_a_global(x):
    global PASSED
    PASSED = x[0]
    return reads_the_global()


def reads_the_global():
    return math.sin(PASSED)


def matrix(x):
    return A + np.array([[x[0], x[2], 0], [x[2], x[1], 0], [0, 0, x[1]]])


IDIOMS = {
    "math": [
        lambda x: math.sin(x[0]) + sine(x[1]) + exp(x[2]) + math.log(x[1], 3) + math.pow(x[1], 1.5),
        lambda x: math.hypot(*x) + math.dist(x, POSITIVE) + math.fsum(v * v for v in x),
        lambda x: atan2(x[0], x[2]) + math.acos(x[2] / 3) + math.erf(x[0]) + math.fabs(x[0]),
        lambda x: math.gamma(x[2]) + math.lgamma(x[0]) + math.copysign(2, x[0]) + math.erfc(x[0]),
        lambda x: math.floor(x[0]) + math.ceil(x[1]) + math.trunc(x[2]) + math.fmod(x[2], 0.7),
        lambda x: sum(map(math.cos, map(float, x))) + float(x[:1][0]) + np.float64(x[1]).item(),
        imports_math,
        with_default,
        MODEL,
        lambda x: Model.of(x[1]).width + MODEL.wave(x[0]),
        lambda x: abs(Vector(x[0], x[1]) - Vector(1, 0)),
        lambda x: WAVES["sine"](x[0]) + SETTINGS.link(x[1]),
        functools.partial(with_default, wave=math.cos),
        lambda x: soft(x).sum() + soft(T * x[0], limit=x[1]).sum(),
        lambda x: np.vectorize(lambda t: x[1] * t if t < x[0] else math.exp(x[2]))(T).sum(),
    ],
    "habits": [
        stores_in_arrays_of_floats,
        stores_truths_as_numbers,
        reports_progress,
        passes_by_a_global,
        lambda x: x[0] * np.vectorize(lambda t: t, otypes=[int])(T).sum(),
        lambda x: np.max([x[0] * T, x[1] - T], axis=0) @ np.minimum.reduce([x[2] * T, T]),
        lambda x: eval("math.sin(x[0])"),
        lambda x: np.corrcoef(POSITIVE ** x[1], x)[0, 1] + np.nanmax(x) + statistics.median(x),
        lambda x: np.clip(x[0] * TABLE.y, 0, 1).quantile(0.3),
    ],
    "conditions": [
        lambda x: x[0] if x[0] > 0.5 and (x[1] < 1 or not x[2] >= 0) else x[1] * x[2],
        lambda x: np.inf if 0 < x[0] < 1 else x[1],
        lambda x: math.log(x[0]) if x[0] > 0 else 1 / x[0] if x[0] else 0,
        lambda x: np.where(x > 0, np.log(x), np.where(x < -1, 1 / (x + 1), np.arcsin(x))).sum(),
        lambda x: np.select([x[0] > T, x[1] > T], [x[2], T * x[1]], default=-1).sum(),
        lambda x: np.piecewise(T, [x[0] > T], [lambda t: x[1] * t, lambda t: t - x[2]]).sum(),
        lambda x: np.piecewise(T, [T < 0, T < -0.5], [lambda t: x[1] * t, 3.0]).sum(),
        lambda x: (x[0] > 0) * x[1] + (x[0] <= 0) * x[2] + np.sum(x > 1) + (x > 0).mean(),
        lambda x: 1.0 * ((x[0] > 0) + (x[2] > 0)) + ((float(x[0]) > 0) + (float(x[2]) > 0)),
        lambda x: np.sum((x > 0) & ~(x > 1) | (x < -1)) + (x < 1).astype(int).sum() + int(x[0] > 0),
        lambda x: 9.0 if np.any(x < -0.5) or all(v > 1 for v in x) else x.sum(),
        lambda x: 1.0 if np.isclose(x[0], 1, atol=0.5) or math.isnan(x[1]) else x[0],
        lambda x: [x[0], x[1]][bool(x[2] > 0)] + T[np.argmin(x)] + max(x, key=abs),
        lambda x: np.nan_to_num(np.sqrt(x)).sum() + np.nansum(np.log(x)) + np.fmax(x[0], np.nan),
        lambda x: np.nanmean(x[0] * TABLE.y.values),
        lambda x: sum(huber(x[0] * t - x[1]) for t in np.linspace(0, 3, 40)),
        lambda x: sum(1000 * g**2 for g in x - 1 if g > 0),
        lambda x: 5.0 if not np.sqrt(x[0]) < 1 else np.where(np.log(x[2]) != 0, 1, 2),
        lambda x: x[1] if np.sum(x > 0.5) >= 2 or np.floor(x[0]) + 1 == np.ceil(x[2]) else 0.0,
        lambda x, v=np.sqrt: 1.0 * (v(x[0]) != v(x[0])) + 2.0 * (v(x[2]) == v(x[2])),
        three_ways,
        wraps_around,
        loops_over_data,
        assigns_by_mask,
        indexes_by_mask,
        rejects_nan,
    ],
    "rounding and order": [
        lambda x: np.sum(np.floor(x) + np.ceil(x) + np.rint(x) + np.trunc(x) + np.sign(x)),
        lambda x: round(x[0]) + round(x[1], 1) + np.round(x, 2).sum() + x.round().sum() + int(x[2]),
        lambda x: x[0] % 0.3 + x[2] % -0.7 + x[0] // 0.4 + np.mod(5, x[1]) + divmod(x[2], 0.5)[1],
        lambda x: T[int(x[1])] + T[round(x[0])] + {0: 1.0, 1: 5.0, 2: 3.0}[int(abs(x[2]))],
        lambda x: T[int(3 * x[1]) % 3] + (round(3 * x[2]) % 2 == 0) + np.floor(4 * x[2]) // -3,
        lambda x: T[np.abs(x).astype(int)].sum() + (-1) ** np.floor(x[1]),
        lambda x: np.arctan2(x[0], x[2]) + np.cbrt(x[0]) + np.heaviside(x[2], 0.5) + np.sinc(x[0]),
        lambda x: np.interp(x, T, T**3).sum() + np.interp(x[0], [0, 1], [1, 2], left=5, right=-5),
        lambda x: np.interp(T, POSITIVE, x).sum() + np.interp(T, [-2, x[0], 4], x).sum(),
        lambda x: np.sort(x[0] * T - x[1] * T**2) @ T + sorted(x, reverse=True)[0],
        lambda x: np.median(abs(x[0] * T - x[1])) + np.median([x[0], 1]) + np.percentile(x, 30),
        lambda x: np.sort(np.outer(x, POSITIVE), axis=0)[1].sum() + np.median(x * A, axis=1)[2],
    ],
    "complex": [
        lambda x: np.sum(np.abs(1 / (1 + 1j * T * x[1]) - 1 / (1 + 0.7j * T)) ** 2),
        lambda x: np.real(np.exp(1j * x * POSITIVE).sum()) + (complex(x[0], x[1]) ** 3).imag,
        lambda x: np.linalg.norm((x[1] + 1j * T) ** x[0]) + np.angle(x[0] + 1j * x[2]),
        lambda x: abs(cmath.exp(x[0] * 1j) + cmath.sqrt(x[2])) + cmath.phase(x[1] + 1j),
        lambda x: (np.tanh(np.sqrt(1j * x[1] * POSITIVE)) * np.conj(x + 1j)).imag.sum(),
        lambda x: (
            abs(np.linalg.det(matrix(x) * (1 + 1j))) + abs(np.sin(x[0] + 1j) + np.log(x + 1j))[0]
        ),
    ],
    "linear algebra": [
        lambda x: np.linalg.det(matrix(x)) + np.trace(np.linalg.inv(matrix(x))),
        lambda x: np.linalg.solve(matrix(x), POSITIVE) @ np.linalg.solve(A, x),
        lambda x: np.linalg.cholesky(matrix(x)).sum() + np.linalg.slogdet(matrix(x))[1],
        lambda x: (
            np.linalg.det([[x[0], 1], [2, x[1]]]) + np.linalg.matrix_power(matrix(x), 2)[0, 1]
        ),
        lambda x: scipy.linalg.solve_triangular(scipy.linalg.cholesky(matrix(x)), x).sum(),
        lambda x: distance.pdist(x * A).sum() + distance.cdist([x], A).min(),
    ],
    "special functions": [
        lambda x: special.gammaln(x[1] + COUNTS).sum() + special.gamma(x[0]) + special.ndtr(x[2]),
        lambda x: special.log_ndtr(-10 * x[1]) + special.logit(x[1] / 4) + special.betaln(x[1], 2),
        lambda x: special.logsumexp(x) + special.logsumexp(1000 * x * A, axis=1).sum(),
        lambda x: special.logsumexp([x[0], 1], b=[x[1], 2]) + special.softmax(x) @ POSITIVE,
        lambda x: special.huber(1, x).sum() + special.comb(x[1] + 2, 2) + special.factorial(x[1]),
        lambda x: (
            special.gammainc(x[1], 30 + 29 * x[0]) + special.betainc(x[1], 9, POSITIVE / 3)[1]
        ),
        lambda x: (
            special.stdtr(3 * x[1], 4 * x[2]) + special.binom(x[1], x[0]) + special.kl_div(2, x[1])
        ),
        lambda x: special.rel_entr(x[1], POSITIVE).sum() + special.beta(x[1], 0.5),
    ],
    "distributions": [
        lambda x: norm.logpdf(T, loc=x[0], scale=x[1]).sum() + norm(x[0], x[1]).cdf(T).sum(),
        lambda x: (
            FROZEN.sf(x[0]) + DENSITY(x[2]) + norm.ppf(0.3) * FROZEN.mean() + norm.logsf(x[0])
        ),
        lambda x: stats.poisson.pmf(COUNTS, x[1]).sum() + stats.poisson.cdf(COUNTS, x[1]).sum(),
        lambda x: stats.binom.logpmf(COUNTS, 4, x[1] / 4).sum() + stats.binom.sf(2, 4, x[1] / 4),
        lambda x: (
            stats.nbinom.pmf(COUNTS, x[1], 0.3).sum() + stats.geom.pmf(COUNTS, x[1] / 4).sum()
        ),
        lambda x: stats.bernoulli.logpmf([0, 1, 1], special.expit(x)).sum(),
        lambda x: stats.beta.pdf(T / 2 + 0.1, x[1], 2).sum() + stats.t.logpdf(T, x[1], x[0]).sum(),
        lambda x: stats.gamma.pdf(T, x[1], scale=2).sum() + stats.chi2.logpdf(POSITIVE, x[1]).sum(),
        lambda x: stats.multivariate_normal.logpdf(A, x, matrix(x)).sum(),
        lambda x: stats.multivariate_normal([0, 1], [[2, 1], [1, 2]]).pdf(x[:2]),
        *[
            lambda x, name=name, shapes=shapes: sum(
                getattr(getattr(stats, name), method)(T, *shapes, x[0], x[1]) @ np.cos(T)
                for method in ("pdf", "cdf", "sf")
            )
            for names, shapes in [
                ("logistic cauchy laplace gumbel_r uniform halfnorm expon rayleigh", ()),
                ("lognorm weibull_min pareto gamma chi2 t", (1.5,)),
                ("beta", (1.5, 4)),
            ]
            for name in names.split()
        ],
    ],
    "pandas": [
        lambda x: ((x[0] * TABLE.t + x[1] - TABLE.y) ** 2).mean() + np.sum(TABLE["y"] * x[2]),
        lambda x: (TABLE.y - np.exp(x[0] * TABLE.t)).std() + (TABLE.y / x[1]).abs().median(),
        lambda x: (TABLE.t + 2 + x[1]).pct_change().dropna().var() + (x[0] * TABLE.y).count(),
        lambda x: (x[0] * TABLE.y).cumsum().diff().fillna(x[1]).shift(-1).max(),
        lambda x: (x[0] * TABLE.t).clip(0, 1).sum() + TABLE.t.where(TABLE.t > x[0], x[1]).sum(),
        lambda x: np.where(TABLE.t < x[0], x[1], TABLE.t * x[2]).sum() + (TABLE.t > x[0]).mean(),
        lambda x: (
            ((TABLE[["t", "y"]] @ x[:2]) ** 2).mean() + (TABLE[["t", "y"]] * x[1:]).sum().sum()
        ),
        lambda x: TABLE.t.apply(lambda t: math.sin(t * x[0])).mean() + (x[0] * TABLE.t).iloc[2],
        lambda x: TABLE.apply(lambda row: (row.y - x[0] * row.t) ** 2, axis=1).mean(),
        lambda x: (x[0] * TABLE.t[1:] - TABLE.t[::-1]).sum() + (x[1] * TABLE.t).values[3],
        lambda x: pd.Series(x).mean() + norm.logpdf(TABLE.t, x[0] * TABLE.t, x[1]).sum(),
        lambda x: TABLE.t[TABLE.t > x[0]].sum() + sum(x[0] * TABLE.t),
        adds_a_column,
    ],
}


@pytest.mark.parametrize(
    "function",
    [
        pytest.param(function, id=f"{kind} {number}")
        for kind, functions in IDIOMS.items()
        for number, function in enumerate(functions)
    ],
)
def test_the_tracing_computes_what_the_function_does(function):
    assert_traced(function)


def test_other_threads_see_the_real_modules_and_classes_meanwhile():
    def look():
        return math.sin, np.where, vars(Base)["wave"], stats.norm, sys.gettrace()

    def onlooker():
        while requests.get():
            seen.append(look())
            replies.put(True)

    def function(x):
        requests.put(True)
        replies.get(timeout=60)
        return MODEL.wave(x[0])

    seen, requests, replies = [], queue.Queue(), queue.Queue()
    threading.Thread(target=onlooker, daemon=True).start()
    trace(Objective(function), BOX, maxfun=9)
    requests.put(False)
    assert len(seen) > 3
    assert all(now == seen[0] for now in seen)


def test_a_column_added_to_a_global_frame_leaves_no_symbols_in_it():
    table = TABLE.copy()

    def function(x):
        table["fit"] = x[0] * table.t
        return table.fit.mean()

    trace(Objective(function), BOX, maxfun=5)
    assert table.fit.dtype == float
