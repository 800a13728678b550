"""What is known of one operation, y = f(a) or y = f(a, b).

The entries without a default must all be given. tests/derived/test_operations.py holds every entry
of every record against mpmath.
"""

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from enum import IntEnum
from typing import Any

import attrs

from lipschitz_simplex._expression.interval import ENTIRE, Interval
from lipschitz_simplex._expression.operations.formulas import ZERO, Entry, Formula, as_formula
from lipschitz_simplex._expression.operations.numbers import Op


class Regularity(IntEnum):
    """The most that can be said of a function over a region, from best to worst."""

    SMOOTH = 0  # twice differentiable in a neighbourhood of the region
    KINKED = 1  # Lipschitz in a neighbourhood of the region
    STEEP = 2  # continuous, but a slope may be infinite, as that of a square root at 0
    CLIPPED = 3  # as STEEP, and an argument may have been clipped to its operation's domain
    JUMP = 4  # as CLIPPED, and there may be a jump in the region or on its boundary
    SINGULAR = 5  # a pole may lie in the region
    UNDEFINED = 6  # certainly undefined throughout the region


class Relaxation(IntEnum):
    """Which planes bound an operation in a linear program. `bound.relaxation` writes them."""

    NONE = 0  # it is known only by its enclosures
    LINEAR = 1  # it is its own plane
    BY_CURVATURE = 2  # of one operand: a chord or tangents, as its second derivative allows
    CONVEX = 3  # the same, for a convex function with a kink
    MCCORMICK = 4  # of a product
    MINIMUM = 5
    MAXIMUM = 6
    NORM = 7


def _formulas(entries: Iterable[Entry]) -> tuple[Formula, ...]:
    return tuple(map(as_formula, entries))


@attrs.frozen(eq=False, slots=False, kw_only=True)
class Operation:
    """The record of an operation. In its formulas, A, B and Y are intervals."""

    op: Op
    name: str = attrs.Factory(lambda self: self.op.name.lower(), takes_self=True)
    """What messages call it."""
    library: str = ""
    """The function of one argument that is traced as this operation."""

    value: Callable[..., Any]
    """In floating point, on arrays."""
    domain: Interval = ENTIRE
    """Where `a` must lie. Beyond it, the other entries treat `a` as clipped to it."""
    poles: tuple[float, ...] = ()
    """The values of `a` at which y is infinite."""
    period: float = 0.0
    """With which the poles repeat, if they do."""
    has_poles: Formula | None = None
    """Whether B allows those poles, if that depends on it."""
    regularity: Formula | None = None
    """Of an operation with kinks or jumps. For the others, it follows from domain and poles."""

    enclosure: Callable[..., Interval]
    """A subkernel that takes an interval for each operand, and holds every exact result."""
    derivatives: tuple[Formula, ...] = attrs.field(converter=_formulas)
    """By each operand. They hold every difference quotient, so across a jump they are unbounded.
    At a kink they hold both slopes, even if it is only at an end of the interval."""
    second_derivatives: tuple[Formula, ...] = attrs.field(converter=_formulas)
    """Where it is smooth: twice by a and, for two operands, by a and b, and twice by b."""
    preimages: tuple[Formula, ...] = attrs.field(converter=_formulas)
    """Where each operand must lie for y to lie in Y, a part of the enclosure. ENTIRE is true."""
    relaxation: Relaxation

    exact: Mapping[float, float] = attrs.Factory(dict)
    """Some values of y, by those of a, that floats hold exactly. They reveal a 0/0."""
    is_arithmetic: bool = False
    """Whether it is a polynomial that takes a few machine instructions."""
    commutes: bool = False
    overflows: bool = False
    """Whether y can be too large for a float, away from the poles."""
    is_whole: bool = False
    """Whether y is always a whole number."""
    keeps_whole: bool = False
    """Whether y is a whole number if the operands are."""

    def __attrs_post_init__(self) -> None:
        counts = len(self.derivatives), len(self.second_derivatives), len(self.preimages)
        if counts != (self.arity, 2 * self.arity - 1, self.arity):
            raise TypeError(f"{self.name} needs derivatives and a preimage for each operand")

    @functools.cached_property
    def arity(self) -> int:
        """How many operands it takes. In a graph, one operand stands on both sides."""
        return int(vars(self.enclosure)["py_func"].__code__.co_argcount)

    @functools.cached_property
    def is_curved(self) -> bool:
        return any(entry != ZERO for entry in self.second_derivatives)

    @functools.cached_property
    def edges(self) -> tuple[float, ...]:
        """The finite ends of the domain."""
        return tuple(filter(math.isfinite, (self.domain.real, self.domain.imag)))

    @functools.cached_property
    def is_partial(self) -> bool:
        """Whether it is undefined or infinite anywhere."""
        return bool(self.edges or self.poles)

    def evaluate(self, a: Any, b: Any) -> Any:
        return self.value(a, b) if self.arity == 2 else self.value(a)

    def may_leave(self, a: Interval) -> bool:
        """Whether the operand may pass an edge of the domain, which gives NaN."""
        return a.real < self.domain.real or a.imag > self.domain.imag

    def may_touch(self, a: Interval) -> bool:
        """Whether the operand may reach a pole, or an edge of the domain."""
        return self.is_partial and (
            self.may_leave(a)
            or self.period > 0
            or any(a.real <= x <= a.imag for x in self.edges + self.poles)
        )
