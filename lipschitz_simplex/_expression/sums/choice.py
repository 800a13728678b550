"""Enclosing a function with rows or without. The rest of this package loads only if needed."""

from collections.abc import Callable

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations import (
    Op,
    Regularity,
)

Enclosure = Callable[[Floats, Floats], tuple[Interval, Regularity]]


def has_rows(expression: Expression) -> bool:
    return bool(expression.graph.columns) and Op.SUM in expression.tape["op"]


def enclosure(expression: Expression) -> Enclosure:
    """A function that encloses any expression over the box between two corners."""
    if has_rows(expression):
        from lipschitz_simplex._expression.sums.sums import Sums

        return Sums(expression).between

    def between(lower: Floats, upper: Floats) -> tuple[Interval, Regularity]:
        values, regularity = expression.enclose(lower, upper)
        return complex(values[-1]), regularity

    return between
