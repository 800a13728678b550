"""The notation in which a record writes its derivatives and preimages, as in `1 / (1 + A**2)`.

A formula is a tree, so one spelling serves three readers: `dispatch` turns it into interval
arithmetic, `rewriting.algebra` into nodes of a graph, and `sums.derivatives` into instructions.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import attrs

from lipschitz_simplex._expression.operations.numbers import Op

Entry: TypeAlias = "Formula | complex"  # a number, an interval, or a formula


@attrs.frozen
class Formula:
    """An operation or a subkernel, applied to formulas; or else a symbol's name, or a constant."""

    head: Any
    operands: tuple["Formula", ...] = ()

    def __add__(self, other: Entry) -> "Formula":
        return call(Op.ADD, self, other)

    def __radd__(self, other: Entry) -> "Formula":
        return call(Op.ADD, other, self)

    def __sub__(self, other: Entry) -> "Formula":
        return call(Op.SUBTRACT, self, other)

    def __rsub__(self, other: Entry) -> "Formula":
        return call(Op.SUBTRACT, other, self)

    def __neg__(self) -> "Formula":
        return call(Op.NEGATE, self)

    def __mul__(self, other: Entry) -> "Formula":
        return call(Op.MULTIPLY, self, other)

    def __rmul__(self, other: Entry) -> "Formula":
        return call(Op.MULTIPLY, other, self)

    def __truediv__(self, other: Entry) -> "Formula":
        return self * call(Op.RECIPROCAL, other)

    def __rtruediv__(self, other: Entry) -> "Formula":
        return call(Op.RECIPROCAL, self) if other == 1 else as_formula(other) / self

    def __pow__(self, exponent: int) -> "Formula":
        return {2: call(Op.SQUARE, self), 3: self * call(Op.SQUARE, self)}[exponent]

    def functions(self) -> Iterator[Any]:
        """The operations and subkernels that it applies."""
        if self.operands:
            yield self.head
        for operand in self.operands:
            yield from operand.functions()


def call(function: Op | Callable[..., Any], *operands: Entry) -> Formula:
    """Apply an operation or, where operations cannot say it, a subkernel on intervals."""
    return Formula(function, tuple(map(as_formula, operands)))


def as_formula(entry: Entry) -> Formula:
    """A real number stands for the interval that holds it alone."""
    if isinstance(entry, Formula):
        return entry
    return Formula(entry if isinstance(entry, complex) else complex(entry, entry))


A, B, Y = Formula("a"), Formula("b"), Formula("y")
"""The operands and the result: y = f(a), or y = f(a, b)."""
DY_DA, DY_DB = Formula("dy_da"), Formula("dy_db")
"""The first derivatives, of which second derivatives may be made."""
ZERO = as_formula(0)

sqrt, exp, log = (partial(call, op) for op in (Op.SQRT, Op.EXP, Op.LOG))
sin, cos, sinh, cosh = (partial(call, op) for op in (Op.SIN, Op.COS, Op.SINH, Op.COSH))
