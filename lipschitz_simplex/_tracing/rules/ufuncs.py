"""The ufuncs of NumPy and SciPy on real scalars, in terms of the operations of the graph."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from lipschitz_simplex._expression.graph.integers import is_whole
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._tracing.values.base import note_method
from lipschitz_simplex._tracing.values.logic import choose
from lipschitz_simplex._tracing.values.symbols import Symbol
from lipschitz_simplex._tracing.values.tables import RULES, within

_ELEMENTARY = [op for op in Op if Op.EXP <= op < Op.ERF and op != Op.X_LOG_X]


def _unary(op: Op) -> Callable[[Symbol], Symbol]:
    return lambda a: a.apply(op)


def _symmetric(op: Op, neutral: float, skips_nan: bool = False) -> Callable[[Any, Any], Any]:
    def rule(a: Any, b: Any) -> Any:
        symbol, other = (a, b) if type(a) is Symbol else (b, a)
        if type(other) is not Symbol and (other == neutral or other != other):
            return symbol if other == neutral or skips_nan else math.nan
        return symbol.apply(op, other)

    return rule


def _constant(like: Symbol, value: Any) -> Symbol:
    """The value as a symbol, so that what is computed from it is enclosed and not rounded."""
    if type(value) is Symbol:
        return value
    return Symbol(like.recorder, like.recorder.graph.constant(float(value)))


def _x_log_y(x: Any, y: Any) -> Any:
    if type(x) is not Symbol:
        return x * np.log(y) if x else 0.0
    return x.apply(Op.X_LOG_X) if type(y) is Symbol and x.node == y.node else x * np.log(y)


def _sign(a: Any) -> Any:
    return choose(a > 0, 1.0, choose(a < 0, -1.0, 0.0))


def _quotient(a: Any, b: Any) -> Any:
    """Between whole numbers an extra half changes nothing, but keeps 6 // 3 clear of the jump."""
    symbol = a if type(a) is Symbol else b
    nodes = symbol.node_of(a), symbol.node_of(b)
    if all(node is not None and is_whole(symbol.recorder.graph, node) for node in nodes):
        return _with_kind(np.floor((a + 0.5 * np.sign(b)) / b), a, b)
    return np.floor(a / b)


def _with_kind(result: Any, *operands: Any) -> Any:
    """Integers give an integer, which may serve as an index."""
    kinds = {x.kind if type(x) is Symbol else type(x) for x in operands}
    if type(result) is Symbol and kinds <= {int, np.int64}:
        return Symbol(result.recorder, result.node, np.int64)
    return result


def _remainder(a: Any, b: Any) -> Any:
    """Clipping changes no value, but keeps the enclosure over many periods tight."""
    rest = a - b * _quotient(a, b)
    rest = rest if type(b) is Symbol else np.clip(rest, min(b, 0), max(b, 0))
    return _with_kind(rest, a, b)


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


def _log_add_exp(a: Any, b: Any) -> Any:
    if any(type(x) is not Symbol and x == -math.inf for x in (a, b)):
        return a if type(a) is Symbol else b
    return _maximum(a, b) + np.log1p(np.exp(-abs(a - b)))


def _huber(delta: Any, r: Any) -> Any:
    inner = np.minimum(abs(r), delta)
    return 0.5 * inner * inner + delta * np.maximum(abs(r) - delta, 0.0)


_minimum, _maximum = _symmetric(Op.MINIMUM, math.inf), _symmetric(Op.MAXIMUM, -math.inf)

RULES |= within(
    "numpy",
    {
        **{op.name.lower(): _unary(op) for op in [*_ELEMENTARY, Op.RINT]},
        "absolute fabs": abs,
        "positive conjugate": operator.pos,
        "power float_power": operator.pow,
        "radians deg2rad": lambda a: a * (math.pi / 180),
        "degrees rad2deg": lambda a: a * (180 / math.pi),
        "add": operator.add,
        "subtract": operator.sub,
        "multiply": operator.mul,
        "divide": operator.truediv,
        "negative": operator.neg,
        "minimum": _minimum,
        "maximum": _maximum,
        "fmin": _symmetric(Op.MINIMUM, math.inf, skips_nan=True),
        "fmax": _symmetric(Op.MAXIMUM, -math.inf, skips_nan=True),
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
        "floor_divide": _quotient,
        "remainder": _remainder,
        "fmod": lambda a, b: a - b * np.trunc(a / b),
        "sign": _sign,
        "signbit": lambda a: a < 0,
        "copysign": lambda a, b: choose(np.signbit(b), -abs(a), abs(a)),
        "heaviside": lambda a, at_zero: choose(a > 0, 1.0, choose(a < 0, 0.0, at_zero)),
    },
)
RULES |= within(
    "scipy.special",
    {
        "erf": _unary(Op.ERF),
        "erfc": lambda a: 1 - a.apply(Op.ERF),
        "ndtr": _normal_cdf,
        "log_ndtr": lambda a: np.log(_normal_cdf(a)),
        "expit": lambda a: 1 / (1 + np.exp(-a)),
        "log_expit": lambda a: -_log_add_exp(0.0, -a),
        "logit": lambda a: np.log(a) - np.log(1 - a),
        "entr": lambda a: -a.apply(Op.X_LOG_X),
        "xlogy": _x_log_y,
        "xlog1py": lambda x, y: _x_log_y(x, 1 + y),
        "rel_entr": lambda x, y: _x_log_y(x, x) - _x_log_y(x, y),
        "kl_div": lambda x, y: _x_log_y(x, x) - _x_log_y(x, y) - x + y,
        "binom": lambda n, k: _gamma(n + 1) * _gamma(k + 1, -1) * _gamma(n - k + 1, -1),
        "gammaln": log_gamma,
        "loggamma": _unary(Op.LOG_GAMMA),
        "gamma": _gamma,
        "rgamma": lambda a: _gamma(a, -1),
        "betaln": log_beta,
        "beta": lambda a, b: _gamma(a) * _gamma(b) * _gamma(a + b, -1),
        "huber": _huber,
        "cbrt": _cube_root,
        **{name: RULES[f"numpy.{name}"] for name in ("expm1", "log1p", "exp2")},
        "exp10": lambda a: 10.0**a,
    },
)
