"""Functions that sum over the rows of long arrays, such as the fit of a model to data.

The graph holds one row's formula, whatever the number of rows. These modules load only if needed.

    sums          a whole function, sum by sum; read this first
    jets          joins the sums by the chain rule
    blocks        gathers similar rows, so that a box costs less than all the rows
    programs      writes the instructions for a sum
    derivatives   writes those for a formula and its derivatives
    assembly      collects instructions
    kernel        runs them over the rows, vectorised
"""

from collections.abc import Callable

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import Interval
from lipschitz_simplex._expression.operations import Op, Regularity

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
