"""Rewritings that keep every feasible point, and make the relaxation tighter."""

import math
from fractions import Fraction

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.model import polynomials as poly
from lipschitz_simplex._boxes.model.builder import Builder
from lipschitz_simplex._boxes.model.polynomials import Monomial, Polynomial
from lipschitz_simplex._boxes.model.quantities import LINEAR
from lipschitz_simplex._expression.interval import ULP, subtract

Summands = list[tuple[int, complex]]
_FLAT = 1e-10  # an eigenvalue below this share of the largest counts as 0


def as_squares(
    builder: Builder, polynomial: Polynomial, signs: tuple[int, ...]
) -> tuple[Polynomial, Summands]:
    """Write the quadratic part as a sum of squares, if one of `signs` times it is convex.

    Tangents to the squares relax it exactly, which McCormick's planes for its products do not.
    Returns what is left of the polynomial, and the summands that stand for the rest.
    """
    pairs = {
        monomial: pair
        for monomial in polynomial
        if (pair := _as_pair(monomial)) and pair[1] < builder.dimension
    }
    bases = sorted({base for pair in pairs.values() if pair[0] != pair[1] for base in pair})
    pairs = {monomial: pair for monomial, pair in pairs.items() if pair[0] in bases}
    if not bases or any(((base, 2),) not in pairs for base in bases):
        return polynomial, []
    units = np.array([_unit(builder.range(base)) for base in bases])
    matrix = np.zeros((len(bases), len(bases)))
    for monomial, (a, b) in pairs.items():
        matrix[bases.index(a), bases.index(b)] = float(polynomial[monomial])
    matrix = 0.5 * (matrix + matrix.T) * np.outer(units, units)
    if not 1e-100 < abs(matrix).max() < 1e100:
        return polynomial, []
    for sign in signs:
        values, vectors = np.linalg.eigh(sign * matrix)
        if values[0] >= -_FLAT * values[-1]:
            rest = {key: value for key, value in polynomial.items() if key not in pairs}
            return rest, _squares(builder, bases, units, matrix, sign * values, vectors)
    return polynomial, []


def _as_pair(monomial: Monomial) -> tuple[int, int] | None:
    if len(monomial) == 1 and monomial[0][1] == 2:
        return monomial[0][0], monomial[0][0]
    if len(monomial) == 2 and monomial[0][1] == monomial[1][1] == 1:
        return monomial[0][0], monomial[1][0]
    return None


def _unit(side: complex) -> float:
    """A power of two, by which scaling is exact, near the width of a range."""
    width = side.imag - side.real
    return 2.0 ** round(math.log2(width)) if 1e-30 < width < 1e30 else 1.0


def _squares(
    builder: Builder,
    bases: list[int],
    units: Floats,
    matrix: Floats,
    values: Floats,
    vectors: Floats,
) -> Summands:
    """u'Qu = sum of weight * (v'u)^2 + shift * u'u + u'Eu, where u = x / units.

    The eigenvectors v need not be accurate: |u'Eu| <= error * u'u holds for whatever is left.
    """
    shift, weights = values[0], values - values[0]
    weights[abs(weights) <= _FLAT * abs(values[-1])] = 0.0
    left_over = matrix - (vectors * weights) @ vectors.T - shift * np.eye(len(bases))
    size = (
        (abs(vectors) * abs(weights)) @ abs(vectors).T
        + abs(matrix)
        + abs(shift) * np.eye(len(bases))
    )
    error = 1.01 * np.linalg.norm(abs(left_over) + (len(bases) + 4) * ULP * size)
    summands = [
        (builder.power(base, 2), complex(shift - error, shift + error) / unit**2)
        for base, unit in zip(bases, units.tolist(), strict=True)
    ]
    for weight, vector in zip(weights.tolist(), (vectors.T / units).tolist(), strict=True):
        if weight:
            along = [(base, complex(c, c)) for base, c in zip(bases, vector, strict=True) if c]
            summands.append((builder.power(builder.linear(along, 0j), 2), complex(weight, weight)))
    return summands


def complete_squares(builder: Builder, polynomial: Polynomial, summands: Summands) -> Summands:
    """For a variable without bounds, write a x^2 + b x as a (x + c)^2 - a c^2, with c = b / 2a.

    Propagation can bound x from the second form, but meets inf - inf in the first. The polynomial
    is changed in place. If x^2 is among the summands instead, half of it is taken from there.
    """
    coefficients = dict(summands)
    for i in range(builder.dimension):
        side, linear, square = builder.range(i), ((i, 1),), ((i, 2),)
        if side.imag - side.real < math.inf or linear not in polynomial:
            continue
        if any(len(each) == 1 and each[0][0] == i and each[0][1] > 2 for each in polynomial):
            continue  # a higher power decides
        a = polynomial.pop(square, 0)
        if not a and summands and (known := coefficients.get(builder.power(i, 2))):
            a = Fraction(known.real) / 2
            coefficients[builder.power(i, 2)] = subtract(known, poly.enclosure(a))
        if a:
            c = Fraction(polynomial.pop(linear)) / (2 * a)
            poly.add_to(polynomial, poly.constant(a * c * c), -1)
            shifted = builder.linear([(i, 1 + 1j)], poly.enclosure(c))
            coefficients[builder.power(shifted, 2)] = poly.enclosure(a)
    return list(coefficients.items())


def link_even_powers(builder: Builder) -> None:
    """Say that x^4 is the square of x^2, and so on, where the model has both."""
    for monomial, quantity in list(builder.monomials.items()):
        base, exponent = monomial[0]
        square = builder.monomials.get(((base, 2),))
        if len(monomial) == 1 and square is not None and exponent in (4, 6, 8):
            builder.require_equal(quantity, builder.power(square, exponent // 2))


def nonzero_factors(polynomial: Polynomial, allowed: complex) -> list[int]:
    """The factors of a constraint on a single product, if it is violated where that is 0."""
    products, at_zero = polynomial.keys() - {()}, polynomial.get((), 0)
    if len(products) != 1 or allowed.real - 1e-9 <= at_zero <= allowed.imag + 1e-9:
        return []
    return [quantity for quantity, _ in products.pop()]


def products_with_variables(builder: Builder, equation: Polynomial) -> list[Polynomial]:
    """A linear equation times a variable, where that links products which the model has anyway.

    This is the reformulation-linearisation technique of Sherali and Adams.
    """
    variables = poly.linear_in(equation, builder.dimension)
    if not variables or len(variables) < 2:
        return []
    products = []
    for i in range(builder.dimension):
        pairs = (((i, 2),) if i == j else ((min(i, j), 1), (max(i, j), 1)) for j in variables)
        present = sum(pair in builder.monomials for pair in pairs)
        if present >= max(2, len(variables) - 1):
            products.append(poly.expand(equation, poly.single(i)))
    return products


def link_quotients(builder: Builder) -> None:
    """Say that x / (1 + x) and 1 / (1 + x) add up to 1, and so on, where the model has the terms.

    The first is then known to be concave, which the planes of a product would not show.
    """
    bases = {base for monomial in builder.monomials for base, power in monomial if power == -1}
    for base in sorted(bases):
        if (form := builder.definitions[base]).op != LINEAR:
            continue
        terms = [
            (builder.monomials.get(tuple(sorted([(quantity, 1), (base, -1)]))), coefficient)
            for quantity, coefficient in builder.summands[form.left : form.right]
        ]
        known = [(product, coefficient) for product, coefficient in terms if product is not None]
        if terms and len(known) == len(terms):
            builder.linear([*known, (builder.power(base, -1), form.constant)], 0j, limits=1 + 1j)
