"""Powers, roots, the exponential and the logarithm."""

import math

import numpy as np
from scipy import special

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import (
    DY_DA,
    DY_DB,
    A,
    B,
    Y,
    call,
    exp,
    log,
    sqrt,
)
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Regularity, Relaxation
from lipschitz_simplex._jit import subkernel

_LEAST_X_LOG_X = -0.3678794411714424  # just below -1/e


@subkernel
def enclose_exp(a: Interval) -> Interval:
    return iv.intersect(iv.from_library(math.exp(iv.lo(a)), math.exp(iv.hi(a))), iv.NONNEGATIVE)


EXP = Operation(
    op=Op.EXP,
    library="numpy.exp",
    value=np.exp,
    enclosure=enclose_exp,
    derivatives=[Y],
    second_derivatives=[Y],
    preimages=[log(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 1.0},
    overflows=True,
)


@subkernel
def _log(a: Interval) -> Interval:
    a = iv.clamp(a, iv.NONNEGATIVE)
    return iv.outward(math.log(iv.lo(a)), math.log(iv.hi(a)), iv.LIBRARY_ERROR, 0.0)


LOG = Operation(
    op=Op.LOG,
    library="numpy.log",
    value=np.log,
    domain=iv.NONNEGATIVE,
    poles=(0.0,),
    enclosure=_log,
    derivatives=[1 / A],
    second_derivatives=[-(DY_DA**2)],
    preimages=[exp(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={1.0: 0.0},
)


@subkernel
def _sqrt(a: Interval) -> Interval:
    a = iv.clamp(a, iv.NONNEGATIVE)
    return iv.outward(math.sqrt(iv.lo(a)), math.sqrt(iv.hi(a)), iv.ULP, 0.0)


SQRT = Operation(
    op=Op.SQRT,
    value=np.sqrt,
    domain=iv.NONNEGATIVE,
    enclosure=_sqrt,
    derivatives=[1 / (Y + Y)],
    second_derivatives=[-2 * DY_DA**3],
    preimages=[Y**2],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0, 1.0: 1.0},
)


@subkernel
def _power(a: Interval, b: Interval) -> Interval:
    return enclose_exp(iv.multiply(b, _log(a)))


@subkernel
def _root(y: Interval, b: Interval) -> Interval:
    """The a >= 0 for which a**b may lie in y."""
    return enclose_exp(iv.other_factor(_log(y), b))


@subkernel
def _may_be_negative(b: Interval) -> bool:
    return iv.lo(b) < 0.0


POWER = Operation(
    op=Op.POWER,
    name="a power",
    value=np.power,
    domain=iv.NONNEGATIVE,
    poles=(0.0,),
    has_poles=call(_may_be_negative, B),
    enclosure=_power,
    derivatives=[B * call(Op.POWER, A, B - 1), Y * log(A)],
    second_derivatives=[
        B * (B - 1) * call(Op.POWER, A, B - 2),
        call(Op.POWER, A, B - 1) * (1 + B * log(A)),
        Y * log(A) ** 2,
    ],
    preimages=[call(_root, Y, B), iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={1.0: 1.0},
    overflows=True,
)


@subkernel
def _integer_power(a: Interval, b: Interval) -> Interval:
    """The exponent is the whole number nearest to b."""
    exponent = int(iv.lo(b) + 0.5)
    base = a if exponent & 1 else iv.absolute(a)
    lower, upper = _by_squaring(iv.lo(base), exponent), _by_squaring(iv.hi(base), exponent)
    y = iv.outward(lower, upper, exponent * iv.ULP, iv.TINY)
    return iv.intersect(y, iv.NONNEGATIVE) if iv.lo(base) >= 0.0 else y


@subkernel
def _by_squaring(x: float, exponent: int) -> float:
    """x**exponent, which errs by less than `exponent` roundings."""
    result = 1.0
    while exponent:
        if exponent & 1:
            result *= x
        x *= x
        exponent >>= 1
    return result


@subkernel
def _integer_root(y: Interval, a: Interval, b: Interval) -> Interval:
    size = _root(iv.absolute(y), b)
    if iv.lo(b) % 2 == 0:
        return iv.with_either_sign(size, a)
    lower = -iv.hi(_root(iv.negate(y), b)) if iv.lo(y) < 0.0 else iv.lo(size)
    upper = iv.hi(_root(y, b)) if iv.hi(y) > 0.0 else -iv.lo(size)
    return complex(lower, upper)


# Its exponent is a constant, at least 3.
INTEGER_POWER = Operation(
    op=Op.INTEGER_POWER,
    value=np.power,
    enclosure=_integer_power,
    derivatives=[B * call(Op.INTEGER_POWER, A, B - 1), 0],
    second_derivatives=[B * (B - 1) * call(Op.INTEGER_POWER, A, B - 2), 0, 0],
    preimages=[call(_integer_root, Y, A, B), iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0, 1.0: 1.0},
    overflows=True,
    keeps_whole=True,
)


@subkernel
def _x_log_x(a: Interval) -> Interval:
    """It is convex, and least at 1/e."""
    a = iv.clamp(a, iv.NONNEGATIVE)
    left, right = iv.point(iv.lo(a)), iv.point(iv.least(iv.hi(a), iv.HUGE))
    ends = iv.hull(iv.multiply(left, _log(left)), iv.multiply(right, _log(right)))
    if iv.lo(a) < 0.36787945 and iv.hi(a) > 0.36787944:
        return complex(_LEAST_X_LOG_X, iv.hi(ends))
    return ends


# With its limit 0 at 0.
X_LOG_X = Operation(
    op=Op.X_LOG_X,
    name="x log x",
    value=lambda a: special.xlogy(a, a),
    domain=iv.NONNEGATIVE,
    enclosure=_x_log_x,
    derivatives=[log(A) + 1],
    second_derivatives=[1 / A],
    preimages=[iv.ENTIRE],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0, 1.0: 0.0},
)


@subkernel
def _hypot(a: Interval, b: Interval) -> Interval:
    nearest = math.hypot(iv.mignitude(a), iv.mignitude(b))
    farthest = math.hypot(iv.magnitude(a), iv.magnitude(b))
    return iv.intersect(iv.from_library(nearest, farthest), iv.NONNEGATIVE)


@subkernel
def _kinked_at_origin(a: Interval, b: Interval) -> Regularity:
    return Regularity.SMOOTH if iv.mignitude(a) + iv.mignitude(b) > 0.0 else Regularity.KINKED


@subkernel
def _cosine(side: Interval, length: Interval) -> Interval:
    return iv.intersect(iv.divide(side, length), iv.UNIT) if iv.lo(length) > 0.0 else iv.UNIT


HYPOT = Operation(
    op=Op.HYPOT,
    value=np.hypot,
    regularity=call(_kinked_at_origin, A, B),
    enclosure=_hypot,
    derivatives=[call(_cosine, A, Y), call(_cosine, B, Y)],
    second_derivatives=[(1 - DY_DA**2) / Y, -(DY_DA * DY_DB) / Y, DY_DA**2 / Y],
    preimages=[
        call(iv.with_either_sign, sqrt(Y**2 - B**2), A),
        call(iv.with_either_sign, sqrt(Y**2 - A**2), B),
    ],
    relaxation=Relaxation.NORM,
    commutes=True,
)
