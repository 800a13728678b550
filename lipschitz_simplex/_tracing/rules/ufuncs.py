"""The ufuncs of NumPy and SciPy on real scalars, in terms of the operations of the graph."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.operations import RECORDS
from lipschitz_simplex._tracing.values.base import note_method
from lipschitz_simplex._tracing.values.logic import (
    choose,
    ends,
    is_missing,
    keeping_nan,
    may_be_below,
    may_rest_at,
)
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import OPERATIONS, RULES, within


def _unary(op: Op) -> Callable[[Symbol], Symbol]:
    return lambda a: a.apply(op)


def _symmetric(op: Op, neutral: float) -> Callable[[Any, Any], Any]:
    def rule(a: Any, b: Any) -> Any:
        symbol, other = (a, b) if type(a) is Symbol else (b, a)
        if type(other) is not Symbol and (other == neutral or other != other):
            return symbol if other == neutral else math.nan
        return symbol.apply(op, other)

    return rule


def _skipping_nan(extreme: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: choose(is_missing(a), b, choose(is_missing(b), a, extreme(a, b)))


def finite(rule: Callable[..., Any]) -> Callable[..., Any]:
    """For a formula that does not hold if a plain operand is infinite."""
    return lambda *operands: (
        NotImplemented
        if any(type(x) is not Symbol and math.isinf(x) for x in operands)
        else rule(*operands)
    )


def _away_from_poles(rule: Callable[..., Any], count: int) -> Callable[..., Any]:
    """For a quotient of gamma functions, whose poles cancel where a first operand is negative."""

    def has_pole(x: Any) -> bool:
        return (
            may_rest_at(x, math.floor(min(ends(x)[1], -1)))
            if type(x) is Symbol
            else x < 0 and x % 1 == 0
        )

    return finite(
        lambda *operands: (
            NotImplemented if any(map(has_pole, operands[:count])) else rule(*operands)
        )
    )


def _constant(like: Symbol, value: Any) -> Symbol:
    """The value as a symbol, so that what is computed from it is enclosed and not rounded."""
    if type(value) is Symbol:
        return value
    return Symbol(like.recorder, like.recorder.graph.constant(float(value)))


def _x_log_y(x: Any, y: Any) -> Any:
    """Where x is 0 the result is 0, and the logarithm must not be taken."""
    if type(x) is not Symbol:
        return x * np.log(y) if x else keeping_nan(0.0, y)
    if type(y) is Symbol and x.node == y.node:
        return x.apply(Op.X_LOG_X)
    has_zeros = x.recorder.graph.rows[x.node] and ends(x)[0] <= 0 and may_rest_at(y, 0)
    if has_zeros or (may_rest_at(x, 0) and (ends(y)[0] <= 0 or may_rest_at(y, math.inf))):
        y = choose(x == 0, keeping_nan(1.0, y), y)
    return x * np.log(y)


def _sign(a: Any) -> Any:
    return _by_sign(a, -1.0, 0.0)


def _by_sign(a: Any, below: Any, at_zero: Any) -> Any:
    return keeping_nan(choose(a > 0, 1.0, choose(a < 0, below, at_zero)), a)


def _quotient(a: Any, b: Any) -> Any:
    """Between whole numbers an extra half changes nothing, but keeps 6 // 3 clear of the jump."""
    symbol = a if type(a) is Symbol else b
    nodes = symbol.node_of(a), symbol.node_of(b)
    if all(node is not None and symbol.recorder.graph.is_whole(node) for node in nodes):
        return np.floor((a + 0.5 * np.sign(b)) / b)
    return np.floor(a / b)


def _remainder(a: Any, b: Any) -> Any:
    """Clipping changes no value, but keeps the enclosure over many periods tight."""
    rest = a - b * _quotient(a, b)
    return rest if type(b) is Symbol else np.clip(rest, min(b, 0), max(b, 0))


def _truncated_remainder(a: Any, b: Any) -> Any:
    rest = a - b * np.trunc(a / b)
    return choose(b == 0, math.nan, rest) if may_rest_at(b, 0) else rest


def _cube_root(a: Symbol) -> Any:
    third = 1 / _constant(a, 3)
    return choose(a < 0, -((-a) ** third), a**third)


def _arctan2(y: Any, x: Any) -> Any:
    if type(y) is not Symbol and y != y:
        return math.nan
    return _constant(x, y).apply(Op.ARCTAN2, x)


def log_gamma(a: Any) -> Any:
    """log |gamma|, by Euler's reflection formula where the argument is negative."""
    if type(a) is not Symbol:
        return math.lgamma(a) if a > 0 or a % 1 else math.inf
    note_method(a)
    reflected = np.log(math.pi / abs(np.sin(math.pi * a))) - (1 - a).apply(Op.LOG_GAMMA)
    return choose(a < 0, reflected, a.apply(Op.LOG_GAMMA))


def _gamma(a: Any, power: int = 1) -> Any:
    """gamma(a), or with power -1 its reciprocal."""
    if type(a) is not Symbol:
        return math.gamma(a) ** power if a > 0 or a % 1 else math.inf**power
    note_method(a)
    wave = (math.pi / np.sin(math.pi * a)) if power > 0 else np.sin(math.pi * a) / math.pi
    reflected = wave * np.exp(-power * (1 - a).apply(Op.LOG_GAMMA))
    return choose(a < 0, reflected, np.exp(power * a.apply(Op.LOG_GAMMA)))


def log_beta(a: Any, b: Any) -> Any:
    return log_gamma(a) + log_gamma(b) - log_gamma(a + b)


def _normal_cdf(a: Symbol) -> Any:
    """By erfc, which is accurate far into the lower tail."""
    note_method(a)
    return 0.5 * (a / -np.sqrt(_constant(a, 2))).apply(Op.ERFC)


def _log_normal_cdf(a: Symbol) -> Any:
    """Where the cdf underflows, by its asymptotic series (DLMF 7.12.1)."""

    def tail(a: Any) -> Any:
        terms = functools.reduce(
            lambda rest, k: 1 - (2 * k - 1) / (a * a) * rest, range(9, 0, -1), 1.0
        )
        return -0.5 * a * a - np.log(-math.sqrt(2 * math.pi) * a) + np.log(terms)

    if not may_be_below(a, -37):
        return np.log(_normal_cdf(a))
    return glued(a, -30.0, tail, lambda a: np.log(_normal_cdf(a)))


def glued(a: Any, joint: float, below: Callable[[Any], Any], above: Callable[[Any], Any]) -> Any:
    """A function that has one formula up to the joint and another beyond it, without a jump."""
    least, most = ends(a)
    if most <= joint or least >= joint:
        return below(a) if most <= joint else above(a)
    return below(np.minimum(a, joint)) - below(joint) + above(np.maximum(a, joint))


def unless_negative(result: Any, otherwise: float, *operands: Any) -> Any:
    for operand in operands:
        result = choose(operand < 0, otherwise, result) if may_be_below(operand, 0) else result
    return result


def _log_add_exp(a: Any, b: Any) -> Any:
    if any(type(x) is not Symbol and x == -math.inf for x in (a, b)):
        return a if type(a) is Symbol else b
    return _maximum(a, b) + np.log1p(np.exp(-abs(a - b)))


def _huber(delta: Any, r: Any) -> Any:
    inner = np.minimum(abs(r), delta)
    return unless_negative(
        0.5 * inner * inner + delta * np.maximum(abs(r) - delta, 0.0), math.inf, delta
    )


_minimum, _maximum = _symmetric(Op.MINIMUM, math.inf), _symmetric(Op.MAXIMUM, -math.inf)

RULES |= {record.library: _unary(record.op) for record in RECORDS.values() if record.library}
RULES |= within(
    "numpy",
    {
        "absolute fabs": abs,
        "positive conjugate": operator.pos,
        "power float_power": finite(operator.pow),
        "radians deg2rad": lambda a: a * (math.pi / 180),
        "degrees rad2deg": lambda a: a * (180 / math.pi),
        "add": operator.add,
        "subtract": operator.sub,
        "multiply": operator.mul,
        "divide": operator.truediv,
        "negative": operator.neg,
        "minimum": _minimum,
        "maximum": _maximum,
        "fmin": _skipping_nan(_minimum),
        "fmax": _skipping_nan(_maximum),
        "sqrt": lambda a: a**0.5,
        "cbrt": _cube_root,
        "square": lambda a: a * a,
        "reciprocal": lambda a: 1 / a,
        "hypot": _symmetric(Op.HYPOT, math.nan),
        "arctan2": _arctan2,
        "clip": lambda a, low, high: np.minimum(np.maximum(a, low), high),
        "exp2": lambda a: 2.0**a,
        "expm1": lambda a: np.exp(a) - 1,
        "log1p": lambda a: np.log(1 + a),
        "log2": lambda a: np.log(a) / _constant(a, 2).apply(Op.LOG),
        "log10": lambda a: np.log(a) / _constant(a, 10).apply(Op.LOG),
        "logaddexp": _log_add_exp,
        "floor": lambda a: math.floor(a).cast(np.float64),
        "ceil": lambda a: math.ceil(a).cast(np.float64),
        "trunc": lambda a: a.truncated().cast(np.float64),
        "floor_divide": finite(_quotient),
        "remainder": finite(_remainder),
        "fmod": finite(_truncated_remainder),
        "sign": _sign,
        "signbit": lambda a: a < 0,
        "copysign": lambda a, b: choose(np.signbit(b), -abs(a), abs(a)),
        "heaviside": lambda a, at_zero: _by_sign(a, 0.0, at_zero),
    },
)
RULES |= within(
    "scipy.special",
    {
        "erfc": lambda a: 1 - a.apply(Op.ERF),
        "ndtr": _normal_cdf,
        "log_ndtr": _log_normal_cdf,
        "expit": lambda a: 1 / (1 + np.exp(-a)),
        "log_expit": lambda a: -_log_add_exp(0.0, -a),
        "logit": lambda a: np.log(a) - np.log(1 - a),
        "entr": lambda a: unless_negative(-a.apply(Op.X_LOG_X), -math.inf, a),
        "xlogy": _x_log_y,
        "xlog1py": lambda x, y: _x_log_y(x, 1 + y),
        "rel_entr": lambda x, y: unless_negative(_x_log_y(x, x) - _x_log_y(x, y), math.inf, x, y),
        "kl_div": lambda x, y: unless_negative(
            _x_log_y(x, x) - _x_log_y(x, y) - x + y, math.inf, x, y
        ),
        "binom": _away_from_poles(
            lambda n, k: _gamma(n + 1) * _gamma(k + 1, -1) * _gamma(n - k + 1, -1), 1
        ),
        "gammaln": log_gamma,
        "gamma": _gamma,
        "rgamma": lambda a: _gamma(a, -1),
        "betaln": _away_from_poles(log_beta, 2),
        "beta": _away_from_poles(lambda a, b: _gamma(a) * _gamma(b) * _gamma(a + b, -1), 2),
        "huber": finite(_huber),
        "cbrt": _cube_root,
        **{name: RULES[f"numpy.{name}"] for name in ("expm1", "log1p", "exp2")},
        "exp10": lambda a: 10.0**a,
    },
)
OPERATIONS |= {record.library for record in RECORDS.values() if record.library}
OPERATIONS |= {
    f"numpy.{name}"
    for name in (
        "add",
        "subtract",
        "multiply",
        "divide",
        "negative",
        "power",
        "square",
        "sqrt",
        "absolute",
        "fabs",
        "minimum",
        "maximum",
    )
}
