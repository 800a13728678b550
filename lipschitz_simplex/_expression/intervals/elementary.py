"""Enclosures of the elementary functions over an interval.

The C library's functions are not correctly rounded. They are trusted to within `LIBRARY_ERROR`,
eight units in the last place, where common libraries state one or two.

A function with a restricted domain is applied to its argument clipped to that domain. That
continuous extension equals the function wherever the function is defined.
"""

import math
from math import inf, pi

from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    HUGE,
    NONNEGATIVE,
    ONE,
    TINY,
    ULP,
    UNIT,
    Interval,
    absolute,
    clamp,
    greatest,
    hi,
    hull,
    intersect,
    least,
    lo,
    magnitude,
    mignitude,
    multiply,
    outward,
    point,
)
from lipschitz_simplex._jit import subkernel

LIBRARY_ERROR = 8 * ULP
AT_LEAST_ONE = complex(1.0, inf)
LEAST_X_LOG_X = -0.3678794411714424  # just below -1/e


@subkernel
def _between(lower: float, upper: float) -> Interval:
    """Enclose the exact values of two results from the C library."""
    return outward(lower, upper, LIBRARY_ERROR, TINY)


@subkernel
def _nonnegative(lower: float, upper: float) -> Interval:
    return intersect(_between(lower, upper), NONNEGATIVE)


@subkernel
def _odd(a: Interval, lower: float, upper: float) -> Interval:
    """As `_between`, for a function that has the sign of its argument."""
    signs = complex(0.0 if lo(a) >= 0.0 else -inf, 0.0 if hi(a) <= 0.0 else inf)
    return intersect(_between(lower, upper), signs)


@subkernel
def _signed_power(x: float, exponent: int) -> float:
    """By repeated squaring, which errs by less than `exponent` roundings."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= x
        x *= x
        exponent >>= 1
    return result


@subkernel
def integer_power(a: Interval, exponent: int) -> Interval:
    if exponent == 0:
        return ONE
    base = a if exponent & 1 else absolute(a)
    lower, upper = _signed_power(lo(base), exponent), _signed_power(hi(base), exponent)
    result = outward(lower, upper, exponent * ULP, TINY)
    return intersect(result, NONNEGATIVE) if lo(base) >= 0.0 else result


@subkernel
def sqrt(a: Interval) -> Interval:
    a = clamp(a, NONNEGATIVE)
    return outward(math.sqrt(lo(a)), math.sqrt(hi(a)), ULP, 0.0)


@subkernel
def hypot(a: Interval, b: Interval) -> Interval:
    nearest = math.hypot(mignitude(a), mignitude(b))
    return _nonnegative(nearest, math.hypot(magnitude(a), magnitude(b)))


@subkernel
def exp(a: Interval) -> Interval:
    return _nonnegative(math.exp(lo(a)), math.exp(hi(a)))


@subkernel
def log(a: Interval) -> Interval:
    a = clamp(a, NONNEGATIVE)
    return outward(math.log(lo(a)), math.log(hi(a)), LIBRARY_ERROR, 0.0)


@subkernel
def power(base: Interval, exponent: Interval) -> Interval:
    return exp(multiply(exponent, log(base)))


@subkernel
def x_log_x(a: Interval) -> Interval:
    """x log x, with its limit 0 at 0. It is convex, and least at 1/e."""
    a = clamp(a, NONNEGATIVE)
    left, right = point(lo(a)), point(least(hi(a), HUGE))
    ends = hull(multiply(left, log(left)), multiply(right, log(right)))
    if lo(a) < 0.36787945 and hi(a) > 0.36787944:
        return complex(LEAST_X_LOG_X, hi(ends))
    return ends


@subkernel
def _may_reach(a: Interval, phase: float, period: float) -> bool:
    """Whether phase + k * period may lie in `a` for a whole k; in doubt, yes."""
    first, last = (lo(a) - phase) / period, (hi(a) - phase) / period
    doubt = LIBRARY_ERROR * (1.0 + greatest(-first, last))
    if not last - first + doubt < 1.0:
        return True
    return math.floor(last + doubt) >= first - doubt


@subkernel
def _wave(a: Interval, left: float, right: float, crest: float) -> Interval:
    """A sine wave with these values at the ends of `a`, and a maximum at `crest`."""
    lower = -1.0 if _may_reach(a, crest + pi, 2 * pi) else least(left, right)
    upper = 1.0 if _may_reach(a, crest, 2 * pi) else greatest(left, right)
    return intersect(_between(lower, upper), UNIT)


@subkernel
def sin(a: Interval) -> Interval:
    left = math.sin(lo(a))
    return _wave(a, left, left if lo(a) == hi(a) else math.sin(hi(a)), pi / 2)


@subkernel
def cos(a: Interval) -> Interval:
    left = math.cos(lo(a))
    return _wave(a, left, left if lo(a) == hi(a) else math.cos(hi(a)), 0.0)


@subkernel
def tan(a: Interval) -> Interval:
    if _may_reach(a, pi / 2, pi):
        return ENTIRE
    return _between(math.tan(lo(a)), math.tan(hi(a)))


@subkernel
def arcsin(a: Interval) -> Interval:
    a = clamp(a, UNIT)
    return _odd(a, math.asin(lo(a)), math.asin(hi(a)))


@subkernel
def arccos(a: Interval) -> Interval:
    a = clamp(a, UNIT)
    return _nonnegative(math.acos(hi(a)), math.acos(lo(a)))


@subkernel
def arctan(a: Interval) -> Interval:
    return _odd(a, math.atan(lo(a)), math.atan(hi(a)))


@subkernel
def sinh(a: Interval) -> Interval:
    return _odd(a, math.sinh(lo(a)), math.sinh(hi(a)))


@subkernel
def cosh(a: Interval) -> Interval:
    return intersect(_between(math.cosh(mignitude(a)), math.cosh(magnitude(a))), AT_LEAST_ONE)


@subkernel
def tanh(a: Interval) -> Interval:
    return intersect(_odd(a, math.tanh(lo(a)), math.tanh(hi(a))), UNIT)


@subkernel
def arcsinh(a: Interval) -> Interval:
    return _odd(a, math.asinh(lo(a)), math.asinh(hi(a)))


@subkernel
def arccosh(a: Interval) -> Interval:
    a = clamp(a, AT_LEAST_ONE)
    return _nonnegative(math.acosh(lo(a)), math.acosh(hi(a)))


@subkernel
def arctanh(a: Interval) -> Interval:
    a = clamp(a, UNIT)
    return _odd(a, math.atanh(lo(a)), math.atanh(hi(a)))


@subkernel
def erf(a: Interval) -> Interval:
    return intersect(_odd(a, math.erf(lo(a)), math.erf(hi(a))), UNIT)
