"""Interval arithmetic, rounded outward: each result contains the exact real result.

An interval is stored as a complex number, which numba keeps in two registers and NumPy in
ordinary arrays. Only the functions here may do arithmetic on one.

An infinite end means "no bound known". The numbers inside are all finite, so zero times any
interval is zero, no lower end is +inf, no upper end is -inf, and no end is ever NaN.
"""

import math
import sys
from math import inf
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._jit import subkernel

Interval: TypeAlias = complex
Intervals: TypeAlias = NDArray[np.complex128]

ZERO = complex(0.0, 0.0)
ONE = complex(1.0, 1.0)
MINUS_ONE = complex(-1.0, -1.0)
ZERO_TO_ONE = complex(0.0, 1.0)
ENTIRE = complex(-inf, inf)
UNIT = complex(-1.0, 1.0)
NONNEGATIVE = complex(0.0, inf)
NONPOSITIVE = complex(-inf, 0.0)
AT_LEAST_ONE = complex(1.0, inf)
EMPTY = complex(inf, -inf)  # it adds nothing to a hull

ULP = 2.0**-52  # a float times this is at least the distance to its neighbours
TINY = 2.0**-1000  # more than any error made by underflow
HUGE = sys.float_info.max
LIBRARY_ERROR = 8 * ULP  # allowed to the C library's functions, which state one or two


def intervals(lower: Floats, upper: Floats) -> Intervals:
    """Pack two arrays of ends into one array of intervals."""
    packed = np.empty(np.shape(lower), dtype=np.complex128)
    packed.real, packed.imag = lower, upper
    return packed


@subkernel
def lo(a: Interval) -> float:
    return a.real


@subkernel
def hi(a: Interval) -> float:
    return a.imag


@subkernel
def point(x: float) -> Interval:
    return complex(x, x)


@subkernel
def least(x: float, y: float) -> float:
    """min(x, y), or y if x is NaN. One machine instruction, which the built-in is not."""
    return x if x < y else y


@subkernel
def greatest(x: float, y: float) -> float:
    """max(x, y), or y if x is NaN."""
    return x if x > y else y


@subkernel
def outward(lower: float, upper: float, relative: float, absolute: float) -> Interval:
    """Move both ends outward by more than the error made in computing them."""
    lower, upper = least(lower, HUGE), greatest(upper, -HUGE)
    return complex(
        lower - (abs(lower) * relative + absolute), upper + (abs(upper) * relative + absolute)
    )


@subkernel
def from_library(lower: float, upper: float) -> Interval:
    """Enclose the exact values of two results of the C library."""
    return outward(lower, upper, LIBRARY_ERROR, TINY)


@subkernel
def with_sign_of(a: Interval, image: Interval) -> Interval:
    """Cut the image of `a` under a function that has the sign of its argument."""
    return intersect(image, complex(0.0 if lo(a) >= 0.0 else -inf, 0.0 if hi(a) <= 0.0 else inf))


@subkernel
def width(a: Interval) -> float:
    return hi(a) - lo(a)


@subkernel
def midpoint(a: Interval) -> float:
    """A float inside a finite interval, as near its middle as rounding allows."""
    return least(greatest(0.5 * lo(a) + 0.5 * hi(a), lo(a)), hi(a))


@subkernel
def magnitude(a: Interval) -> float:
    """The largest absolute value."""
    return greatest(-lo(a), hi(a))


@subkernel
def mignitude(a: Interval) -> float:
    """The smallest absolute value."""
    return greatest(greatest(lo(a), -hi(a)), 0.0)


@subkernel
def intersect(a: Interval, b: Interval) -> Interval:
    """The common part. If there is none, its lower end is above its upper end."""
    return complex(greatest(lo(a), lo(b)), least(hi(a), hi(b)))


@subkernel
def is_empty(a: Interval) -> bool:
    return lo(a) > hi(a)


@subkernel
def meets(a: Interval, b: Interval) -> bool:
    return lo(a) <= hi(b) and lo(b) <= hi(a)


@subkernel
def may_reach(a: Interval, phase: float, period: float) -> bool:
    """Whether phase + k * period may lie in `a` for a whole k; in doubt, yes."""
    first, last = (lo(a) - phase) / period, (hi(a) - phase) / period
    doubt = LIBRARY_ERROR * (1.0 + greatest(-first, last))
    if not last - first + doubt < 1.0:
        return True
    return math.floor(last + doubt) >= first - doubt


@subkernel
def hull(a: Interval, b: Interval) -> Interval:
    return complex(least(lo(a), lo(b)), greatest(hi(a), hi(b)))


@subkernel
def minimum(a: Interval, b: Interval) -> Interval:
    return complex(least(lo(a), lo(b)), least(hi(a), hi(b)))


@subkernel
def maximum(a: Interval, b: Interval) -> Interval:
    return complex(greatest(lo(a), lo(b)), greatest(hi(a), hi(b)))


@subkernel
def clamp(a: Interval, limits: Interval) -> Interval:
    """The image of `a` under clipping to `limits`; unlike an intersection, never empty."""
    return minimum(maximum(a, point(lo(limits))), point(hi(limits)))


@subkernel
def negate(a: Interval) -> Interval:
    return complex(-hi(a), -lo(a))


@subkernel
def absolute(a: Interval) -> Interval:
    return complex(mignitude(a), magnitude(a))


@subkernel
def add(a: Interval, b: Interval) -> Interval:
    """Sums cannot underflow, so an end that is zero is exact and stays zero."""
    return outward(lo(a) + lo(b), hi(a) + hi(b), ULP, 0.0)


@subkernel
def subtract(a: Interval, b: Interval) -> Interval:
    return add(a, negate(b))


@subkernel
def multiply(a: Interval, b: Interval) -> Interval:
    if a == ZERO or b == ZERO:
        return ZERO
    p, q, r, s = lo(a) * lo(b), lo(a) * hi(b), hi(a) * lo(b), hi(a) * hi(b)
    lower = least(p, least(q, least(r, least(s, inf))))  # passes over the NaN of 0 * inf
    upper = greatest(p, greatest(q, greatest(r, greatest(s, -inf))))
    product = outward(lower, upper, ULP, TINY)
    if lower * upper < 0.0:
        return product
    return intersect(product, _sign_of_product(a, b))


@subkernel
def _sign_of_product(a: Interval, b: Interval) -> Interval:
    """What the signs alone say, so that rounding cannot push x * y below 0 under a root."""
    a_plus, a_minus, b_plus, b_minus = lo(a) >= 0.0, hi(a) <= 0.0, lo(b) >= 0.0, hi(b) <= 0.0
    same = (a_plus & b_plus) | (a_minus & b_minus)
    opposite = (a_plus & b_minus) | (a_minus & b_plus)
    return complex(0.0 if same else -inf, 0.0 if opposite else inf)


@subkernel
def scale(factor: float, a: Interval) -> Interval:
    return multiply(point(factor), a)


@subkernel
def square(a: Interval) -> Interval:
    small, large = mignitude(a), magnitude(a)
    return intersect(outward(small * small, large * large, ULP, TINY), NONNEGATIVE)


@subkernel
def reciprocal(a: Interval) -> Interval:
    """1 / x for every x in `a` other than zero."""
    if lo(a) >= 0.0:
        return intersect(outward(1.0 / abs(hi(a)), 1.0 / abs(lo(a)), ULP, TINY), NONNEGATIVE)
    if hi(a) <= 0.0:
        return intersect(outward(-1.0 / abs(hi(a)), 1.0 / lo(a), ULP, TINY), NONPOSITIVE)
    return ENTIRE


@subkernel
def divide(a: Interval, b: Interval) -> Interval:
    return multiply(a, reciprocal(b))


@subkernel
def other_factor(product: Interval, factor: Interval) -> Interval:
    """Where x must lie for x * factor to meet `product`."""
    if lo(factor) <= 0.0 <= hi(factor) and lo(product) <= 0.0 <= hi(product):
        return ENTIRE
    return divide(product, factor)


@subkernel
def with_either_sign(size: Interval, a: Interval) -> Interval:
    """Enclose the numbers in `a` whose absolute value is in `size`."""
    if lo(a) > -lo(size):
        return size
    return negate(size) if hi(a) < lo(size) else hull(size, negate(size))
