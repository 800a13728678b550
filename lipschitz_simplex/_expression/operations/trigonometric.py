"""The trigonometric functions and their inverses."""

import math
from math import inf, pi

import numpy as np

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import (
    DY_DA,
    DY_DB,
    A,
    B,
    Y,
    call,
    cos,
    sin,
    sqrt,
)
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Regularity, Relaxation
from lipschitz_simplex._jit import subkernel

_MINUS_A_THIRD = complex(-0.33333333333333337, -0.3333333333333333)
_WITHIN_A_TENTH = complex(-0.1, 0.1)


@subkernel
def _wave(a: Interval, left: float, right: float, crest: float) -> Interval:
    """A sine wave with these values at the ends of `a`, and a maximum at `crest`."""
    lower = -1.0 if iv.may_reach(a, crest + pi, 2 * pi) else iv.least(left, right)
    upper = 1.0 if iv.may_reach(a, crest, 2 * pi) else iv.greatest(left, right)
    return iv.intersect(iv.from_library(lower, upper), iv.UNIT)


@subkernel
def _sin(a: Interval) -> Interval:
    left = math.sin(iv.lo(a))
    return _wave(a, left, left if iv.lo(a) == iv.hi(a) else math.sin(iv.hi(a)), pi / 2)


SIN = Operation(
    op=Op.SIN,
    library="numpy.sin",
    value=np.sin,
    enclosure=_sin,
    derivatives=[cos(A)],
    second_derivatives=[-Y],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _cos(a: Interval) -> Interval:
    left = math.cos(iv.lo(a))
    return _wave(a, left, left if iv.lo(a) == iv.hi(a) else math.cos(iv.hi(a)), 0.0)


COS = Operation(
    op=Op.COS,
    library="numpy.cos",
    value=np.cos,
    enclosure=_cos,
    derivatives=[-sin(A)],
    second_derivatives=[-Y],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 1.0},
)


@subkernel
def _tan(a: Interval) -> Interval:
    if iv.may_reach(a, pi / 2, pi):
        return iv.ENTIRE
    return iv.from_library(math.tan(iv.lo(a)), math.tan(iv.hi(a)))


@subkernel
def _nowhere_unless_equal(first: Interval, second: Interval) -> Interval:
    return iv.ENTIRE if iv.meets(first, second) else iv.EMPTY


TAN = Operation(
    op=Op.TAN,
    library="numpy.tan",
    value=np.tan,
    poles=(pi / 2,),
    period=pi,
    enclosure=_tan,
    derivatives=[1 + Y**2],
    second_derivatives=[2 * (Y * DY_DA)],
    preimages=[call(_nowhere_unless_equal, 1 / cos(A) ** 2, 1 + Y**2)],  # as near a pole
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _arcsin(a: Interval) -> Interval:
    a = iv.clamp(a, iv.UNIT)
    return iv.with_sign_of(a, iv.from_library(math.asin(iv.lo(a)), math.asin(iv.hi(a))))


ARCSIN = Operation(
    op=Op.ARCSIN,
    library="numpy.arcsin",
    value=np.arcsin,
    domain=iv.UNIT,
    enclosure=_arcsin,
    derivatives=[1 / sqrt(1 - A**2)],
    second_derivatives=[A * DY_DA**3],
    preimages=[sin(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _arccos(a: Interval) -> Interval:
    a = iv.clamp(a, iv.UNIT)
    return iv.intersect(iv.from_library(math.acos(iv.hi(a)), math.acos(iv.lo(a))), iv.NONNEGATIVE)


ARCCOS = Operation(
    op=Op.ARCCOS,
    library="numpy.arccos",
    value=np.arccos,
    domain=iv.UNIT,
    enclosure=_arccos,
    derivatives=[-(1 / sqrt(1 - A**2))],
    second_derivatives=[A * DY_DA**3],
    preimages=[cos(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={1.0: 0.0},
)


@subkernel
def _arctan(a: Interval) -> Interval:
    return iv.with_sign_of(a, iv.from_library(math.atan(iv.lo(a)), math.atan(iv.hi(a))))


ARCTAN = Operation(
    op=Op.ARCTAN,
    library="numpy.arctan",
    value=np.arctan,
    enclosure=_arctan,
    derivatives=[1 / (1 + A**2)],
    second_derivatives=[-2 * (A * DY_DA**2)],
    preimages=[call(Op.TAN, Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _arctan2(a: Interval, b: Interval) -> Interval:
    """Unless a rectangle reaches across the cut, its extreme angles are at corners."""
    if iv.lo(b) < 0.0 and iv.lo(a) < 0.0 <= iv.hi(a):
        return iv.outward(-pi, pi, iv.ULP, 0.0)
    lower, upper = inf, -inf
    for height in iv.lo(a), iv.hi(a):
        for reach in iv.lo(b), iv.hi(b):
            angle = math.atan2(height + 0.0, reach + 0.0)  # the sum turns -0.0 into 0.0
            lower, upper = iv.least(angle, lower), iv.greatest(angle, upper)
    return iv.from_library(lower, upper)


@subkernel
def _jumps_at_cut(a: Interval, b: Interval) -> Regularity:
    meets_cut = iv.lo(b) <= 0.0 and iv.meets(a, iv.ZERO)
    return Regularity.JUMP if meets_cut else Regularity.SMOOTH


@subkernel
def _unless_cut(slope: Interval, a: Interval, b: Interval, y: Interval) -> Interval:
    """A rectangle that only touches the cut from above, short of the origin, holds no jump."""
    if _jumps_at_cut(a, b) == Regularity.JUMP and (iv.hi(b) >= 0.0 or iv.lo(y) < 0.0):
        return iv.ENTIRE
    return slope


# The angle of the point (b, a). It jumps at the cut, which is the half-line a = 0, b <= 0.
ARCTAN2 = Operation(
    op=Op.ARCTAN2,
    value=np.arctan2,
    regularity=call(_jumps_at_cut, A, B),
    enclosure=_arctan2,
    derivatives=[call(_unless_cut, side / (A**2 + B**2), A, B, Y) for side in (B, -A)],
    second_derivatives=[
        -2 * (A * DY_DA / (A**2 + B**2)),
        DY_DB**2 - DY_DA**2,
        -2 * (DY_DA * DY_DB),
    ],
    preimages=[iv.ENTIRE, iv.ENTIRE],
    relaxation=Relaxation.NONE,
)


@subkernel
def _sinc(a: Interval) -> Interval:
    """It is even, falls from 1 until beyond pi, and is never below -0.22."""
    near, far = iv.mignitude(a), iv.magnitude(a)
    if near > 3.0:
        return iv.intersect(iv.divide(_sin(a), a), complex(-0.22, 0.13))
    lower = -0.22 if far > 4.0 else math.sin(far) / far if far > 0.0 else 1.0
    upper = math.sin(near) / near if near > 0.0 else 1.0
    upper = iv.greatest(upper, 0.13) if far > 4.0 else upper
    return iv.outward(lower, upper, 2 * iv.LIBRARY_ERROR, iv.TINY)


@subkernel
def _unless_zero(quotient: Interval, a: Interval) -> Interval:
    return quotient if iv.mignitude(a) > 0.0 else iv.ENTIRE


# Taylor's theorem encloses the second derivative near 0, as the fourth is at most 1/5 in size.
_CURVATURE = _MINUS_A_THIRD + _WITHIN_A_TENTH * A**2

# sin(a) / a, with its limit 1 at 0.
SINC = Operation(
    op=Op.SINC,
    value=lambda a: np.sinc(a / pi),
    enclosure=_sinc,
    derivatives=[call(iv.intersect, A * _CURVATURE, (cos(A) - Y) / A)],
    second_derivatives=[
        call(iv.intersect, _CURVATURE, call(_unless_zero, -2 * (DY_DA / A) - Y, A))
    ],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.NONE,
    exact={0.0: 1.0},
)
