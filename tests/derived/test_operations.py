"""Every entry of every operation's record, held against mpmath."""

import itertools
import math
import operator
import random
import warnings

import attrs
import mpmath
import numpy as np
import pytest
from scipy import special
from scipy.optimize import NonlinearConstraint

import lipschitz_simplex as ls
from lipschitz_simplex._boxes.model.graph_function import GraphFunction
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op, Regularity, Relaxation, dispatch
from lipschitz_simplex._expression.rewriting.algebra import Algebra, NoDerivativeError


def ndtri(p):
    if not 0 < p < 1 or 1e-9 < p < 1 - 1e-9:
        return mpmath.sqrt(2) * erfinv(2 * p - 1)
    if p > 0.5:
        return -ndtri(1 - p)
    start = special.ndtri(float(p))  # only where to look
    return mpmath.findroot(lambda x: mpmath.log(mpmath.ncdf(x) / p), (start, start + 1e-12))


def erfinv(y):
    return mpmath.erfinv(y) if abs(y) <= 1 else mpmath.nan


EXACT = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.NEGATE: operator.neg,
    Op.SQUARE: lambda a: a * a,
    Op.MULTIPLY: operator.mul,
    Op.RECIPROCAL: lambda a: 1 / a,
    Op.POWER: lambda a, b: mpmath.power(a, b) if a >= 0 else mpmath.nan,
    Op.INTEGER_POWER: lambda a, b: a ** int(mpmath.nint(b)),
    Op.SQRT: mpmath.sqrt,
    Op.HYPOT: mpmath.hypot,
    Op.EXP: mpmath.exp,
    Op.LOG: mpmath.log,
    Op.X_LOG_X: lambda a: a * mpmath.log(a) if a else a,
    Op.SIN: mpmath.sin,
    Op.COS: mpmath.cos,
    Op.TAN: mpmath.tan,
    Op.ARCSIN: mpmath.asin,
    Op.ARCCOS: mpmath.acos,
    Op.ARCTAN: mpmath.atan,
    Op.ARCTAN2: mpmath.atan2,
    Op.SINC: mpmath.sinc,
    Op.SINH: mpmath.sinh,
    Op.COSH: mpmath.cosh,
    Op.TANH: mpmath.tanh,
    Op.ARCSINH: mpmath.asinh,
    Op.ARCCOSH: mpmath.acosh,
    Op.ARCTANH: mpmath.atanh,
    Op.ERF: mpmath.erf,
    Op.ERFC: mpmath.erfc,
    Op.ERFINV: erfinv,
    Op.NDTRI: ndtri,
    Op.LOG_GAMMA: mpmath.loggamma,
    Op.ABS: abs,
    Op.MINIMUM: min,
    Op.MAXIMUM: max,
    Op.LESS: lambda a, b: int(a < b),
    Op.FLOOR: mpmath.floor,
    Op.RINT: mpmath.nint,
}
LEAVES = {Op.VARIABLE, Op.CONSTANT, Op.DATA, Op.SUM}
BRANCHES = {Op.WHEN, Op.UNLESS, Op.EITHER}  # these have a meaning only together
ROUND = [-3.0, -2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0, 3.0]

each_record = pytest.mark.parametrize(
    "record", [RECORDS[op] for op in EXACT], ids=lambda record: record.op.name
)


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(40):
        yield


def exact(record, a, b=0.0):
    """None where it is undefined, and infinite at a pole."""
    try:
        y = EXACT[record.op](*map(mpmath.mpf, (a, b)[: record.arity]))
    except (ZeroDivisionError, ValueError):
        return mpmath.inf
    return None if mpmath.im(y) or mpmath.isnan(y) else mpmath.re(y)


def is_finite(y):
    return y is not None and mpmath.isfinite(y)


def clipped(record, a):
    return min(max(a, record.domain.real), record.domain.imag)


def holds(enclosure, y, slack=0.0):
    return enclosure.real <= y + slack * (1 + abs(y)) and y - slack * (1 + abs(y)) <= enclosure.imag


def random_side(rng):
    """Wide or narrow, and often with an end at a round number."""
    start = rng.choice([rng.choice(ROUND), rng.uniform(-1, 1), rng.uniform(-1, 1), rng.gauss(0, 4)])
    end = start + rng.choice([-1, 1]) * 10 ** rng.uniform(-6, 0.7)
    return complex(min(start, end), max(start, end))


def random_operands(record, rng):
    a = random_side(rng)
    if record.op is Op.INTEGER_POWER:
        return a, iv.point(float(rng.randint(3, 8)))
    return a, random_side(rng) if record.arity == 2 else a


def within(side, rng):
    return rng.choice([side.real, side.imag, min(rng.uniform(side.real, side.imag), side.imag)])


def cases(record, count):
    """Intervals a, b and y, and two points of the operands."""
    rng = random.Random(record.op)
    for _ in range(count):
        a, b = random_operands(record, rng)
        points = [(within(a, rng), within(b, rng)) for _ in range(2)]
        yield a, b, dispatch.enclosure(record.op, a, b), *points


def test_every_operation_has_a_record_and_is_tested_here():
    assert RECORDS.keys() == set(Op) == EXACT.keys() | LEAVES | BRANCHES


def test_the_numbers_that_checkpoints_hold_stay():
    released = """variable constant add subtract negate square multiply minimum maximum abs hypot
    power integer_power reciprocal sqrt exp log x_log_x sin cos tan arcsin arccos arctan sinh cosh
    tanh arcsinh arccosh arctanh erf data sum less floor rint when unless either arctan2 erfc
    log_gamma sinc erfinv ndtri"""
    for number, name in enumerate(released.split()):
        assert Op[name.upper()] == number


@pytest.mark.parametrize(
    "entry", ["value", "enclosure", "derivatives", "second_derivatives", "preimages", "relaxation"]
)
def test_a_record_with_a_missing_entry_is_refused(entry):
    entries = attrs.asdict(RECORDS[Op.HYPOT], recurse=False)
    given = entries.pop(entry)
    with pytest.raises(TypeError, match=entry):
        type(RECORDS[Op.HYPOT])(**entries)
    if isinstance(given, tuple):
        with pytest.raises(TypeError, match="for each operand"):
            attrs.evolve(RECORDS[Op.HYPOT], **{entry: given[:-1]})


@each_record
def test_the_value_and_the_domain(record):
    for _, _, _, (s, t), _ in cases(record, 80):
        with np.errstate(all="ignore"):
            y, value = exact(record, s, t), record.evaluate(np.float64(s), np.float64(t))
        if record.op is not Op.POWER or t % 1:  # a whole exponent makes another operation
            assert (y is None) == math.isnan(value) or s in ROUND
        assert (y is None) <= record.may_leave(iv.point(s)) <= (not is_finite(y))
        if is_finite(y):
            assert value == pytest.approx(float(y), rel=1e-12, abs=1e-15)


@each_record
def test_the_poles(record):
    for s, t in itertools.product(ROUND, [3.0] if record.op is Op.INTEGER_POWER else [-1.5, 1.5]):
        if not record.may_leave(iv.point(s)):
            is_pole = dispatch.is_pole(record.op, iv.point(s), iv.point(t))
            assert is_pole == (not is_finite(exact(record, s, t)))
    for pole, turns in itertools.product(record.poles, [-2, 0, 5]):
        at, b = pole + turns * record.period, iv.point(-1.5)
        around = complex(at - 1e-9, at + 1e-9)
        assert record.may_touch(around)
        assert dispatch.regularity(record.op, around, b) == Regularity.SINGULAR
        assert not is_finite(exact(record, at, -1.5)) or abs(exact(record, at)) > 1e12


@each_record
def test_the_enclosure_holds_each_value_and_is_tight_at_a_point(record):
    for _, _, y, (s, t), _ in cases(record, 80):
        if is_finite(value := exact(record, clipped(record, s), t)):
            assert holds(y, value)
            at_point = dispatch.enclosure(record.op, iv.point(s), iv.point(t))
            assert iv.width(at_point) <= 1e-12 * (1 + abs(value)) or s == t == 0 or s <= 0 == t


@each_record
def test_the_enclosure_holds_through_underflow_and_overflow(record):
    """This is also the check that this machine's C library is as accurate as is assumed."""
    rng, t = random.Random(0), 3.0
    reach = {Op.EXP: 1e4, Op.SINH: 1e4, Op.COSH: 1e4, Op.TANH: 1e4, Op.ERF: 30.0, Op.ERFC: 30.0}
    for _ in range(100):
        size = 10 ** rng.choice([rng.uniform(-323, 308), rng.uniform(-17, 3), rng.uniform(0, 18)])
        size = min(size, reach.get(record.op, math.inf))
        s = clipped(record, rng.choice([0.0, *record.edges]) + rng.choice([-1, 1]) * size)
        if is_finite(value := exact(record, s, t)):
            assert holds(dispatch.enclosure(record.op, iv.point(s), iv.point(t)), value)


@each_record
def test_the_derivatives_hold_each_difference_quotient(record):
    tested = 0
    for a, b, y, (s, t), (u, v) in cases(record, 80):
        if dispatch.regularity(record.op, a, b) >= Regularity.SINGULAR:
            continue
        by_a, by_b = dispatch.derivatives(record.op, a, b, y)
        here = exact(record, clipped(record, s), t)
        if u != s:
            change = exact(record, clipped(record, u), t) - here
            assert holds(by_a, change / (mpmath.mpf(u) - s), 1e-25)
            tested += 1
        if v != t and record.arity == 2:
            change = exact(record, clipped(record, s), v) - here
            assert holds(by_b, change / (mpmath.mpf(v) - t), 1e-25)
    assert tested >= 5


@each_record
def test_where_it_is_smooth_both_derivatives_are_enclosed_and_tight_at_a_point(record):
    tested = 0
    for a, b, _, (s, t), _ in cases(record, 40):
        if dispatch.regularity(record.op, a, b) != Regularity.SMOOTH:
            continue
        orders = [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        values = [mpmath.diff(lambda u, v: exact(record, u, v), (s, t), n) for n in orders]
        for first, second in (a, b), (iv.point(s), iv.point(t)):
            known = record.op, first, second, dispatch.enclosure(record.op, first, second)
            slopes = dispatch.derivatives(*known)
            found = [*slopes, dispatch.second_derivative(*known, slopes[0])]
            found += dispatch.other_second_derivatives(*known, *slopes)
            assert all(holds(*pair, 1e-25) for pair in zip(found, values, strict=True))
        for enclosure, value in zip(found, values, strict=True):
            assert iv.width(enclosure) <= 1e-6 * (1 + abs(value))
        tested += 1
    assert tested >= 3


@each_record
def test_the_symbolic_derivative_is_right_or_refused(record):
    graph = Graph(2)
    right = graph.constant(3.0) if record.op is Op.INTEGER_POWER else record.arity - 1
    try:
        slope = Algebra(graph).derivative(graph.apply(record.op, 0, right), 0)
    except NoDerivativeError:
        return
    assert record.regularity is None
    s = clipped(record, 0.3) + 0.25
    expected = mpmath.diff(lambda u: exact(record, u, 3.0), s)
    assert GraphFunction(graph, [slope])(np.array([s, 3.0]))[0] == pytest.approx(float(expected))


@each_record
def test_the_preimages_keep_each_point_whose_value_is_kept(record):
    rng = random.Random(1)
    for a, b, y, (s, t), _ in cases(record, 120):
        if is_finite(value := exact(record, clipped(record, s), t)):
            below, above = (rng.choice([0, 0, rng.random(), math.inf]) for _ in range(2))
            kept = iv.intersect(y, iv.outward(float(value) - below, float(value) + above, 3e-16, 0))
            for_a, for_b = dispatch.preimages(record.op, a, b, kept)
            assert holds(for_a, s)
            assert holds(for_b, t)


@each_record
def test_the_shape_that_the_relaxation_assumes(record):
    for a, b, y, (s, t), (u, v) in cases(record, 60):
        s, u = sorted([s, u])
        v = t if record.relaxation is Relaxation.BY_CURVATURE else v
        middle = (mpmath.mpf(s) + u) / 2, (mpmath.mpf(t) + v) / 2
        values = [exact(record, *x) for x in ((s, t), middle, (u, v))]
        if not all(map(is_finite, values)) or s == u:
            continue
        bulge, half = values[0] - 2 * values[1] + values[2], middle[0] - s
        match record.relaxation:
            case Relaxation.BY_CURVATURE:
                slope = dispatch.derivatives(record.op, a, b, y)[0]
                curvature = dispatch.second_derivative(record.op, a, b, y, slope)
                assert holds(curvature, bulge / half**2, 1e-15)
            case Relaxation.LINEAR:
                assert abs(bulge) < 1e-30
            case Relaxation.CONVEX:
                assert bulge > -1e-30
            case Relaxation.NONE:
                pass
            case _:
                planes = {"MCCORMICK": Op.MULTIPLY, "NORM": Op.HYPOT, **Op.__members__}
                assert record.op is planes[record.relaxation.name]


@each_record
def test_the_lesser_entries(record):
    t = 3.0
    assert all(exact(record, s, t) == y for s, y in record.exact.items())
    if record.keeps_whole:
        assert all(exact(record, s, t) % 1 == 0 for s in (-2.0, 1.0, 2.0, 5.0))
    if record.is_whole:
        assert all(exact(record, s, t) % 1 == 0 for s in (-2.3, 0.5, 7.1))
    if record.commutes:
        assert exact(record, 0.3, 0.7) == exact(record, 0.7, 0.3)
    if record.overflows:
        with np.errstate(all="ignore"):
            assert np.isinf(record.evaluate(np.array([1e308, -1e308]), np.float64(1e308))).any()
    if record.library:
        module, _, name = record.library.rpartition(".")
        assert getattr({"numpy": np, "scipy.special": special}[module], name) is record.value


@pytest.mark.parametrize("condition", [iv.ZERO, iv.ONE, iv.ZERO_TO_ONE])
def test_the_branches_of_a_choice(condition):
    chosen, other = complex(1, 2), complex(5, 6)
    sides = (
        dispatch.enclosure(Op.WHEN, condition, chosen),
        dispatch.enclosure(Op.UNLESS, condition, other),
    )
    y = dispatch.enclosure(Op.EITHER, *sides)
    assert y == {iv.ZERO: other, iv.ONE: chosen, iv.ZERO_TO_ONE: complex(1, 6)}[condition]
    by_condition, by_chosen = dispatch.derivatives(Op.WHEN, condition, chosen, sides[0])
    assert by_chosen == condition
    assert by_condition == (iv.ENTIRE if condition == iv.ZERO_TO_ONE else iv.ZERO)
    if condition == iv.ZERO_TO_ONE:
        low = complex(1, 1.5)
        assert dispatch.preimages(Op.EITHER, *sides, low) == (low, iv.ENTIRE)
        assert dispatch.preimages(Op.WHEN, condition, chosen, low) == (iv.ONE, low)


FUNCTIONS = {
    Op.SQRT: np.sqrt,
    Op.POWER: lambda a: a**1.5,
    Op.X_LOG_X: lambda a: special.xlogy(a, a),
}


def verdict(function, bounds, **keywords):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            result = ls.minimize(lambda x: function(x[0]), [bounds], atol=1e-6, **keywords)
    except ls.ObjectiveError:
        return "refused"
    return pytest.approx(result.fun, abs=1e-5) if result.success else result.status


@pytest.mark.parametrize(
    ("record", "edge"),
    [(record, edge) for record in RECORDS.values() for edge in record.edges],
    ids=lambda each: getattr(each, "name", each),
)
def test_an_inactive_constraint_changes_no_verdict(record, edge):
    function = FUNCTIONS.get(record.op, record.value)
    inward = 1 if edge == record.domain.real else -1
    inactive = NonlinearConstraint(lambda x: x[0] ** 2, -np.inf, 100)
    for beyond, expected in (0.5, "refused"), (0.01, "refused"), (-0.01, None):
        bounds = sorted([edge - inward * beyond, edge + inward * (0.9 if record.edges[1:] else 3)])
        expected = expected or function(np.linspace(*bounds, 10_001)).min()
        assert verdict(function, bounds) == expected
        assert verdict(function, bounds, constraints=inactive) == expected


@pytest.mark.parametrize("function", [special.erfinv, special.ndtri])
def test_the_inverse_error_functions_in_an_objective_a_constraint_and_a_fit(function):
    x = np.linspace(1e-9, 1 - 1e-9, 400_001)
    alone = ls.minimize(lambda x: (function(x[0]) - 1) ** 2 + np.sin(9 * x[0]), [(0, 1)], atol=1e-7)
    best = ((function(x) - 1) ** 2 + np.sin(9 * x)).min()
    assert alone.success
    assert best - 1e-6 < alone.bound <= best

    limit = NonlinearConstraint(
        lambda x: function(x[0]) + function(x[1]), -np.inf, 2 * function(0.8)
    )
    held = ls.maximize(lambda x: x[0] + x[1], [(0.5, 1), (0.5, 1)], constraints=limit, atol=1e-5)
    assert held.success
    assert 1.6 <= held.bound < 1.6001

    shares = np.linspace(0.1, 0.9, 500)
    data = function(0.7 * shares)
    fit = ls.minimize(
        lambda x: np.sum((function(x[0] * shares) - data) ** 2), [(0.2, 1)], atol=1e-6
    )
    assert fit.success
    assert fit.x == pytest.approx([0.7], abs=1e-3)
