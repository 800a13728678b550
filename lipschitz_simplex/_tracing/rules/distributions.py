"""The common families of scipy.stats. Only imported once the function has used that module."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats
from scipy.special import betaln, erf, expit, gammaln, log_expit, log_ndtr, ndtr, xlog1py, xlogy

from lipschitz_simplex._tracing.refusal import Untraceable
from lipschitz_simplex._tracing.rules import linalg
from lipschitz_simplex._tracing.rules.functions import as_array
from lipschitz_simplex._tracing.rules.series import log_lower_gamma, log_upper_gamma
from lipschitz_simplex._tracing.rules.ufuncs import glued
from lipschitz_simplex._tracing.values.arrays import as_numbers, elementwise
from lipschitz_simplex._tracing.values.base import (
    as_scalar,
    find_traced,
    is_scalar,
    note_method,
    unwrapped,
)
from lipschitz_simplex._tracing.values.judge import step
from lipschitz_simplex._tracing.values.logic import choose, ends, may_rest_at
from lipschitz_simplex._tracing.values.tables import not_taken

Formula = Callable[..., Any]

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LONGEST_SUM = 200
_BEFORE = {"cdf": 0.0, "sf": 1.0, "logcdf": -math.inf, "logsf": 0.0}  # the start of the support
METHODS = {"pdf", "logpdf", "pmf", "logpmf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"}


class _Family(NamedTuple):
    """Formulas in the standard variable z and the shapes. They hold from `low` to `high`."""

    log_density: Formula
    cdf: Formula | None = None
    sf: Formula | None = None  # where 1 - cdf would lose the tail
    low: float = -math.inf
    high: float = math.inf
    logcdf: Formula | None = None  # these two are used only if the bounds reach far into the tail
    logsf: Formula | None = None
    ppf: Formula | None = None  # only for a symmetric family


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


def _log_one_minus_exp(u: Any) -> Any:
    """log(1 - exp(-u)), by its series where u is small."""
    return elementwise(
        lambda u: glued(
            u,
            0.03,
            lambda u: np.log(u) - u / 2 + u**2 / 24 - u**4 / 2880 + u**6 / 181440,
            lambda u: np.log(1 - np.exp(-u)),
        ),
        u,
    )


def _log1p_ratio(u: Any) -> Any:
    """log(1 + u) / u, which near 0 is a power series."""

    def series(u: Any) -> Any:
        return functools.reduce(lambda rest, k: 1 / k - u * rest, range(16, 0, -1), 0.0)

    def direct(u: Any) -> Any:
        return np.log1p(u) / u

    return glued(u, -0.1, direct, lambda u: glued(u, 0.1, series, direct))


def _extreme_exponent(z: Any, c: Any) -> Any:
    """log(-log(cdf)) for the generalised extreme value distribution, within its support."""
    least, most = ends(c)
    return np.log1p(-c * z) / c if least * most > 0 else -z * elementwise(_log1p_ratio, -c * z)


def _extreme_value(z: Any, c: Any) -> Any:
    exponent = _extreme_exponent(z, c)
    return _where(c * z >= 1, -math.inf, (1 - c) * exponent - np.exp(exponent))


def _extreme_hazard(z: Any, c: Any) -> Any:
    """-log(cdf)."""
    return _where(c * z >= 1, _where(c > 0, 0.0, math.inf), np.exp(_extreme_exponent(z, c)))


def _by_hazard(log_density: Formula, sf: Formula, hazard: Formula, low: float = 0.0) -> _Family:
    """`hazard` is -log(sf)."""
    logs = {
        "logcdf": lambda *args: _log_one_minus_exp(hazard(*args)),
        "logsf": lambda *args: -hazard(*args),
    }
    return _Family(log_density, lambda *args: 1 - sf(*args), sf, low, **logs)  # type: ignore[arg-type]


def _for_maxima(log_density: Formula, hazard: Formula) -> _Family:
    """`hazard` is -log(cdf)."""
    logs = {
        "logcdf": lambda *args: -hazard(*args),
        "logsf": lambda *args: _log_one_minus_exp(hazard(*args)),
    }
    return _Family(log_density, lambda *args: np.exp(-hazard(*args)), **logs)  # type: ignore[arg-type]


def _symmetric(log_density: Formula, cdf: Formula, logcdf: Formula | None = None) -> _Family:
    logsf = logcdf and (lambda z: logcdf(-z))
    return _Family(log_density, cdf, lambda z: cdf(-z), logcdf=logcdf, logsf=logsf)


def _gamma_family(log_density: Formula, standard: Formula) -> _Family:
    """`standard` gives the arguments of the incomplete gamma function."""
    return _Family(
        log_density,
        lambda *args: special.gammainc(*standard(*args)),
        low=0,
        logcdf=lambda *args: elementwise(log_lower_gamma, *standard(*args)),
        logsf=lambda *args: elementwise(log_upper_gamma, *standard(*args)),
    )


FAMILIES = {
    "norm": _symmetric(lambda z: -0.5 * z**2 - _LOG_ROOT_TWO_PI, ndtr, log_ndtr)._replace(
        ppf=special.ndtri
    ),
    "logistic": _symmetric(lambda z: log_expit(z) + log_expit(-z), expit, log_expit),
    "cauchy": _symmetric(
        lambda z: -math.log(math.pi) - np.log1p(z * z), lambda z: 0.5 + np.arctan(z) / math.pi
    ),
    "laplace": _symmetric(
        lambda z: -abs(z) - math.log(2),
        lambda z: (np.exp(np.minimum(z, 0)) - np.expm1(-np.maximum(z, 0))) / 2,
        lambda z: np.minimum(z, 0) + np.log(1 - np.exp(-np.maximum(z, 0)) / 2),
    ),
    "gumbel_r": _for_maxima(lambda z: -z - np.exp(-z), lambda z: np.exp(-z)),
    "genextreme": _for_maxima(_extreme_value, _extreme_hazard),
    "t": _Family(_student, lambda z, df: special.stdtr(df, z), lambda z, df: special.stdtr(df, -z)),
    "uniform": _Family(lambda z: 0.0 * z, lambda z: z, low=0, high=1),
    "beta": _Family(
        lambda z, a, b: xlogy(a - 1, z) + xlog1py(b - 1, -z) - betaln(a, b),
        lambda z, a, b: special.betainc(a, b, z),
        low=0,
        high=1,
        logsf=lambda z, a, b: np.log(special.betainc(b, a, 1 - z)),
    ),
    "gamma": _gamma_family(_gamma, lambda z, a: (a, z)),
    "chi2": _gamma_family(
        lambda z, df: _gamma(z / 2, df / 2) - math.log(2), lambda z, df: (df / 2, z / 2)
    ),
    "halfnorm": _Family(
        lambda z: math.log(2) - 0.5 * z**2 - _LOG_ROOT_TWO_PI,
        lambda z: erf(z / 2**0.5),
        low=0,
        logsf=lambda z: math.log(2) + log_ndtr(-z),
    ),
    "lognorm": _Family(
        lambda z, s: -0.5 * (np.log(z) / s) ** 2 - np.log(z) - np.log(s) - _LOG_ROOT_TWO_PI,
        lambda z, s: ndtr(np.log(z) / s),
        lambda z, s: ndtr(-np.log(z) / s),
        low=math.ulp(0),
        logcdf=lambda z, s: log_ndtr(np.log(z) / s),
        logsf=lambda z, s: log_ndtr(-np.log(z) / s),
    ),
    "expon": _by_hazard(lambda z: -z, lambda z: np.exp(-z), lambda z: z),
    "rayleigh": _by_hazard(
        lambda z: np.log(z) - z * z / 2, lambda z: np.exp(-z * z / 2), lambda z: z * z / 2
    ),
    "weibull_min": _by_hazard(
        lambda z, c: np.log(c) + xlogy(c - 1, z) - z**c,
        lambda z, c: np.exp(-(z**c)),
        lambda z, c: z**c,
    ),
    "pareto": _by_hazard(
        lambda z, b: np.log(b) - (b + 1) * np.log(z),
        lambda z, b: z**-b,
        lambda z, b: b * np.log(z),
        low=1,
    ),
    "poisson": _Family(
        lambda k, mu: xlogy(k, mu) - gammaln(k + 1) - mu,
        low=0,
        logcdf=lambda k, mu: elementwise(log_upper_gamma, k + 1, mu),
        logsf=lambda k, mu: elementwise(log_lower_gamma, k + 1, mu),
    ),
    "binom": _Family(
        _binomial,
        low=0,
        logsf=lambda k, n, p: _where(
            k < n, np.log(special.betainc(k + 1, np.maximum(n - k, 1), p)), -math.inf
        ),
    ),
    "bernoulli": _Family(lambda k, p: _binomial(k, 1, p), low=0, high=1),
    "nbinom": _Family(
        _negative_binomial, low=0, logsf=lambda k, n, p: np.log(special.betainc(k + 1, n, 1 - p))
    ),
    "geom": _Family(
        lambda k, p: xlog1py(k - 1, -p) + np.log(p), low=1, logsf=lambda k, p: xlog1py(k, -p)
    ),
}
_MAY_BE_ZERO = {("poisson", "mu"), ("binom", "n"), ("binom", "p"), ("bernoulli", "p")}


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
        if name in METHODS and hasattr(self._family, name):
            return functools.partial(self._evaluate, name)
        found = getattr(self._frozen or self._family, name)
        is_bound = self._frozen is not None or not (self._args or self._options)
        return found if is_bound else functools.partial(found, *self._args, **self._options)

    def _evaluate(self, method: str, *args: Any, **options: Any) -> Any:
        points = args[0] if args else options.pop(next(key for key in "xkq" if key in options))
        args, options = (points, *args[1:], *self._args), options | self._options
        traced = find_traced([*args, *options.values()])
        if traced is None:
            return getattr(self._family, method)(*map(as_numbers, args), **options)
        rule = functools.partial(traced.recorder.quietly, _traced, self._family, method)
        return step(getattr(self._family, method), rule, *args, **options)


def _traced(family: Any, method: str, *args: Any, **options: Any) -> Any:
    traced = find_traced((args, options))
    assert traced is not None
    note_method(traced)
    rule = _multivariate_normal if family is stats.multivariate_normal else _univariate
    name = f"scipy.stats.{getattr(family, 'name', 'multivariate_normal')}.{method}"
    if unknown := not_taken(rule, 2 + len(args), *options):
        traced.recorder.refuse(Untraceable(f"{name} with {unknown}"))
    with np.errstate(all="ignore"):
        result = rule(
            family,
            method,
            *map(_as_operand, args),
            **{key: _as_operand(x) for key, x in options.items()},
        )
    return traced.recorder.refuse(Untraceable(name)) if result is None else result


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
    value = as_scalar(unwrapped(value))
    if is_scalar(value) or value is None:
        return value
    return np.asarray(as_numbers(value), float) if find_traced(value) is None else as_array(value)


def _univariate(distribution: Any, method: str, x: Any, *args: Any, **options: Any) -> Any:
    """SciPy has refused any keyword but those of the shapes, `loc` and `scale`."""
    family = FAMILIES.get(distribution.name)
    if family is None:
        return None
    names = [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, args, strict=False)), **options}
    *shapes, loc, scale = (given[name] for name in names)
    if method in ("ppf", "isf"):
        value = family.ppf and loc + scale * family.ppf(x) * (1 if method == "ppf" else -1)
    elif method.endswith(("pdf", "pmf")):
        value = _density(distribution, family, np.divide(x - loc, scale), shapes, "log" in method)
        value = value - np.log(scale) if "log" in method else value / scale
    else:
        value = _tail(distribution, family, method, np.divide(x - loc, scale), shapes)
    for name in [*names[:-2], "scale"] if value is not None else ():
        value = _if_valid(distribution.name, name, given[name], value)
    return value


def _if_valid(family: str, name: str, parameter: Any, value: Any) -> Any:
    """SciPy gives NaN for a parameter that is out of range."""
    if (family, name) == ("genextreme", "c"):
        return value
    value = _where(parameter >= 0, value, math.nan)
    if (family, name) not in _MAY_BE_ZERO and ends(parameter)[0] <= 0:
        value = elementwise(
            lambda p, v: choose(p == 0, math.nan, v) if may_rest_at(p, 0) else v, parameter, value
        )
    return (
        _where(parameter <= 1, value, math.nan)
        if name == "p" and ends(parameter)[1] > 1 + 1e-9
        else value
    )


def _density(distribution: Any, family: _Family, z: Any, shapes: Any, as_log: bool) -> Any:
    """The density or its logarithm. Data outside the support never reaches the formula."""
    is_inside: Any = np.logical_not(z < family.low) if family.low > -math.inf else True
    is_inside = is_inside & np.logical_not(z > family.high) if family.high < math.inf else is_inside
    if isinstance(distribution, stats.rv_discrete):
        is_inside = is_inside & np.logical_not(z > np.floor(z))
    if distribution.name == "binom" and ends(z)[1] > ends(shapes[0])[0] + 1e-9:
        is_inside = is_inside & np.logical_not(z > shapes[0])
    if find_traced((z, is_inside)) is None:
        z = np.where(is_inside, z, min(family.low + 1, family.high))[()]
    value = family.log_density(z, *shapes)
    return _where(is_inside, value, -math.inf) if as_log else _where(is_inside, np.exp(value), 0.0)


def _tail(distribution: Any, family: _Family, method: str, z: Any, shapes: Any) -> Any:
    """The cdf or the sf, or a logarithm of one."""
    part, is_discrete = method.removeprefix("log"), isinstance(distribution, stats.rv_discrete)
    subtracts = (
        family.sf is None if part == "sf" else family.sf is not None and family.low in (0, 1)
    )

    def at_corners(*places: float) -> Any:
        corners = np.transpose([*itertools.product(places, *map(ends, shapes))])
        return getattr(distribution, method)(*corners)

    formula = getattr(family, method) if method != part else None
    if formula and np.all(at_corners(*ends(z)) > (-20 if subtracts else -700)):
        formula = None  # the plain one neither cancels nor underflows
    is_before: Any = False
    if is_discrete and formula:
        is_before, z = z < family.low, np.floor(np.maximum(z, family.low))
    elif not is_discrete and family.low > -math.inf:
        edge = max(family.low, 1e-300)  # where the formulas have no poles
        rounding = 1e-17 if subtracts or part == "sf" else 0.0
        if ends(z)[0] <= family.low and not np.all(
            abs(at_corners(edge) - _BEFORE[method]) <= rounding
        ):
            is_before = z <= family.low
        z = np.clip(z, edge, family.high)
    if formula:
        value = formula(z, *shapes)
    else:
        value = (_partial_sum if is_discrete else _probability)(
            distribution, family, z, shapes, part
        )
        value = value if value is None or method == part else np.log(value)
    return (
        value if value is None or is_before is False else _where(is_before, _BEFORE[method], value)
    )


def _probability(_: Any, family: _Family, z: Any, shapes: Any, part: str) -> Any:
    assert family.cdf is not None
    if part == "cdf":
        return family.cdf(z, *shapes)
    return family.sf(z, *shapes) if family.sf else 1 - family.cdf(z, *shapes)


def _partial_sum(distribution: Any, family: _Family, k: Any, shapes: Any, part: str) -> Any:
    most = ends(k)[1]
    if not most <= _LONGEST_SUM:
        return None
    total = 0.0 * k
    for j in np.arange(family.low, min(np.floor(most), family.high) + 1):
        total = total + (k >= j) * _density(distribution, family, j, shapes, as_log=False)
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
