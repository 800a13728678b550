"""The first and second derivatives of each operation.

`a` and `b` enclose the operands, and `value` the result. A derivative's enclosure holds every
difference quotient over `a` and `b`, and at a kink both one-sided derivatives, even when the
kink is only at an end of the interval. Across a jump it is therefore unbounded.
"""

from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.intervals import elementary, jumps, special
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    ONE,
    UNIT,
    ZERO,
    ZERO_TO_ONE,
    Interval,
    add,
    divide,
    hi,
    hull,
    intersect,
    lo,
    multiply,
    negate,
    reciprocal,
    scale,
    square,
    subtract,
)
from lipschitz_simplex._expression.intervals.smoothness import clearance
from lipschitz_simplex._jit import subkernel

MINUS_ONE = complex(-1.0, -1.0)
TWO = complex(2.0, 2.0)
TWO_OVER_ROOT_PI = complex(1.1283791670955123, 1.1283791670955128)


@subkernel
def derivatives(op: int, a: Interval, b: Interval, value: Interval) -> tuple[Interval, Interval]:
    """Enclose the derivatives of op(a, b) by a and by b."""
    match op:
        case Op.ADD:
            return ONE, ONE
        case Op.SUBTRACT:
            return ONE, MINUS_ONE
        case Op.NEGATE:
            return MINUS_ONE, ZERO
        case Op.SQUARE:
            return add(a, a), ZERO
        case Op.MULTIPLY:
            return b, a
        case Op.MINIMUM:
            return _is_less(a, b), _is_less(b, a)
        case Op.MAXIMUM:
            return _is_less(b, a), _is_less(a, b)
    if op == Op.HYPOT:
        return _cosine(a, value), _cosine(b, value)
    if op == Op.ARCTAN2:
        return special.arctan2_slopes(a, b, value)
    if Op.LESS <= op <= Op.EITHER:
        return jumps.derivatives(op, a, value)
    by_a, by_b = _derivative_by_left(op, a, b, value), ZERO
    if op == Op.POWER:
        by_b = multiply(value, elementary.log(a))
    if clearance(op, a) < 0.0:  # flat where the argument is clipped
        by_a = hull(by_a, ZERO)
    return by_a, by_b


@subkernel
def _derivative_by_left(op: int, a: Interval, b: Interval, value: Interval) -> Interval:
    match op:
        case Op.ABS:
            return ONE if lo(a) > 0.0 else MINUS_ONE if hi(a) < 0.0 else UNIT
        case Op.POWER:
            return multiply(b, elementary.power(a, subtract(b, ONE)))
        case Op.INTEGER_POWER:
            return multiply(b, elementary.integer_power(a, int(lo(b)) - 1))
        case Op.RECIPROCAL:
            return negate(square(value))
        case Op.SQRT:
            return reciprocal(add(value, value))
        case Op.EXP:
            return value
        case Op.LOG:
            return reciprocal(a)
        case Op.X_LOG_X:
            return add(elementary.log(a), ONE)
        case Op.SIN:
            return elementary.cos(a)
        case Op.COS:
            return negate(elementary.sin(a))
        case Op.TAN:
            return add(ONE, square(value))
        case Op.ARCSIN:
            return _inverse_root(subtract(ONE, square(a)))
        case Op.ARCCOS:
            return negate(_inverse_root(subtract(ONE, square(a))))
        case Op.ARCTAN:
            return reciprocal(add(ONE, square(a)))
        case Op.SINH:
            return elementary.cosh(a)
        case Op.COSH:
            return elementary.sinh(a)
        case Op.TANH:
            return square(reciprocal(elementary.cosh(a)))
        case Op.ARCSINH:
            return _inverse_root(add(square(a), ONE))
        case Op.ARCCOSH:
            return _inverse_root(subtract(square(a), ONE))
        case Op.ARCTANH:
            return reciprocal(subtract(ONE, square(a)))
        case Op.ERF:
            return multiply(TWO_OVER_ROOT_PI, elementary.exp(negate(square(a))))
        case Op.ERFC:
            return negate(multiply(TWO_OVER_ROOT_PI, elementary.exp(negate(square(a)))))
        case Op.LOG_GAMMA:
            return special.digamma(a)
        case Op.SINC:
            return special.sinc_slope(a, value)
    return ENTIRE  # fmt: skip


@subkernel
def _is_less(a: Interval, b: Interval) -> Interval:
    return ONE if hi(a) < lo(b) else ZERO if hi(b) < lo(a) else ZERO_TO_ONE


@subkernel
def _cosine(side: Interval, length: Interval) -> Interval:
    return intersect(divide(side, length), UNIT) if lo(length) > 0.0 else UNIT


@subkernel
def _inverse_root(a: Interval) -> Interval:
    return reciprocal(elementary.sqrt(a))


@subkernel
def second_derivative(
    op: int, a: Interval, b: Interval, value: Interval, slope: Interval
) -> Interval:
    """Enclose the second derivative of a smooth op(a, b) by a, given the first, `slope`."""
    match op:
        case Op.SQUARE:
            return TWO
        case Op.HYPOT:
            return divide(subtract(ONE, square(slope)), value)
        case Op.POWER:
            return _falling(b, elementary.power(a, subtract(b, TWO)))
        case Op.INTEGER_POWER:
            return _falling(b, elementary.integer_power(a, int(lo(b)) - 2))
        case Op.RECIPROCAL:
            return scale(-2.0, multiply(value, slope))
        case Op.SQRT:
            return scale(-2.0, _cube(slope))
        case Op.EXP | Op.SINH | Op.COSH:
            return value
        case Op.LOG:
            return negate(square(slope))
        case Op.X_LOG_X:
            return reciprocal(a)
        case Op.SIN | Op.COS:
            return negate(value)
        case Op.TAN:
            return scale(2.0, multiply(value, slope))
        case Op.ARCSIN | Op.ARCCOS:
            return multiply(a, _cube(slope))
        case Op.ARCTAN:
            return scale(-2.0, multiply(a, square(slope)))
        case Op.TANH:
            return scale(-2.0, multiply(value, slope))
        case Op.ARCSINH | Op.ARCCOSH:
            return negate(multiply(a, _cube(slope)))
        case Op.ARCTANH:
            return scale(2.0, multiply(a, square(slope)))
        case Op.ERF | Op.ERFC:
            return scale(-2.0, multiply(a, slope))
        case Op.ARCTAN2:
            return scale(-2.0, divide(multiply(a, slope), add(square(a), square(b))))
        case Op.LOG_GAMMA:
            return special.trigamma(a)
        case Op.SINC:
            return special.sinc_curvature(a, value, slope)
    return ZERO  # fmt: skip


@subkernel
def other_second_derivatives(
    op: int, a: Interval, b: Interval, value: Interval, by_a: Interval, by_b: Interval
) -> tuple[Interval, Interval]:
    """Enclose the second derivatives of a smooth op(a, b) by a and b, and twice by b."""
    if op == Op.MULTIPLY:
        return ONE, ZERO
    if op == Op.HYPOT:
        return divide(negate(multiply(by_a, by_b)), value), divide(square(by_a), value)
    if op == Op.POWER:
        logarithm = elementary.log(a)
        mixed = multiply(elementary.power(a, subtract(b, ONE)), add(ONE, multiply(b, logarithm)))
        return mixed, multiply(value, square(logarithm))
    if op == Op.ARCTAN2:
        return subtract(square(by_b), square(by_a)), scale(-2.0, multiply(by_a, by_b))
    return ZERO, ZERO


@subkernel
def _falling(exponent: Interval, rest: Interval) -> Interval:
    return multiply(multiply(exponent, subtract(exponent, ONE)), rest)


@subkernel
def _cube(a: Interval) -> Interval:
    return multiply(a, square(a))
