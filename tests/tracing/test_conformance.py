"""Every entry of the tracer's tables is held against its library.

The cases are generated from the tables and from the parameters of each rule. So a new rule is
tested without a word here, and one with a new parameter fails until SAMPLES has values for it.
"""

import cmath
import importlib
import inspect
import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, stats

import lipschitz_simplex as ls
from lipschitz_simplex._tracing.rules import columns, distributions, frames, splines
from lipschitz_simplex._tracing.standins import built_ins
from lipschitz_simplex._tracing.values import tables
from lipschitz_simplex._tracing.values.rows import FEWEST_ROWS

from .tracer import Tracing, on_numbers

NUMBERS = [-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 2.5]
NAN, INFINITY = 3.0, 4.0  # the values of a variable that `operand` turns into these
BOX = [(-2.5, 4.0)]


def library_function(name):
    module, _, attribute = name.rpartition(".")
    if name == "numpy.clip":
        return np.clip
    found = getattr(importlib.import_module(module), attribute, None)
    return found or pytest.skip(f"this version has no {name}")


def operand(v):
    return np.where(v == NAN, np.nan, np.where(v == INFINITY, np.inf, v))[()]


def assert_conforms(function, bounds, points, may_refuse=False, tolerance=1e-8, **options):
    if all(on_numbers(function, x) is None for x in points):
        return
    try:
        tracing = Tracing(function, bounds, **options)
    except ls.TraceError:
        has_values = (
            np.isfinite(v).any() for x in points if (v := on_numbers(function, x)) is not None
        )
        if may_refuse or not any(has_values):
            return
        raise
    assert tracing.differences(points, tolerance) == []


def with_nan_shown(value):
    """A number for NaN too, so that a graph must also be NaN in the right places."""
    return np.where(value != value, -77.0, np.arctan(value * 1.0))


NOT_FOR_INFINITY = {
    "fmod",
    "remainder",
    "beta",
    "betainc",
    "gammainc",
    "gammaincc",
    "huber",
    "stdtr",
}
WITH_POLES = {f"scipy.special.{name}" for name in ("beta", "betaln", "binom")}


def is_left_out(name, x):
    """A negative base, which has a test of its own, and corners that SciPy's versions differ in."""
    if name.endswith("power"):
        return x[0] < 0
    if name.endswith("betainc"):
        return 0 in x[:2]
    return x.count(0) > 1 and name.startswith(("scipy.special.beta", "scipy.special.gammainc"))


def arity(function):
    return getattr(function, "nin", 3)


@pytest.mark.parametrize("name", sorted(tables.RULES))
def test_a_ufunc_on_symbols(name):
    ufunc = library_function(name)
    kind = (lambda v: v > 0) if "bitwise" in name or "invert" in name else (lambda v: v)
    count, grid = arity(ufunc), [-1.0, 0.0, 0.5, 1.0] if arity(ufunc) == 3 else NUMBERS
    points = list(itertools.product(grid, repeat=count))
    points = [x for x in points if not is_left_out(name, x)]

    def function(x):
        return with_nan_shown(ufunc(*kind(x)))

    assert_conforms(function, BOX * count, points, name in WITH_POLES, stepped=True)
    if name in WITH_POLES:
        assert_conforms(
            function, [(0, 4)] * count, [x for x in points if min(x) >= 0], stepped=True
        )


@pytest.mark.parametrize("name", sorted(tables.RULES))
def test_a_ufunc_on_an_operand_that_is_nan_or_infinite_for_some_x(name):
    ufunc = library_function(name)
    for place in range(arity(ufunc)):

        def function(x, place=place):
            operands = [x[1]] * arity(ufunc)
            operands[place] = operand(x[0])
            return ufunc(*operands) * 1.0

        points = list(itertools.product([NAN, 0.5], [0.0, 0.5, 1.0]))
        points = [x for x in points if not is_left_out(name, (x[1], *x))]
        assert_conforms(
            lambda x, f=function: with_nan_shown(f(x)), [(0.5, 3), (0, 1)], points, stepped=True
        )
        points = list(itertools.product([INFINITY], [0.5, 2.0]))
        if name.rpartition(".")[2] not in NOT_FOR_INFINITY:
            assert_conforms(function, [(3.5, 4), (0.5, 2)], points, may_refuse=True)


@pytest.mark.parametrize("name", sorted(tables.RULES))
def test_a_ufunc_on_a_symbol_and_a_plain_number(name):
    ufunc = library_function(name)
    constants = [-1.0, 0.0, 1.0, 2, math.nan, math.inf] if arity(ufunc) > 1 else []
    for place, constant in itertools.product(range(arity(ufunc)), constants):

        def function(x, place=place, constant=constant):
            operands = [constant] * arity(ufunc)
            operands[place] = x[0]
            return ufunc(*operands) * 1.0

        is_usual = constant in (1, 2) and name not in WITH_POLES
        points = [
            [v] for v in NUMBERS if not is_left_out(name, (constant, v) if place else (v, constant))
        ]
        assert_conforms(function, BOX, points, not is_usual, stepped=True)


def test_a_negative_base_with_an_integer_variable_as_its_exponent():
    points = list(itertools.product(NUMBERS, [-2.0, 0.0, 1.0, 3.0]))
    assert_conforms(
        lambda x: x[0] ** x[1], [(-2, 3)] * 2, [x for x in points if x[0] % 1 == 0], integral=True
    )


KINDS = {
    "truths": lambda v: v > 0,
    "integers": lambda v: np.floor(v).astype(int),
    "bytes": lambda v: np.floor(v + 3).astype(np.uint8),
    "float32": lambda v: v.astype(np.float32),
}


@pytest.mark.parametrize("name", sorted(name for name in tables.RULES if name.startswith("numpy")))
def test_a_ufunc_on_other_types(name):
    ufunc = library_function(name)
    points = list(itertools.product([-1.5, 0.5, 1.5], repeat=arity(ufunc)))
    for kind in KINDS.values():

        def function(x, kind=kind):
            result = ufunc(*kind(x))
            return [result * 1.0, result.dtype.num]

        assert_conforms(function, [(-2, 2)] * arity(ufunc), points, True, 1e-2)


@pytest.mark.parametrize("name", sorted(tables.COMPLEX_RULES))
def test_a_ufunc_on_complex_numbers(name):
    ufunc = library_function(name)
    for other in [2.0, 0.5, 1 - 2j, None][: 4 if ufunc.nin == 2 else 1]:

        def function(x, other=other):
            z = x[0] + 1j * x[1]
            result = ufunc(*[z, z + 1 if other is None else other][: ufunc.nin]) * 1.0
            return [np.real(result), np.imag(result)]

        points = [
            x for x in itertools.product([-1.0, 0.0, 0.5], repeat=2) if other in (2, 0.5) or x[1]
        ]
        assert_conforms(function, [(-1.5, 1)] * 2, points)


MATH = [
    getattr(module, name)
    for module in (math, cmath)
    for name in dir(module)
    if name in built_ins.MATH
    or f"numpy.{name}" in (tables.RULES if module is math else tables.COMPLEX_RULES)
]


@pytest.mark.parametrize("function", MATH, ids=lambda f: f"{f.__module__}.{f.__name__}")
def test_a_function_of_math(function):
    calls = [
        lambda a, b: function(a),
        lambda a, b: function(a, b),
        lambda a, b: function([a, b]),
        lambda a, b: function([a, b], [b, 1]),
    ]
    points, count = list(itertools.product(NUMBERS, [-1.0, 0.0, 2.0])), 0
    points = [x for x in points if x[0] >= 0 or function is not math.pow]
    for call in calls:

        def parts(x, call=call):
            result = np.ravel(call(*x.tolist())) * 1.0
            return [result.real, result.imag]

        count += (
            on_numbers(parts, [0.5, 2.0]) is not None or on_numbers(parts, [2.0, 2.0]) is not None
        )
        assert_conforms(parts, BOX * 2, points, function.__module__ == "cmath")
    assert count


def data(x, size):
    """With ties, zeros and ones at whole x."""
    steps = np.arange(size) % 4
    return x[0] * (steps - 1.0) + x[1] * (steps == 2) + (steps == 3)


def matrix(x, size):
    return np.array([[x[0] + 4, x[1]], [0.5, x[1] + 5]])


def table(x, size):
    return np.stack([data(x, size), data(x[::-1], size) + 1], axis=-1)


def other(x, size):
    return data(x[::-1], size) + 0.5


def positive(x, size):
    return data(x, size) ** 2 + 1


ARRAY = [data, table]
SAMPLES = {  # by a parameter's name, or by `function.parameter`. Functions get x and the length.
    "a x m z y u obj": ARRAY,
    "b v cov.y corrcoef.y where.y trapezoid.x trapz.x": [other],
    "rowvar keepdims deg lower upper copy check_finite": [True, False],
    "left right default nan posinf neginf dx": [-3.0],
    "rtol atol": [0.3],
    "weights logsumexp.b N factorial.n": [positive],
    "X XA XB": [lambda x, size: table(x, 3)],
    "arrays tup": [lambda x, size: [data(x, size), other(x, size)]],
    **{
        f"{name}.a": [matrix]
        for name in ("det", "inv", "solve", "cholesky", "slogdet", "solve_triangular")
    },
    "solve.b solve_triangular.b": [lambda x, size: x + 1],
    "data": [lambda x, size: list(data(x, 4))],
    "axis": [0, -1, None],
    "ord": [1, 2, 3, 0, -1, np.inf, -np.inf, None],
    "assume_a": ["gen", "sym", "pos"],
    "condition": [lambda x, size: data(x, size) > 0],
    "condlist": [lambda x, size: [data(x, size) > 0, data(x, size) > -1]],
    "choicelist": [lambda x, size: [other(x, size), 2.0]],
    "piecewise.x": [data],
    "funclist": [[np.square, 2.0], [np.square, 2.0, np.exp]],
    "xp": [[-1.0, 0.0, 1.0], [-1.0, 0.0, 0.0]],
    "fp": [lambda x, size: [x[0], 2.0, x[1]]],
    "p": [lambda x, size: [x[0], 2.0, x[1]]],
    "q": [0.3, [0, 1]],
    "k": [0, 1, 2],
    "n": [0, 2],
    "ddof": [0],
    "decimals": [1, -1],
    "out": [other],
    "kind": ["stable"],
    "stable": [True],
    "shift": [1],
    "order": ["F"],
}
SAMPLES = {key: values for keys, values in SAMPLES.items() for key in keys.split()}
FIRST_KINDS = {
    **KINDS,
    "complex": lambda v: v + 1j * np.flip(v),
    "NaN for some x": lambda v: np.sqrt(v + 1),
}
POINTS = [(0.0, 0.0), (1.0, 1.0), (-1.0, 1.0), (0.0, 1.0), (1.37, -0.43), (-1.81, 0.77)]


def calls_of(name):
    """The required parameters with their first samples, and then each other sample in turn."""
    function = name.rpartition(".")[2]
    parameters = inspect.signature(tables.FUNCTIONS[name]).parameters.values()
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    assert len(named) == len(parameters) or name == "numpy.piecewise", "it must list what it takes"
    samples = {p.name: SAMPLES.get(f"{function}.{p.name}") or SAMPLES[p.name] for p in named}
    required = {p.name: samples[p.name][0] for p in named if p.default is p.empty}
    yield required, {}
    for key, values in samples.items():
        for value in values[key in required :]:
            yield (required | {key: value}, {}) if key in required else (required, {key: value})
            if key == "axis" and samples[named[0].name] is ARRAY:
                yield required | {named[0].name: table}, {key: value}


def weighted(result):
    if isinstance(result, tuple):
        return sum(k * weighted(part) for k, part in enumerate(result, 1))
    weights = np.cos(np.arange(np.size(result))).reshape(np.shape(result))
    return np.sum(weights * (np.real(result) + 0.3 * np.imag(result))) + np.ndim(result)


def call_with(function, required, options, size, kind=None):
    def fill(x, value):
        return value(x, size) if inspect.isfunction(value) else value

    def call(x):
        first, *rest = (fill(x, value) for value in required.values())
        if kind is not None:
            convert = FIRST_KINDS[kind]
            first = [*map(convert, first)] if isinstance(first, list) else convert(first)
        keywords = {key: fill(x, value) for key, value in options.items()}
        result = function(first, *rest, **keywords)
        is_whole = isinstance(result, tuple) or kind != "NaN for some x"
        changed = [
            part
            for part in (first, keywords.get("out"))
            if kind is None and np.ndim(part) and not isinstance(part, list)
        ]
        return [weighted(result if is_whole else with_nan_shown(result)), *map(weighted, changed)]

    return call


@pytest.mark.parametrize("name", sorted(tables.FUNCTIONS))
def test_a_function_of_arrays_with_each_of_its_parameters(name):
    function = library_function(name)
    for required, options in calls_of(name):
        call = call_with(function, required, options, 4)
        assert_conforms(call, [(-2, 2)] * 2, POINTS, may_refuse=name == "scipy.linalg.norm")


@pytest.mark.parametrize("name", sorted(tables.FUNCTIONS))
def test_a_function_of_arrays_on_other_types(name):
    function, (required, _) = library_function(name), next(calls_of(name))
    assert on_numbers(call_with(function, required, {}, 4), POINTS[-1]) is not None
    for kind in FIRST_KINDS:
        call = call_with(function, required, {}, 4, kind)
        assert_conforms(call, [(-2, 2)] * 2, POINTS, True, 1e-5)


@pytest.mark.parametrize("name", sorted(tables.FUNCTIONS))
def test_a_function_of_arrays_on_long_ones(name, monkeypatch):
    """Without the fallback to single numbers, which the tests above cover."""
    monkeypatch.setattr("lipschitz_simplex._tracing.record._remedies", lambda *_: [])
    function = library_function(name)
    for required, options in calls_of(name):
        call = call_with(function, required, options, FEWEST_ROWS)
        assert_conforms(call, [(-2, 2)] * 2, POINTS[2:5], may_refuse=True, rows=True)


@pytest.mark.parametrize("size", [4, FEWEST_ROWS])
@pytest.mark.parametrize("ufunc", [np.add, np.multiply, np.maximum, np.logical_or])
def test_the_keywords_of_a_ufunc(ufunc, size):
    def into(x, **options):
        out = other(x, size)
        return [weighted(ufunc(data(x, size), x[1], out=out, **options)), weighted(out)]

    calls = [
        into,
        lambda x: into(x, where=data(x, size) > 0),
        lambda x: into(x, where=np.arange(size) < 2),
    ]
    calls += [lambda x: weighted(ufunc(data(x, size), data(x, size) > 0, dtype=complex))] * (
        ufunc is np.add
    )
    for options in [
        {},
        {"axis": 1},
        {"keepdims": True},
        {"initial": 1.0},
        {"dtype": int},
        {"where": np.array([True, False]), "initial": 0.5},
    ]:
        calls += [
            lambda x, options=options: weighted(
                ufunc.reduce(table(x, size), **{"axis": 1, **options})
            )
        ]
    calls += [
        lambda x: weighted(ufunc.accumulate(data(x, 4) > 0)),
        lambda x: weighted(ufunc.outer(x, x)),
    ]
    for call in calls:
        assert_conforms(call, [(-2, 2)] * 2, POINTS[2:], rows=True)


def shapes_of(family, x):
    """x[1] is the first shape, or else the scale."""
    shapes = {
        "binom": (3, x[1] / 2),
        "nbinom": (2, x[1] / 2),
        "beta": (x[1], 2),
        "genextreme": (x[1] - 1,),
    }
    halves = dict.fromkeys(["bernoulli", "geom"], (x[1] / 2,))
    return (shapes | halves).get(family.name, (x[1],) if family.shapes else (0, x[1]))


@pytest.mark.parametrize("name", sorted(distributions.FAMILIES))
def test_a_distribution_at_the_ends_of_its_support_and_of_its_parameters(name):
    family, places = getattr(stats, name), [-1.0, 0.0, 0.5, 1.0, 2.0, 4.0]
    for method in sorted(distributions.METHODS & {*dir(family)}):
        is_optional = method in ("ppf", "isf")

        def function(x, place=None, method=method):
            return with_nan_shown(
                getattr(family, method)(x[0] if place is None else place, *shapes_of(family, x))
            )

        points = list(itertools.product(places, [-0.5, 0.0, 0.25, 1.0, 2.0]))
        points = [x for x in points if x[1] >= 0 or method != "logcdf"]  # SciPy gives 0 for some
        assert_conforms(function, [(-1, 4), (-0.5, 2)], points, is_optional, stepped=True)
        on_data = lambda x, function=function: function(x, np.array(places))  # noqa: E731
        assert_conforms(
            on_data, [(0, 1), (0.25, 2)], [(0, 0.25), (0, 1), (0, 2)], is_optional, stepped=True
        )


@pytest.mark.parametrize("name", sorted(distributions.FAMILIES))
@pytest.mark.parametrize("method", ["logcdf", "logsf"])
def test_a_distribution_far_out_in_its_tails(name, method):
    family = getattr(stats, name)
    is_discrete = isinstance(family, stats.rv_discrete)
    places = np.array([1.0, 2, 30, 60] if is_discrete else [-60, -3, 1e-12, 0.999, 12, 60])

    def function(x):
        return getattr(family, method)(places, *shapes_of(family, x))

    if name not in ("bernoulli", "uniform", "binom"):
        tracing = Tracing(function, [(0, 1), (1.1, 1.9)])
        for x in (0, 1.1), (0, 1.9):
            expected = on_numbers(function, x)
            kept = np.isfinite(expected)
            assert tracing.values(x)[kept] == pytest.approx(expected[kept], rel=1e-6, abs=1e-9)


def series(x, size, has_gap, is_in_doubt):
    values = np.sqrt(data(x, size) + 1) if is_in_doubt else data(x, size)
    return pd.Series(np.where(np.arange(size) == has_gap, np.nan, 0.0)) + values


PANDAS = {
    **{name: [{}, {"skipna": False}] for name in [*columns.REDUCTIONS, *columns.ACCUMULATIONS]},
    **{name: [{}, {"skipna": False}, {"min_count": 3}] for name in ("sum", "prod")},
    **{name: [{}, {"ddof": 0}, {"ddof": 3}] for name in ("var", "std", "sem")},
    "clip": [{"lower": 0.5}, {"lower": 1, "upper": -1}, {"upper": pd.Series([0, np.nan, 1, 1])}],
    "fillna": [{"value": 2.0}],
    **{name: [{"cond": pd.Series([True, False, True, True])}] for name in ("where", "mask")},
    **{
        name: [{"other": 2.0}, {"other": pd.Series([1.0, 0, np.nan])}]
        for name in columns.ARITHMETIC[:7]
    },
    **{
        name: [{}]
        for name in (
            "isna",
            "notna",
            "count",
            "round",
            "abs",
            "shift",
            "diff",
            "dropna",
            "quantile",
            "ffill",
        )
    },
}


@pytest.mark.parametrize("name", sorted(PANDAS))
def test_a_method_of_pandas_with_missing_values(name):
    for options, has_gap, is_in_doubt in itertools.product(PANDAS[name], [-1, 1], [False, True]):

        def function(x, options=options, case=(has_gap, is_in_doubt)):
            result = getattr(series(x, 4, *case), name)(**options)
            return weighted(with_nan_shown(np.asarray(result)))

        assert_conforms(
            function, [(-2, 2)] * 2, POINTS[2:], may_refuse=name in ("any", "all", "pow")
        )


def test_every_method_that_is_written_for_pandas_is_tested():
    written = {
        name
        for name, member in vars(frames.TracedSeries).items()
        if getattr(member, "__module__", "") == frames.__name__
    }
    assert {name for name in written if name[0] != "_"} - {
        "dot",
        "isnull",
        "notnull",
    } <= PANDAS.keys()


KNOTS, HEIGHTS = np.arange(6.0), np.array([1.0, 2.5, 8, 4, 5.5, 1])
INTERPOLANTS = [
    *(
        interpolate.CubicSpline(KNOTS, HEIGHTS, extrapolate=way)
        for way in (True, False, "periodic")
    ),
    *(interpolate.UnivariateSpline(KNOTS, HEIGHTS, s=1, ext=way) for way in range(4)),
    *(interpolate.make_interp_spline(KNOTS, HEIGHTS, degree) for degree in (1, 2)),
    *(interpolate.interp1d(KNOTS, HEIGHTS, kind) for kind in ("linear", "cubic")),
    interpolate.interp1d(KNOTS, HEIGHTS, bounds_error=False, fill_value=(0, 9)),
    interpolate.interp1d(KNOTS, HEIGHTS, fill_value="extrapolate"),
    interpolate.PchipInterpolator(KNOTS, HEIGHTS).derivative(),
    lambda x: interpolate.splev(x, interpolate.splrep(KNOTS, HEIGHTS), der=1),
    lambda x: (
        interpolate.make_interp_spline(KNOTS, HEIGHTS)(x)
        + interpolate.Akima1DInterpolator(KNOTS, HEIGHTS)(x)
    ),
]


@pytest.mark.parametrize("spline", INTERPOLANTS, ids=lambda spline: type(spline).__name__)
def test_an_interpolant(spline):
    points = [[v] for v in (-1.0, 0.0, 0.3, 1.0, 2.5, 4.0, 4.9, 5.0, 6.5)]
    assert_conforms(lambda x: with_nan_shown(spline(x)), [(-1, 7)], points)


def test_every_kind_of_interpolant_is_tested():
    assert all(any(isinstance(each, kind) for each in INTERPOLANTS) for kind in splines.KINDS)
