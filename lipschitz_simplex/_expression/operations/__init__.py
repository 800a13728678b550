"""One record for each operation: all that the solver knows of it.

    record        what a record holds; read this first
    formulas      the notation for its derivatives and preimages
    numbers       the number by which a graph names it
    dispatch      the records, as functions that kernels can call

The records are in `arithmetic`, `piecewise`, `powers`, `trigonometric`, `hyperbolic` and `special`.
To add an operation, give it the next number and write its record.
"""

from lipschitz_simplex._expression.operations import (
    arithmetic,
    hyperbolic,
    piecewise,
    powers,
    special,
    trigonometric,
)
from lipschitz_simplex._expression.operations.numbers import Op
from lipschitz_simplex._expression.operations.record import Operation, Regularity, Relaxation

__all__ = ["RECORDS", "Op", "Operation", "Regularity", "Relaxation"]

RECORDS: dict[int, Operation] = {
    record.op: record
    for family in (arithmetic, powers, trigonometric, piecewise, hyperbolic, special)
    for record in vars(family).values()
    if isinstance(record, Operation)
}
"""By their numbers. Uncompiled kernels try them in this order, so the commonest come first."""
