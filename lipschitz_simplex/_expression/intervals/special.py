"""Enclosures of arctan2, erfc, log gamma and sinc, and of those derivatives that take some work."""

import math
from math import inf, pi

from lipschitz_simplex._expression.intervals import elementary
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    NONNEGATIVE,
    TINY,
    ULP,
    Interval,
    add,
    divide,
    greatest,
    hi,
    intersect,
    least,
    lo,
    magnitude,
    mignitude,
    multiply,
    negate,
    outward,
    scale,
    square,
    subtract,
)
from lipschitz_simplex._jit import subkernel

_ERROR = 64 * ULP  # the C library is less accurate for erfc and lgamma than for exp or sin
_ERROR_NEAR_A_ZERO = 1e-14
_LEAST_LOG_GAMMA = -0.12148629053584962  # at 1.46163...
_MINUS_A_THIRD = complex(-0.33333333333333337, -0.3333333333333333)
_WITHIN_A_TENTH = complex(-0.1, 0.1)


@subkernel
def meets_cut(y: Interval, x: Interval) -> bool:
    """Whether a rectangle meets the half-line y = 0, x <= 0, where the angle jumps."""
    return lo(x) <= 0.0 and lo(y) <= 0.0 <= hi(y)


@subkernel
def arctan2(y: Interval, x: Interval) -> Interval:
    """Unless a rectangle reaches across the cut, its extreme angles are at corners."""
    if lo(x) < 0.0 and lo(y) < 0.0 <= hi(y):
        return outward(-pi, pi, ULP, 0.0)
    lower, upper = inf, -inf
    for height in lo(y), hi(y):
        for reach in lo(x), hi(x):
            angle = math.atan2(height + 0.0, reach + 0.0)  # the sum turns -0.0 into 0.0
            lower, upper = least(angle, lower), greatest(angle, upper)
    return outward(lower, upper, elementary.LIBRARY_ERROR, TINY)


@subkernel
def arctan2_slopes(y: Interval, x: Interval, value: Interval) -> tuple[Interval, Interval]:
    if meets_cut(y, x) and (hi(x) >= 0.0 or lo(value) < 0.0):
        return ENTIRE, ENTIRE
    radius_squared = add(square(x), square(y))
    return divide(x, radius_squared), negate(divide(y, radius_squared))


@subkernel
def erfc(a: Interval) -> Interval:
    return intersect(outward(math.erfc(hi(a)), math.erfc(lo(a)), _ERROR, TINY), complex(0.0, 2.0))


@subkernel
def log_gamma(a: Interval) -> Interval:
    """It is convex, and infinite at 0."""
    left = math.lgamma(lo(a)) if lo(a) > 0.0 else inf
    right = math.lgamma(hi(a)) if hi(a) > 0.0 else inf
    lower = _LEAST_LOG_GAMMA if lo(a) < 1.461633 and hi(a) > 1.461632 else least(left, right)
    return outward(lower, greatest(left, right), _ERROR, _ERROR_NEAR_A_ZERO)


@subkernel
def digamma(a: Interval) -> Interval:
    """The derivative of log gamma, which rises."""
    return outward(_polygamma(lo(a))[0], _polygamma(hi(a))[0], _ERROR, _ERROR_NEAR_A_ZERO)


@subkernel
def trigamma(a: Interval) -> Interval:
    """The second derivative of log gamma, which falls."""
    return intersect(outward(_polygamma(hi(a))[1], _polygamma(lo(a))[1], _ERROR, TINY), NONNEGATIVE)


@subkernel
def _polygamma(x: float) -> tuple[float, float]:
    """Digamma and trigamma: by their recurrences up to 20, then by Stirling's series."""
    if x <= 0.0:
        return -inf, inf
    first, second = 0.0, 0.0
    while x < 20.0:
        r = 1.0 / x
        first, second, x = first - r, second + r * r, x + 1.0
    r = 1.0 / x
    s = r * r
    first += math.log(x) - r / 2
    first -= s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    second += r + s / 2 + r * s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * 5 / 66))))
    return first, second


@subkernel
def sinc(a: Interval) -> Interval:
    """sin(a) / a is even, falls from 1 until beyond pi, and is never below -0.22."""
    near, far = mignitude(a), magnitude(a)
    if near > 3.0:
        return intersect(divide(elementary.sin(a), a), complex(-0.22, 0.13))
    lower = -0.22 if far > 4.0 else math.sin(far) / far if far > 0.0 else 1.0
    upper = math.sin(near) / near if near > 0.0 else 1.0
    upper = greatest(upper, 0.13) if far > 4.0 else upper
    return outward(lower, upper, 2 * elementary.LIBRARY_ERROR, TINY)


@subkernel
def sinc_slope(a: Interval, value: Interval) -> Interval:
    """Near 0 by Taylor's theorem: the fourth derivative is at most 1/5 in size."""
    taylor = multiply(a, add(_MINUS_A_THIRD, multiply(_WITHIN_A_TENTH, square(a))))
    return intersect(taylor, divide(subtract(elementary.cos(a), value), a))


@subkernel
def sinc_curvature(a: Interval, value: Interval, slope: Interval) -> Interval:
    taylor = add(_MINUS_A_THIRD, multiply(_WITHIN_A_TENTH, square(a)))
    if mignitude(a) == 0.0:
        return taylor
    return intersect(taylor, subtract(scale(-2.0, divide(slope, a)), value))
