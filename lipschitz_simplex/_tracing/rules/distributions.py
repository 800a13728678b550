"""The common families of scipy.stats. Only imported once the function has used that module."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from scipy.special import betaln, erf, expit, gammaln, log_expit, ndtr, xlog1py, xlogy

from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules import linalg
from lipschitz_simplex._tracing.rules.functions import as_array
from lipschitz_simplex._tracing.values.arrays import as_numbers, elementwise
from lipschitz_simplex._tracing.values.base import (
    find_traced,
    is_scalar,
    note_method,
    unwrapped,
)
from lipschitz_simplex._tracing.values.logic import choose

Formula = Callable[..., Any]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LONGEST_SUM = 200
_METHODS = {"pdf", "logpdf", "pmf", "logpmf", "cdf", "logcdf", "sf", "logsf"}


class _Family(NamedTuple):
    """Formulas in the standard variable z and the shapes. They hold from `low` to `high`."""

    log_density: Formula
    cdf: Formula | None = None
    sf: Formula | None = None  # where 1 - cdf would lose the tail
    low: float = -math.inf
    high: float = math.inf


def _gamma(z: Any, a: Any) -> Any:
    return xlogy(a - 1, z) - z - gammaln(a)


def _student(z: Any, df: Any) -> Any:
    size = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * math.pi) / 2
    return size - (df + 1) / 2 * np.log1p(z * z / df)


def _binomial(k: Any, n: Any, p: Any) -> Any:
    ways = gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
    return ways + xlogy(k, p) + xlog1py(n - k, -p)


def _negative_binomial(k: Any, n: Any, p: Any) -> Any:
    return gammaln(n + k) - gammaln(k + 1) - gammaln(n) + n * np.log(p) + xlog1py(k, -p)


def _by_tail(log_density: Formula, sf: Formula, low: float = 0.0) -> _Family:
    return _Family(log_density, lambda *args: 1 - sf(*args), sf, low)


def _symmetric(log_density: Formula, cdf: Formula) -> _Family:
    return _Family(log_density, cdf, lambda z: cdf(-z))


_FAMILIES = {
    "norm": _symmetric(lambda z: -0.5 * z**2 - _LOG_ROOT_TWO_PI, ndtr),
    "logistic": _symmetric(lambda z: log_expit(z) + log_expit(-z), expit),
    "cauchy": _symmetric(
        lambda z: -math.log(math.pi) - np.log1p(z * z), lambda z: 0.5 + np.arctan(z) / math.pi
    ),
    "laplace": _symmetric(
        lambda z: -abs(z) - math.log(2),
        lambda z: (np.exp(np.minimum(z, 0)) - np.expm1(-np.maximum(z, 0))) / 2,
    ),
    "gumbel_r": _Family(lambda z: -z - np.exp(-z), lambda z: np.exp(-np.exp(-z))),
    "t": _Family(_student, lambda z, df: special.stdtr(df, z), lambda z, df: special.stdtr(df, -z)),
    "uniform": _Family(lambda z: 0.0 * z, lambda z: z, low=0, high=1),
    "beta": _Family(
        lambda z, a, b: xlogy(a - 1, z) + xlog1py(b - 1, -z) - betaln(a, b),
        lambda z, a, b: special.betainc(a, b, z),
        low=0,
        high=1,
    ),
    "gamma": _Family(_gamma, lambda z, a: special.gammainc(a, z), low=0),
    "chi2": _Family(
        lambda z, df: _gamma(z / 2, df / 2) - math.log(2),
        lambda z, df: special.gammainc(df / 2, z / 2),
        low=0,
    ),
    "halfnorm": _Family(
        lambda z: math.log(2) - 0.5 * z**2 - _LOG_ROOT_TWO_PI, lambda z: erf(z / 2**0.5), low=0
    ),
    "lognorm": _Family(
        lambda z, s: -0.5 * (np.log(z) / s) ** 2 - np.log(z) - np.log(s) - _LOG_ROOT_TWO_PI,
        lambda z, s: ndtr(np.log(z) / s),
        lambda z, s: ndtr(-np.log(z) / s),
        low=math.ulp(0),
    ),
    "expon": _by_tail(lambda z: -z, lambda z: np.exp(-z)),
    "rayleigh": _by_tail(lambda z: np.log(z) - z * z / 2, lambda z: np.exp(-z * z / 2)),
    "weibull_min": _by_tail(
        lambda z, c: np.log(c) + xlogy(c - 1, z) - z**c, lambda z, c: np.exp(-(z**c))
    ),
    "pareto": _by_tail(lambda z, b: np.log(b) - (b + 1) * np.log(z), lambda z, b: z**-b, low=1),
    "poisson": _Family(lambda k, mu: xlogy(k, mu) - gammaln(k + 1) - mu, low=0),
    "binom": _Family(_binomial, low=0),
    "bernoulli": _Family(lambda k, p: _binomial(k, 1, p), low=0, high=1),
    "nbinom": _Family(_negative_binomial, low=0),
    "geom": _Family(lambda k, p: xlog1py(k - 1, -p) + np.log(p), low=1),
}


class _Distribution:
    """One of SciPy's distributions, perhaps with its parameters frozen, that accepts symbols."""

    def __init__(
        self, family: Any, args: Any = (), options: Any = None, frozen: Any = None
    ) -> None:
        self._family, self._args, self._options = family, args, options or {}
        self._frozen = frozen  # SciPy's own, unless a parameter is a symbol

    def __call__(self, *args: Any, **options: Any) -> "_Distribution":
        is_plain = find_traced([*args, *options.values()]) is None
        frozen = self._family(*map(as_numbers, args), **options) if is_plain else None
        return _Distribution(self._family, args, options, frozen)

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return functools.partial(self._evaluate, name)
        found = getattr(self._frozen or self._family, name)
        is_bound = self._frozen is not None or not (self._args or self._options)
        return found if is_bound else functools.partial(found, *self._args, **self._options)

    def _evaluate(self, method: str, *args: Any, **options: Any) -> Any:
        points = args[0] if args else options.pop("x" if "x" in options else "k")
        args, options = (points, *args[1:], *self._args), options | self._options
        traced = find_traced([*args, *options.values()])
        if traced is None:
            return getattr(self._family, method)(*map(as_numbers, args), **options)
        note_method(traced)
        args, options = (
            tuple(map(_as_operand, args)),
            {k: _as_operand(v) for k, v in options.items()},
        )
        rule = _multivariate_normal if self._family is stats.multivariate_normal else _univariate
        with np.errstate(all="ignore"):
            result = traced.recorder.quietly(rule, self._family, method, *args, **options)
        if result is None:
            name = getattr(self._family, "name", "multivariate_normal")
            traced.recorder.refuse(Untraceable(f"scipy.stats.{name}.{method}"))
        return result


def stand_in(value: Any) -> Any:
    """For a distribution of SciPy's own, frozen or not; any other object is returned as it is."""
    family = getattr(value, "dist", value)
    if value is stats.multivariate_normal:
        return _Distribution(value)
    if type(value) is type(stats.multivariate_normal()):
        return _Distribution(stats.multivariate_normal, (value.mean, value.cov), None, value)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        return value
    if type(family) is not type(getattr(stats, family.name, None)):
        return value
    if family is value:
        return _Distribution(family)
    return _Distribution(family, value.args, value.kwds, value)


def _as_operand(value: Any) -> Any:
    value = unwrapped(value)
    if is_scalar(value) or value is None:
        return value
    return np.asarray(as_numbers(value), float) if find_traced(value) is None else as_array(value)


def _univariate(distribution: Any, method: str, x: Any, *args: Any, **options: Any) -> Any:
    family = _FAMILIES.get(distribution.name)
    if family is None:
        return None
    names = [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, args, strict=False)), **options}
    *shapes, loc, scale = (given[name] for name in names)
    z, part = np.divide(x - loc, scale), method.removeprefix("log")
    is_discrete = isinstance(distribution, stats.rv_discrete)
    if is_discrete and find_traced(z) is not None:
        return None
    if part in ("pdf", "pmf"):
        value = _density(family, z, shapes, is_discrete, method != part)
        value = value / scale if method == part else value - np.log(scale)
    else:
        value = (_partial_sum if is_discrete else _probability)(family, z, shapes, part)
        value = value if value is None or method == part else np.log(value)
    for parameter in (*shapes, scale) if value is not None else ():
        value = _where(parameter >= 0, value, math.nan)
    return value


def _density(family: _Family, z: Any, shapes: Any, is_discrete: bool, as_log: bool) -> Any:
    """The density or its logarithm. Data outside the support never reaches the formula."""
    is_inside: Any = z >= family.low if family.low > -math.inf else True
    is_inside = is_inside & (z <= family.high) if family.high < math.inf else is_inside
    is_inside = is_inside & (z % 1 == 0) if is_discrete else is_inside
    if find_traced(z) is None:
        is_inside = is_inside | np.isnan(z)
        z = np.where(is_inside, z, min(family.low + 1, family.high))[()]
    value = family.log_density(z, *shapes)
    return _where(is_inside, value, -math.inf) if as_log else _where(is_inside, np.exp(value), 0.0)


def _probability(family: _Family, z: Any, shapes: Any, part: str) -> Any:
    if family.cdf is None:
        return None
    if family.low > -math.inf:
        z = np.clip(z, max(family.low, 1e-300), family.high)
    if part == "cdf":
        return family.cdf(z, *shapes)
    return family.sf(z, *shapes) if family.sf else 1 - family.cdf(z, *shapes)


def _partial_sum(family: _Family, k: Any, shapes: Any, part: str) -> Any:
    if not np.max(k) <= _LONGEST_SUM:
        return None
    total = 0.0 * k
    for j in np.arange(family.low, min(np.floor(np.max(k)), family.high) + 1):
        total = total + (k >= j) * np.exp(family.log_density(j, *shapes))
    return total if part == "cdf" else 1 - total


def _where(condition: Any, chosen: Any, other: Any) -> Any:
    if find_traced(condition) is None and np.all(condition) and find_traced(chosen) is not None:
        return chosen
    return elementwise(choose, condition, chosen, other)


def _multivariate_normal(_: Any, method: str, x: Any, mean: Any = None, cov: Any = 1.0) -> Any:
    if method not in ("pdf", "logpdf"):
        return None
    size = np.size(mean) if mean is not None else len(cov) if np.ndim(cov) else 1
    cov = cov if np.ndim(cov) == 2 else np.eye(size) * cov
    offsets = x if mean is None else x - mean
    offsets = offsets[..., np.newaxis] if size == 1 and np.shape(offsets)[-1:] != (1,) else offsets
    factor = (
        np.linalg.cholesky(as_numbers(cov)) if find_traced(cov) is None else linalg.cholesky(cov)
    )
    standard: list[Any] = []
    for i in range(size):
        known = sum(factor[i, j] * standard[j] for j in range(i))
        standard.append((offsets[..., i][()] - known) / factor[i, i])
    terms = [0.5 * z**2 + np.log(factor[i, i]) + _LOG_ROOT_TWO_PI for i, z in enumerate(standard)]
    return -sum(terms) if method == "logpdf" else np.exp(-sum(terms))
