"""From the graph of a system to its model: one quantity for each operation that is not linear."""

import contextlib
import math
from collections import Counter
from fractions import Fraction

from lipschitz_simplex._boxes.model import polynomials as poly
from lipschitz_simplex._boxes.model import reformulation
from lipschitz_simplex._boxes.model.builder import ANYTHING, Builder
from lipschitz_simplex._boxes.model.polynomials import Polynomial, Rational
from lipschitz_simplex._boxes.model.quantities import (
    OPAQUE,
    FactorableForm,
    QuantityDefinition,
    as_model,
)
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._expression.graph.tape import Kind
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._expression.operations import RECORDS, Op, Relaxation
from lipschitz_simplex._jit.limits import check

FORGIVEN = 2.0**-47
"""Floats that stand for decimals can miss each other, as 3 * 0.1 misses 0.3. So the numbers in a
constraint may be off by this share. That only ever adds points."""

_OPERATIONS, _OPERATIONS_PER_VARIABLE = 100, 15  # beyond these, linear programs are too slow
_NODES_PER_CHECK = 1000  # of the time limit
_MOST_PARTS = 5000
_MAY_MERGE = Relaxation.LINEAR, Relaxation.MCCORMICK  # into fewer quantities than nodes


def lift(system: System, box: Intervals, absorbers: set[int]) -> FactorableForm:
    """The form of a system within a box. Functions too large to relax in detail stay opaque.

    So do the `absorbers`, of which `poles` says more.
    """
    results = {system.cost, *system.results}
    curved = {node for node in results if system.tape["kind"][system.slots[node]] != Kind.AFFINE}
    most = _OPERATIONS + _OPERATIONS_PER_VARIABLE * len(box) + 2 * len(system.results)
    ops = system.tape["op"][system.tape["kind"] != Kind.AFFINE].tolist()
    is_hopeless = sum(RECORDS[op].relaxation not in _MAY_MERGE for op in ops) > 2 * most
    for opaque in [set(), curved & {system.cost}, curved][is_hopeless:]:
        with contextlib.suppress(OverflowError):
            return _Lifting(
                system, box, _bounded_parts(system, box, opaque) | absorbers, most
            ).model()
    return _Lifting(system, box, results - set(range(len(box))), most).model()


def _bounded_parts(system: System, box: Intervals, sums: set[int]) -> set[int]:
    """What to make opaque in place of these nodes. An open linear term stays outside it.

    Otherwise nothing would bound t in f(x) - t <= 0.
    """
    ranges = system.enclose(box)[0].tolist() if sums else []
    parts, pending, seen = set(), list(sums), set(sums)
    while pending:
        op, left, right = system.graph.nodes[node := pending.pop()]
        slot = system.slots[node]
        if RECORDS[op].relaxation is Relaxation.LINEAR and math.isinf(
            ranges[slot].imag - ranges[slot].real
        ):
            pending += {left, right} - seen
            seen |= {left, right}
        elif system.tape["kind"][slot] != Kind.AFFINE:
            parts.add(node)
    return parts if len(parts) <= len(sums) + _MOST_PARTS else sums


class _Lifting:
    """Turns each node into a polynomial in quantities. Raises OverflowError if there are many."""

    def __init__(self, system: System, box: Intervals, opaque: set[int], most: int) -> None:
        self._system, self._nodes, self._most = system, system.graph.nodes, most
        self._enclosures: list[complex] = system.enclose(box)[0].tolist()
        self._builder = Builder(system.integral, box.tolist())
        self._opaque = opaque
        self._polynomials: dict[int, Polynomial] = {}
        self._quantities: dict[frozenset[object], int] = {}
        self._folded: dict[int, float] = {}
        self._uses = Counter([system.cost, *system.results])

    def model(self) -> FactorableForm:
        system, builder = self._system, self._builder
        for count, node in enumerate(self._needed(), 1):
            if count % _NODES_PER_CHECK == 0:
                check()
            self._polynomials[node] = self._polynomial(node)
            if size := self._size_of_folded(node):
                self._folded[node] = size
        limits = system.limits.tolist()
        for node, allowed in zip(system.results, limits, strict=True):
            factors = reformulation.nonzero_factors(self._polynomials[node], allowed)
            builder.positive |= {factor for factor in factors if builder.range(factor).real >= 0}
        constraints = list(map(self._constraint, system.results, limits))
        summands, constant = self._linear_form(self._polynomials[system.cost], (1,))
        for node, allowed in zip(system.results, limits, strict=True):
            if allowed.real == allowed.imag and node not in self._folded:
                self._multiply_equation(self._polynomials[node], allowed.real)
        reformulation.link_even_powers(builder)
        reformulation.link_quotients(builder)
        sides = builder.sides()
        self._link(builder.linear(summands, constant), system.cost)
        return as_model(builder.definitions, builder.summands, builder.sources, constraints, sides)

    def _needed(self) -> list[int]:
        """The nodes that the results reach without passing an opaque node, in order."""
        for node in range(max(self._uses), self._builder.dimension - 1, -1):
            if node in self._uses and not self._is_opaque(node):
                op, left, right = self._nodes[node]
                if op is not Op.CONSTANT:
                    self._uses[left] += 1
                    self._uses[right] += 1
        return sorted(self._uses)

    def _is_opaque(self, node: int) -> bool:
        if (constant := self._system.graph.constants.get(node)) is not None:
            return math.isinf(constant) or node in self._opaque
        return node in self._opaque or RECORDS[self._nodes[node][0]].relaxation is Relaxation.NONE

    def _polynomial(self, node: int) -> Polynomial:
        op, left, right = self._nodes[node]
        if op is Op.VARIABLE:
            side = self._builder.range(node)
            return (
                poly.constant(poly.exact(side.real))
                if side.real == side.imag
                else poly.single(node)
            )
        if self._is_opaque(node):
            return self._as_opaque(node)
        if op is Op.CONSTANT:
            return poly.constant(poly.exact(self._system.graph.constants[node]))
        a, b = self._polynomials[left], self._polynomials[right]
        is_rational = poly.as_constant(a) is not None and poly.as_constant(b) is not None
        if self._system.graph.is_fixed(node) and not is_rational:
            return self._as_opaque(node)
        match op:
            case Op.ADD | Op.SUBTRACT:
                total = a if self._uses[left] == 1 else dict(a)
                return poly.add_to(total, b, 1 if op is Op.ADD else -1)
            case Op.NEGATE:
                return poly.add_to({}, a, -1)
            case Op.MULTIPLY:
                return self._product(left, right)
            case Op.SQUARE | Op.RECIPROCAL | Op.SQRT:
                exponent = 2 if op is Op.SQUARE else -1 if op is Op.RECIPROCAL else Fraction(1, 2)
                return self._power(node, exponent)
            case Op.INTEGER_POWER | Op.POWER:
                fixed = poly.as_constant(b)
                return self._exponential(node) if fixed is None else self._power(node, fixed)
        if is_rational:
            return self._as_opaque(node)
        quantity = self._builder.operation(op, self._quantity(left), self._quantity(right))
        return poly.single(self._link(quantity, node))

    def _size_of_folded(self, node: int) -> float:
        """The size of the terms that became constants, because their variables are fixed.

        They may cancel, but the numbers in them are still FORGIVEN.
        """
        op, left, right = self._nodes[node]
        if op is not Op.VARIABLE and left not in self._folded and right not in self._folded:
            return 0.0
        if op is not Op.VARIABLE and self._is_opaque(node):
            return 0.0
        a, b = self._folded.get(left, 0.0), self._folded.get(right, 0.0)
        if RECORDS[op].relaxation is Relaxation.LINEAR:
            return a + b
        if op is Op.MULTIPLY:
            p, q = (abs(float(poly.as_constant(self._polynomials[k]) or 0)) for k in (left, right))
            return max(a * q, b * p)
        return abs(float(poly.as_constant(self._polynomials[node]) or 0))

    def _as_opaque(self, node: int) -> Polynomial:
        return poly.single(self._link(self._builder.append(QuantityDefinition(OPAQUE, 0, 0)), node))

    def _link(self, quantity: int, node: int) -> int:
        if quantity not in self._builder.ranges:
            slot = self._builder.sources[quantity] = self._system.slots[node]
            self._builder.ranges[quantity] = self._enclosures[slot]
        if max(self._builder.operations, len(self._quantities)) > self._most:
            raise OverflowError
        return quantity

    def _quantity(self, node: int) -> int:
        """A quantity that equals the node."""
        polynomial = self._polynomials[node]
        key: frozenset[object] = frozenset(polynomial.items())
        if key not in self._quantities:
            if list(polynomial.values()) == [1] and () not in polynomial:
                quantity = self._builder.monomial(next(iter(polynomial)))
            else:
                quantity = self._builder.linear(*self._linear_form(polynomial, (1, -1)))
            self._quantities[key] = self._link(quantity, node)
        return self._quantities[key]

    def _factor(self, node: int) -> Polynomial:
        """The node as a single term."""
        polynomial = self._polynomials[node]
        return polynomial if len(polynomial) <= 1 else poly.single(self._quantity(node))

    def _product(self, left: int, right: int) -> Polynomial:
        a, b = self._polynomials[left], self._polynomials[right]
        is_scaling = poly.as_constant(a) is not None or poly.as_constant(b) is not None
        if is_scaling or len(a) == len(b) == 1 or self._shows_a_quadratic_form(a, b):
            return poly.expand(a, b)
        return poly.expand(self._factor(left), self._factor(right))

    def _shows_a_quadratic_form(self, a: Polynomial, b: Polynomial) -> bool:
        """Whether the product is one row of x'Qx: a variable, times a linear function."""
        first, second = (poly.linear_in(each, self._builder.dimension) for each in (a, b))
        if first is None or second is None:
            return False
        return min(len(first), len(second)) == 1 and (first == second or len(first) != len(second))

    def _power(self, node: int, exponent: Rational) -> Polynomial:
        base = self._nodes[node][1]
        if not self._polynomials[base] or not exponent:
            return self._as_opaque(node)
        ((monomial, coefficient),) = self._factor(base).items()
        if exponent.denominator == 1:
            poly.require_short(coefficient, abs(exponent.numerator))
            return {poly.raise_to(monomial, exponent): Fraction(coefficient) ** exponent.numerator}
        if not monomial:
            return self._as_opaque(node)
        if coefficient == 1 and all(self._builder.range(q).real > 0 for q, _ in monomial):
            return {poly.raise_to(monomial, exponent): 1}
        return {((self._quantity(base), exponent),): 1}

    def _exponential(self, node: int) -> Polynomial:
        """a ** b as exp(b log a)."""
        _, left, right = self._nodes[node]
        if not self._enclosures[self._system.slots[left]].real > 0:
            return self._as_opaque(node)
        builder, base = self._builder, self._quantity(left)
        logarithm = builder.operation(Op.LOG, base, base)
        product = builder.operation(Op.MULTIPLY, logarithm, self._quantity(right))
        return poly.single(self._link(builder.operation(Op.EXP, product, product), node))

    def _linear_form(
        self, polynomial: Polynomial, convex_signs: tuple[int, ...], relative: float = 0.0
    ) -> tuple[list[tuple[int, complex]], complex]:
        rest, squares = reformulation.as_squares(self._builder, dict(polynomial), convex_signs)
        squares = reformulation.complete_squares(self._builder, rest, squares)
        summands = self._builder.summands_of(rest, relative) + squares
        return summands, poly.enclosure(rest.get((), 0), relative)

    def _constraint(self, node: int, allowed: complex) -> int:
        signs = (1,) * (allowed.imag < math.inf) + (-1,) * (allowed.real > -math.inf)
        summands, constant = self._linear_form(self._polynomials[node], signs, FORGIVEN)
        if slack := FORGIVEN * self._folded.get(node, 0.0):
            constant += complex(-slack, slack)
        lower, upper = allowed.real, allowed.imag
        limits = complex(lower - FORGIVEN * abs(lower), upper + FORGIVEN * abs(upper))
        return self._builder.linear(summands, constant, limits if signs else ANYTHING)

    def _multiply_equation(self, polynomial: Polynomial, value: float) -> None:
        equation = poly.add_to(dict(polynomial), poly.constant(poly.exact(value)), -1)
        for product in reformulation.products_with_variables(self._builder, equation):
            self._builder.linear(self._builder.summands_of(product, 2 * FORGIVEN), 0j, limits=0j)
