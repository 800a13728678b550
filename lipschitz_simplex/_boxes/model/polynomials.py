"""Sums of products of powers of quantities, with exact coefficients.

Collecting like terms in rational arithmetic changes no value. A coefficient is rounded only once,
outward, when it enters the model.
"""

import math
from fractions import Fraction
from typing import TypeAlias

Rational: TypeAlias = int | Fraction
Monomial: TypeAlias = tuple[tuple[int, Rational], ...]  # (quantity, exponent), sorted; () is 1
Polynomial: TypeAlias = dict[Monomial, Rational]  # no coefficient is 0

_MOST_BITS = 4000


def exact(number: float) -> Rational:
    return int(number) if number.is_integer() else Fraction(number)


def constant(number: Rational) -> Polynomial:
    return {(): number} if number else {}


def single(quantity: int) -> Polynomial:
    return {((quantity, 1),): 1}


def as_constant(polynomial: Polynomial) -> Rational | None:
    if not polynomial:
        return 0
    return polynomial.get(()) if len(polynomial) == 1 else None


def add_to(total: Polynomial, other: Polynomial, sign: int = 1) -> Polynomial:
    """Add or subtract `other` in place, and return `total`."""
    for monomial, coefficient in other.items():
        signed = coefficient if sign > 0 else -coefficient
        if monomial not in total:
            total[monomial] = signed
        elif combined := total[monomial] + signed:
            total[monomial] = combined
        else:
            del total[monomial]
    return total


def expand(a: Polynomial, b: Polynomial) -> Polynomial:
    """The product, multiplied out."""
    total: Polynomial = {}
    for first, p in a.items():
        add_to(total, {_merge(first, second): _times(p, q) for second, q in b.items()})
    return total


def _times(p: Rational, q: Rational) -> Rational:
    product = q if p == 1 else p if q == 1 else p * q
    require_short(product, 1)
    return product


def require_short(number: Rational, exponent: int) -> None:
    """Raise OverflowError if the digits of number ** exponent would be too slow to work with."""
    if (
        number.numerator.bit_length() + number.denominator.bit_length() - 2
    ) * exponent > _MOST_BITS:
        raise OverflowError


def _merge(a: Monomial, b: Monomial) -> Monomial:
    if not a or not b:
        return a or b
    exponents = dict(a)
    for quantity, exponent in b:
        exponents[quantity] = exponents.get(quantity, 0) + exponent
    return tuple(sorted(factor for factor in exponents.items() if factor[1]))


def raise_to(monomial: Monomial, power: Rational) -> Monomial:
    return tuple((quantity, exponent * power) for quantity, exponent in monomial)


def linear_in(polynomial: Polynomial, dimension: int) -> set[int] | None:
    """The variables of an affine function of the variables; None for any other polynomial."""
    variables = set()
    for monomial in polynomial.keys() - {()}:
        quantity, exponent = monomial[0]
        if len(monomial) > 1 or exponent != 1 or quantity >= dimension:
            return None
        variables.add(quantity)
    return variables


def enclosure(number: Rational | float, relative: float = 0.0) -> complex:
    """An interval that holds the number, and reaches `relative` times its size further."""
    nearest = float(number)
    if not relative and nearest.as_integer_ratio() == number.as_integer_ratio():
        return complex(nearest, nearest)
    reach = relative * abs(nearest) + math.ulp(nearest)
    return complex(nearest - reach, nearest + reach) if number else 0j
