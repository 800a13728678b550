"""A problem in factorable form: a list of quantities, each defined by those before it.

A quantity is a variable, a linear form, or one operation on one or two quantities. The cost and
each constraint is a linear form. So all that is not linear is in single operations, which are
easy to invert and to relax.
"""

from math import inf
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lipschitz_simplex._arrays import Integers

LINEAR = 254  # in place of an `Op`: constant + the sum of coefficient * quantity over its summands
OPAQUE = 255  # in place of an `Op`: known only through the enclosures of a node of the tape
NOWHERE = -1

QUANTITY = np.dtype(
    [
        ("op", np.uint8),
        ("integral", np.bool_),
        ("left", np.int32),  # the operands; for a linear form, the start and end of its summands
        ("right", np.int32),
        ("source", np.int32),  # a node of the tape that has the same value, or NOWHERE
        ("constant", np.complex128),  # of a linear form; for a power, the exponent
        ("limits", np.complex128),  # what a constraint allows
        # The rest is filled in by the kernels.
        ("range", np.complex128),  # holds it at every feasible point that can beat the incumbent
        ("image", np.complex128),  # what the ranges of its operands allow
        ("curvature", np.complex128),  # the second derivative of an operation on one operand
        ("reduced_cost", np.complex128),
        ("first_width", np.float64),  # of its range at the root
        ("hint", np.float64),  # its value at the best point known
        ("value", np.float64),  # in the solution of the relaxation
        ("error", np.float64),  # by which share of its first width that value misses its operation
        ("blame", np.float64),  # its share of all such errors, and of those that it causes
        ("promise", np.float64),  # of a trial in strong branching
        ("trials", np.int64),
        ("down_cost", np.float64),  # the pseudocosts that those trials showed
        ("up_cost", np.float64),
        ("is_reached", np.uint8),  # the ends of its range at which a solution was, as two bits
        ("origin", np.float64),  # value = origin + unit * u, for the linear program's u in [0, 1]
        ("unit", np.float64),
        ("column", np.int32),  # of that u; NOWHERE for a linear form or a fixed quantity
        ("inequality", np.int32),  # that keeps it within its range, or NOWHERE
    ],
    align=True,
)
SUMMAND = np.dtype(
    [("quantity", np.int32), ("coefficient", np.complex128), ("before", np.complex128)], align=True
)
Records: TypeAlias = NDArray[Any]
Quantity: TypeAlias = Any  # one record of QUANTITY


class FactorableForm(NamedTuple):
    """The variables come first among the quantities, and the cost last."""

    quantities: Records
    summands: Records
    constraints: Integers  # the quantity of each constraint
    sides: Integers  # the quantities that a task may be split along: the variables, then some sums


class QuantityDefinition(NamedTuple):
    """One quantity while the model is being built."""

    op: int
    left: int
    right: int
    constant: complex = 0j
    integral: bool = False
    limits: complex = complex(-inf, inf)


def as_model(
    definitions: list[QuantityDefinition],
    summands: list[tuple[int, complex]],
    sources: dict[int, int],
    constraints: list[int],
    sides: list[int],
) -> FactorableForm:
    quantities = np.zeros(len(definitions), dtype=QUANTITY)
    for name, column in zip(
        QuantityDefinition._fields, zip(*definitions, strict=True), strict=True
    ):
        quantities[name] = np.array(column)
    quantities["source"], quantities["hint"] = NOWHERE, np.nan
    quantities["source"][list(sources)] = list(sources.values())
    table = np.array([(*summand, 0j) for summand in summands], dtype=SUMMAND)
    return FactorableForm(
        quantities, table, np.array(constraints, dtype=np.int64), np.array(sides, dtype=np.int64)
    )
