"""The operations with kinks or jumps, and those that choose between two values.

A condition is enclosed by ZERO, by ONE, or by ZERO_TO_ONE where it is undecided. It is undecided
too where rounding could decide it, so an enclosure covers the branch of exact arithmetic and the
branch that the user's function takes in floating point. A branch that is not taken is EMPTY.
"""

from math import inf

import numpy as np

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations.formulas import A, B, Y, call
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Regularity, Relaxation
from lipschitz_simplex._jit import subkernel


@subkernel
def _kinked_where_equal(a: Interval, b: Interval) -> Regularity:
    return Regularity.KINKED if iv.meets(a, b) else Regularity.SMOOTH


@subkernel
def _sign(a: Interval) -> Interval:
    return iv.ONE if iv.lo(a) > 0.0 else iv.MINUS_ONE if iv.hi(a) < 0.0 else iv.UNIT


ABS = Operation(
    op=Op.ABS,
    value=np.abs,
    regularity=call(_kinked_where_equal, A, 0),
    enclosure=iv.absolute,
    derivatives=[call(_sign, A)],
    second_derivatives=[0],
    preimages=[call(iv.with_either_sign, Y, A)],
    relaxation=Relaxation.CONVEX,
    keeps_whole=True,
)


@subkernel
def _is_smaller(a: Interval, b: Interval) -> Interval:
    """Undecided if the two may be equal."""
    return iv.ONE if iv.hi(a) < iv.lo(b) else iv.ZERO if iv.hi(b) < iv.lo(a) else iv.ZERO_TO_ONE


@subkernel
def _at_least(a: Interval) -> Interval:
    return complex(iv.lo(a), inf)


@subkernel
def _at_most(a: Interval) -> Interval:
    return complex(-inf, iv.hi(a))


MINIMUM = Operation(
    op=Op.MINIMUM,
    value=np.minimum,
    regularity=call(_kinked_where_equal, A, B),
    enclosure=iv.minimum,
    derivatives=[call(_is_smaller, A, B), call(_is_smaller, B, A)],
    second_derivatives=[0, 0, 0],
    preimages=[call(_at_least, Y), call(_at_least, Y)],
    relaxation=Relaxation.MINIMUM,
    commutes=True,
    keeps_whole=True,
)

MAXIMUM = Operation(
    op=Op.MAXIMUM,
    value=np.maximum,
    regularity=call(_kinked_where_equal, A, B),
    enclosure=iv.maximum,
    derivatives=[call(_is_smaller, B, A), call(_is_smaller, A, B)],
    second_derivatives=[0, 0, 0],
    preimages=[call(_at_most, Y), call(_at_most, Y)],
    relaxation=Relaxation.MAXIMUM,
    commutes=True,
    keeps_whole=True,
)


@subkernel
def _jumps_where_equal(a: Interval, b: Interval) -> Regularity:
    return Regularity.JUMP if iv.meets(a, b) else Regularity.SMOOTH


@subkernel
def _slope_of_steps(y: Interval) -> Interval:
    """The difference quotients of a function that rises in steps."""
    return iv.ZERO if iv.lo(y) == iv.hi(y) else iv.NONNEGATIVE


@subkernel
def _less(a: Interval, b: Interval) -> Interval:
    return iv.ONE if iv.hi(a) < iv.lo(b) else iv.ZERO if iv.lo(a) >= iv.hi(b) else iv.ZERO_TO_ONE


@subkernel
def _depending_on(condition: Interval, if_true: Interval, if_false: Interval) -> Interval:
    return if_true if iv.lo(condition) > 0.0 else if_false if iv.hi(condition) < 1.0 else iv.ENTIRE


# A condition: 1 if a < b, and 0 if not.
LESS = Operation(
    op=Op.LESS,
    value=lambda a, b: np.less(a, b) * 1.0,
    regularity=call(_jumps_where_equal, A, B),
    enclosure=_less,
    derivatives=[-call(_slope_of_steps, Y), call(_slope_of_steps, Y)],
    second_derivatives=[0, 0, 0],
    preimages=[
        call(_depending_on, Y, call(_at_most, B), call(_at_least, B)),
        call(_depending_on, Y, call(_at_least, A), call(_at_most, A)),
    ],
    relaxation=Relaxation.NONE,
    is_whole=True,
)


@subkernel
def _floor(a: Interval) -> Interval:
    return complex(np.floor(iv.lo(a)), np.floor(iv.hi(a)))


@subkernel
def _whole_numbers(a: Interval) -> Interval:
    return complex(np.ceil(iv.lo(a)), np.floor(iv.hi(a)))


FLOOR = Operation(
    op=Op.FLOOR,
    value=np.floor,
    regularity=call(_jumps_where_equal, A, call(Op.FLOOR, A)),
    enclosure=_floor,
    derivatives=[call(_slope_of_steps, Y)],
    second_derivatives=[0],
    preimages=[call(_whole_numbers, Y) + iv.ZERO_TO_ONE],
    relaxation=Relaxation.NONE,
    is_whole=True,
)


@subkernel
def _rint(a: Interval) -> Interval:
    return complex(np.rint(iv.lo(a)), np.rint(iv.hi(a)))


@subkernel
def _jumps_at_halves(a: Interval) -> Regularity:
    nearest = np.rint(iv.lo(a))
    is_clear = nearest - 0.5 < iv.lo(a) and iv.hi(a) < nearest + 0.5
    return Regularity.SMOOTH if is_clear else Regularity.JUMP


RINT = Operation(
    op=Op.RINT,
    library="numpy.rint",
    value=np.rint,
    regularity=call(_jumps_at_halves, A),
    enclosure=_rint,
    derivatives=[call(_slope_of_steps, Y)],
    second_derivatives=[0],
    preimages=[call(_whole_numbers, Y) + complex(-0.5, 0.5)],
    relaxation=Relaxation.NONE,
    is_whole=True,
)


@subkernel
def _when(a: Interval, b: Interval) -> Interval:
    return b if iv.hi(a) > 0.0 else iv.EMPTY


@subkernel
def _unless(a: Interval, b: Interval) -> Interval:
    return b if iv.lo(a) < 1.0 else iv.EMPTY


_BY_CONDITION = call(_depending_on, A, 0, 0)

# A branch: b if the condition a is 1, and else no value at all. Only a branch that is taken is
# ever narrowed, so its preimage may say so.
WHEN = Operation(
    op=Op.WHEN,
    value=lambda a, b: np.where(a, b, 0.0),
    enclosure=_when,
    derivatives=[_BY_CONDITION, call(iv.intersect, call(_depending_on, A, 1, 0), iv.ZERO_TO_ONE)],
    second_derivatives=[0, 0, 0],
    preimages=[1, Y],
    relaxation=Relaxation.NONE,
    keeps_whole=True,
)

UNLESS = Operation(
    op=Op.UNLESS,
    value=lambda a, b: np.where(a, 0.0, b),
    enclosure=_unless,
    derivatives=[_BY_CONDITION, call(iv.intersect, call(_depending_on, A, 0, 1), iv.ZERO_TO_ONE)],
    second_derivatives=[0, 0, 0],
    preimages=[0, Y],
    relaxation=Relaxation.NONE,
    keeps_whole=True,
)


@subkernel
def _unless_given_by(other: Interval, y: Interval) -> Interval:
    return iv.ENTIRE if iv.meets(other, y) else y


# Of a WHEN and its UNLESS, the one that has a value.
EITHER = Operation(
    op=Op.EITHER,
    value=np.add,
    enclosure=iv.hull,
    derivatives=[1, 1],
    second_derivatives=[0, 0, 0],
    preimages=[call(_unless_given_by, B, Y), call(_unless_given_by, A, Y)],
    relaxation=Relaxation.NONE,
    keeps_whole=True,
)
