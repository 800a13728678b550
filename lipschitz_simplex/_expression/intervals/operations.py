"""What the kernels know about each operation: its value, its derivatives and its domain."""

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.intervals import elementary, jumps, special
from lipschitz_simplex._expression.intervals.arithmetic import (
    ZERO_TO_ONE,
    Interval,
    absolute,
    add,
    lo,
    maximum,
    minimum,
    multiply,
    negate,
    reciprocal,
    square,
    subtract,
)
from lipschitz_simplex._expression.intervals.slopes import (
    MINUS_ONE,
    TWO,
    derivatives,
    other_second_derivatives,
    second_derivative,
)
from lipschitz_simplex._expression.intervals.smoothness import Regularity, regularity
from lipschitz_simplex._jit import subkernel

__all__ = [
    "MINUS_ONE",
    "TWO",
    "ZERO_TO_ONE",
    "Regularity",
    "derivatives",
    "evaluate",
    "other_second_derivatives",
    "regularity",
    "second_derivative",
]


@subkernel
def evaluate(op: int, a: Interval, b: Interval) -> Interval:
    """Enclose op(a, b)."""
    match op:
        case Op.ADD:
            return add(a, b)
        case Op.SUBTRACT:
            return subtract(a, b)
        case Op.NEGATE:
            return negate(a)
        case Op.SQUARE:
            return square(a)
        case Op.MULTIPLY:
            return multiply(a, b)
        case Op.MINIMUM:
            return minimum(a, b)
        case Op.MAXIMUM:
            return maximum(a, b)
        case Op.ABS:
            return absolute(a)
        case Op.HYPOT:
            return elementary.hypot(a, b)
        case Op.POWER:
            return elementary.power(a, b)
        case Op.INTEGER_POWER:
            return elementary.integer_power(a, int(lo(b)))
        case Op.RECIPROCAL:
            return reciprocal(a)
        case Op.SQRT:
            return elementary.sqrt(a)
        case Op.EXP:
            return elementary.exp(a)
        case Op.LOG:
            return elementary.log(a)
        case Op.X_LOG_X:
            return elementary.x_log_x(a)
        case Op.SIN:
            return elementary.sin(a)
        case Op.COS:
            return elementary.cos(a)
        case Op.TAN:
            return elementary.tan(a)
        case Op.ARCSIN:
            return elementary.arcsin(a)
        case Op.ARCCOS:
            return elementary.arccos(a)
        case Op.ARCTAN:
            return elementary.arctan(a)
        case Op.SINH:
            return elementary.sinh(a)
        case Op.COSH:
            return elementary.cosh(a)
        case Op.TANH:
            return elementary.tanh(a)
        case Op.ARCSINH:
            return elementary.arcsinh(a)
        case Op.ARCCOSH:
            return elementary.arccosh(a)
        case Op.ARCTANH:
            return elementary.arctanh(a)
        case Op.ERF:
            return elementary.erf(a)
        case Op.ARCTAN2:
            return special.arctan2(a, b)
        case Op.ERFC:
            return special.erfc(a)
        case Op.LOG_GAMMA:
            return special.log_gamma(a)
        case Op.SINC:
            return special.sinc(a)
    return jumps.evaluate(op, a, b)  # fmt: skip
