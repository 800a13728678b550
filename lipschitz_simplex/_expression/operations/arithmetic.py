"""Sums, products and reciprocals, and the leaves of a graph."""

import math

import numpy as np

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import DY_DA, A, B, Y, call, sqrt
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Relaxation
from lipschitz_simplex._jit import subkernel

ADD = Operation(
    op=Op.ADD,
    value=np.add,
    enclosure=iv.add,
    derivatives=[1, 1],
    second_derivatives=[0, 0, 0],
    preimages=[Y - B, Y - A],
    relaxation=Relaxation.LINEAR,
    is_arithmetic=True,
    commutes=True,
    overflows=True,
    keeps_whole=True,
)

MULTIPLY = Operation(
    op=Op.MULTIPLY,
    value=np.multiply,
    enclosure=iv.multiply,
    derivatives=[B, A],
    second_derivatives=[0, 1, 0],
    preimages=[call(iv.other_factor, Y, B), call(iv.other_factor, Y, A)],
    relaxation=Relaxation.MCCORMICK,
    is_arithmetic=True,
    commutes=True,
    overflows=True,
    keeps_whole=True,
)

SUBTRACT = Operation(
    op=Op.SUBTRACT,
    value=np.subtract,
    enclosure=iv.subtract,
    derivatives=[1, -1],
    second_derivatives=[0, 0, 0],
    preimages=[Y + B, A - Y],
    relaxation=Relaxation.LINEAR,
    is_arithmetic=True,
    overflows=True,
    keeps_whole=True,
)

SQUARE = Operation(
    op=Op.SQUARE,
    value=np.square,
    enclosure=iv.square,
    derivatives=[A + A],
    second_derivatives=[2],
    preimages=[call(iv.with_either_sign, sqrt(Y), A)],
    relaxation=Relaxation.BY_CURVATURE,
    is_arithmetic=True,
    overflows=True,
    keeps_whole=True,
)

NEGATE = Operation(
    op=Op.NEGATE,
    value=np.negative,
    enclosure=iv.negate,
    derivatives=[-1],
    second_derivatives=[0],
    preimages=[-Y],
    relaxation=Relaxation.LINEAR,
    is_arithmetic=True,
    keeps_whole=True,
)

# Under a condition, the node's right side is a WHEN that says where the pole counts. So for TAN.
RECIPROCAL = Operation(
    op=Op.RECIPROCAL,
    name="a division",
    value=np.reciprocal,
    poles=(0.0,),
    enclosure=iv.reciprocal,
    derivatives=[-(Y**2)],
    second_derivatives=[-2 * (Y * DY_DA)],
    preimages=[call(iv.intersect, 1 / Y, call(iv.with_either_sign, 1 / call(Op.ABS, Y), A))],
    relaxation=Relaxation.BY_CURVATURE,
    exact={1.0: 1.0},
)


@subkernel
def _anything(a: Interval) -> Interval:
    return iv.ENTIRE


def _not_from_operands(op: Op, keeps_whole: bool = False) -> Operation:
    """A node whose value cannot be computed from one value of each operand."""
    return Operation(
        op=op,
        value=lambda a: a * math.nan,
        enclosure=_anything,
        derivatives=[iv.ENTIRE],
        second_derivatives=[0],
        preimages=[iv.ENTIRE],
        relaxation=Relaxation.NONE,
        keeps_whole=keeps_whole,
    )


VARIABLE = _not_from_operands(Op.VARIABLE)
CONSTANT = _not_from_operands(Op.CONSTANT)
DATA = _not_from_operands(Op.DATA)  # one number in each row; operations work row by row
SUM = _not_from_operands(Op.SUM, keeps_whole=True)  # over the rows
