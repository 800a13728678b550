"""The hyperbolic functions and their inverses."""

import math

import numpy as np

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import DY_DA, A, Y, call, cosh, sinh, sqrt
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Relaxation
from lipschitz_simplex._jit import subkernel


@subkernel
def _sinh(a: Interval) -> Interval:
    return iv.with_sign_of(a, iv.from_library(math.sinh(iv.lo(a)), math.sinh(iv.hi(a))))


SINH = Operation(
    op=Op.SINH,
    library="numpy.sinh",
    value=np.sinh,
    enclosure=_sinh,
    derivatives=[cosh(A)],
    second_derivatives=[Y],
    preimages=[call(Op.ARCSINH, Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
    overflows=True,
)


@subkernel
def _cosh(a: Interval) -> Interval:
    y = iv.from_library(math.cosh(iv.mignitude(a)), math.cosh(iv.magnitude(a)))
    return iv.intersect(y, iv.AT_LEAST_ONE)


COSH = Operation(
    op=Op.COSH,
    library="numpy.cosh",
    value=np.cosh,
    enclosure=_cosh,
    derivatives=[sinh(A)],
    second_derivatives=[Y],
    preimages=[call(iv.with_either_sign, call(Op.ARCCOSH, Y), A)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 1.0},
    overflows=True,
)


@subkernel
def _tanh(a: Interval) -> Interval:
    y = iv.with_sign_of(a, iv.from_library(math.tanh(iv.lo(a)), math.tanh(iv.hi(a))))
    return iv.intersect(y, iv.UNIT)


TANH = Operation(
    op=Op.TANH,
    library="numpy.tanh",
    value=np.tanh,
    enclosure=_tanh,
    derivatives=[(1 / cosh(A)) ** 2],
    second_derivatives=[-2 * (Y * DY_DA)],
    preimages=[call(Op.ARCTANH, Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _arcsinh(a: Interval) -> Interval:
    return iv.with_sign_of(a, iv.from_library(math.asinh(iv.lo(a)), math.asinh(iv.hi(a))))


ARCSINH = Operation(
    op=Op.ARCSINH,
    library="numpy.arcsinh",
    value=np.arcsinh,
    enclosure=_arcsinh,
    derivatives=[1 / sqrt(A**2 + 1)],
    second_derivatives=[-(A * DY_DA**3)],
    preimages=[sinh(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)


@subkernel
def _arccosh(a: Interval) -> Interval:
    a = iv.clamp(a, iv.AT_LEAST_ONE)
    y = iv.from_library(math.acosh(iv.lo(a)), math.acosh(iv.hi(a)))
    return iv.intersect(y, iv.NONNEGATIVE)


ARCCOSH = Operation(
    op=Op.ARCCOSH,
    library="numpy.arccosh",
    value=np.arccosh,
    domain=iv.AT_LEAST_ONE,
    enclosure=_arccosh,
    derivatives=[1 / sqrt(A**2 - 1)],
    second_derivatives=[-(A * DY_DA**3)],
    preimages=[cosh(Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={1.0: 0.0},
)


@subkernel
def _arctanh(a: Interval) -> Interval:
    a = iv.clamp(a, iv.UNIT)
    return iv.with_sign_of(a, iv.from_library(math.atanh(iv.lo(a)), math.atanh(iv.hi(a))))


ARCTANH = Operation(
    op=Op.ARCTANH,
    library="numpy.arctanh",
    value=np.arctanh,
    domain=iv.UNIT,
    poles=(-1.0, 1.0),
    enclosure=_arctanh,
    derivatives=[1 / (1 - A**2)],
    second_derivatives=[2 * (A * DY_DA**2)],
    preimages=[call(Op.TANH, Y)],
    relaxation=Relaxation.BY_CURVATURE,
    exact={0.0: 0.0},
)
