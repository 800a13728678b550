"""Collects the quantities of a model. Each is made once, however often it is asked for."""

import math
from collections.abc import Iterable
from fractions import Fraction

from lipschitz_simplex._arrays import Flags
from lipschitz_simplex._boxes.model.polynomials import Monomial, Polynomial, Rational, enclosure
from lipschitz_simplex._boxes.model.quantities import LINEAR, QuantityDefinition
from lipschitz_simplex._expression.operations import RECORDS, Op

ANYTHING = complex(-math.inf, math.inf)
_HALF = Fraction(1, 2)
_LONGEST_CHAIN = 4  # factors of a product that is relaxed both pair by pair and by its logarithm


class Builder:
    def __init__(self, integral: Flags, box: list[complex]) -> None:
        self.dimension = len(box)
        self.definitions = [
            QuantityDefinition(Op.VARIABLE, i, i, integral=whole)
            for i, whole in enumerate(integral.tolist())
        ]
        self.summands: list[tuple[int, complex]] = []
        self.sources: dict[int, int] = {}  # from quantities to nodes of the tape
        self.ranges = dict(enumerate(box))  # of the quantities that have a source
        self.positive: set[int] = set()  # above 0 at every feasible point, whatever their ranges
        self.operations = 0
        self.monomials: dict[Monomial, int] = {}
        self._known: dict[object, int] = {}

    def range(self, quantity: int) -> complex:
        return self.ranges.get(quantity, ANYTHING)

    def operation(self, op: int, left: int, right: int, exponent: complex = 0j) -> int:
        key = (op, left, right, exponent)
        if key not in self._known:
            integral = RECORDS[op].keeps_whole and self._are_integral((left, right))
            self._known[key] = self.append(QuantityDefinition(op, left, right, exponent, integral))
            self.operations += 1
        return self._known[key]

    def append(self, definition: QuantityDefinition) -> int:
        self.definitions.append(definition)
        return len(self.definitions) - 1

    def _are_integral(self, quantities: Iterable[int]) -> bool:
        return all(self.definitions[quantity].integral for quantity in quantities)

    def summands_of(
        self, polynomial: Polynomial, relative: float = 0.0
    ) -> list[tuple[int, complex]]:
        """All but the constant of a polynomial, with coefficients widened as by `enclosure`."""
        return [
            (self.monomial(monomial), enclosure(coefficient, relative))
            for monomial, coefficient in polynomial.items()
            if monomial
        ]

    def linear(
        self, summands: list[tuple[int, complex]], constant: complex, limits: complex = ANYTHING
    ) -> int:
        """A new linear form, of quantities that are not linear forms themselves."""
        numbers = [constant, *(coefficient for _, coefficient in summands)]
        integral = self._are_integral(quantity for quantity, _ in summands) and all(
            number.real == number.imag and number.real.is_integer() for number in numbers
        )
        start = len(self.summands)
        self.summands += summands
        return self.append(
            QuantityDefinition(LINEAR, start, len(self.summands), constant, integral, limits)
        )

    def require_equal(self, a: int, b: int) -> None:
        self.linear([(self._column(a), 1 + 1j), (self._column(b), -1 - 1j)], 0j, limits=0j)

    def sides(self) -> list[int]:
        """The variables, and as many sums that are operands.

        Splitting such a sum once can do as much as splitting each of its variables.
        """
        sums = [
            quantity
            for quantity in self.sources
            if (known := self.definitions[quantity]).op == LINEAR and known.right - known.left > 1
        ]
        return [*range(self.dimension), *(sums if len(sums) <= self.dimension else ())]

    def monomial(self, monomial: Monomial) -> int:
        """The quantity of a product of powers. It is not a linear form."""
        if monomial not in self.monomials:
            self.monomials[monomial] = self._column(self._product(monomial))
        return self.monomials[monomial]

    def _column(self, quantity: int) -> int:
        """A linear form is left over only where factors cancel, as in (x + y)**2 / (x + y)."""
        if self.definitions[quantity].op != LINEAR:
            return quantity
        return self.operation(Op.MAXIMUM, quantity, quantity)

    def _product(self, monomial: Monomial) -> int:
        """A product of positive factors is also the exponential of a sum of logarithms.

        That form is convex wherever the product is, which products of pairs are not.
        """
        if len(monomial) == 1:
            return self.power(*monomial[0])
        if self._is_x_log_x(monomial):
            return self.operation(Op.X_LOG_X, monomial[0][0], monomial[0][0])
        is_positive = all(self._is_positive(q) for q, _ in monomial)
        is_pair = len(monomial) == 2 and monomial[0][1] == monomial[1][1] == 1
        is_bounded = all(self.range(q).imag < math.inf for q, _ in monomial)
        is_exponential = all(self.definitions[q].op == Op.EXP for q, _ in monomial)
        if not is_positive or (is_pair and is_bounded and not is_exponential):
            return self._chain(monomial)
        logarithms = [(self._logarithm(q), enclosure(power)) for q, power in monomial]
        total = self.linear(logarithms, 0j)
        product = self.operation(Op.EXP, total, total)
        if len(monomial) <= _LONGEST_CHAIN:
            self.require_equal(product, self._chain(monomial))
        return product

    def _is_positive(self, q: int) -> bool:
        return self.range(q).real > 0 or q in self.positive or self.definitions[q].op == Op.EXP

    def _logarithm(self, q: int) -> int:
        known = self.definitions[q]
        return self._column(known.left) if known.op == Op.EXP else self.operation(Op.LOG, q, q)

    def _is_x_log_x(self, monomial: Monomial) -> bool:
        (x, p), (other, q) = monomial[:2]
        return len(monomial) == 2 and p == q == 1 and self.definitions[other][:2] == (Op.LOG, x)

    def _chain(self, monomial: Monomial) -> int:
        product = self.power(*monomial[0])
        for factor in monomial[1:]:
            product = self.operation(Op.MULTIPLY, *sorted((product, self.power(*factor))))
        return product

    def power(self, base: int, exponent: Rational) -> int:
        if exponent == 1:
            return base
        if exponent in (2, -1, _HALF):
            op = Op.SQUARE if exponent == 2 else Op.RECIPROCAL if exponent == -1 else Op.SQRT
            return self.operation(op, base, base)
        is_whole = exponent.denominator == 1
        if is_whole and abs(exponent.numerator) > 2**31:
            raise OverflowError
        if is_whole and exponent > 0:
            return self.operation(Op.INTEGER_POWER, base, base, enclosure(exponent))
        if is_whole and self.range(base).real < 0:
            return self.power(self.power(base, -exponent), -1)
        return self.operation(Op.POWER, base, base, enclosure(exponent))
