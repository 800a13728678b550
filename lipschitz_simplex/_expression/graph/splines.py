"""A choice between two quadratics that meet where the condition changes, written without a jump.

Such are a line with a bend, and Huber's loss. If the condition is v < k, each side is expanded in
d = v - k, in exact fractions. Where the parts without d agree, the first side can take min(d, 0)
for d and the second max(d, 0), and their sum is the choice.
"""

from collections import defaultdict
from fractions import Fraction
from functools import reduce
from math import isfinite

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op

Polynomial = dict[tuple[int, ...], Fraction]  # a coefficient for each sorted tuple of nodes

_DEEPEST, _HIGHEST_DEGREE, _MOST_TERMS = 6, 2, 8
_D = -1  # stands for d among the nodes


def as_spline(graph: Graph, small: int, large: int, chosen: int, other: int) -> int | None:
    """`chosen` where small < large and `other` elsewhere; None unless the two are seen to meet."""
    is_data = graph.is_fixed(small) or small in graph.columns
    v, k, sides = (large, small, (other, chosen)) if is_data else (small, large, (chosen, other))
    knot = _expand(graph, k, k, {(k,): Fraction(1)}, 0)
    shifted = {(_D,): Fraction(1)} | knot
    below, above = (_expand(graph, side, v, shifted, _DEEPEST) for side in sides)
    common = {term: c for term, c in below.items() if _D not in term}
    if common != {term: c for term, c in above.items() if _D not in term}:
        return None
    if not (graph.is_total(chosen) and graph.is_total(other)):
        return None
    d, zero = graph.subtract(v, k), graph.constant(0.0)
    rest = {term: c for term, c in above.items() if _D in term}
    second = _node(graph, rest, graph.apply(Op.MAXIMUM, d, zero))
    unshifted = _substituted(below, {(_D,): Fraction(1)} | {t: -c for t, c in knot.items()})
    if len(unshifted) < len(below):  # as for the square in Huber's loss
        first = _node(graph, unshifted, graph.apply(Op.MINIMUM, v, k))
    else:
        first = _node(graph, below, graph.apply(Op.MINIMUM, d, zero))
    return None if first is None or second is None else graph.add(first, second)


def _expand(graph: Graph, node: int, v: int, for_v: Polynomial, depth: int) -> Polynomial:
    """Multiply out a node, with `for_v` in place of v. What is too large stays a single node."""
    op, left, right = graph.nodes[node]
    if isfinite(value := graph.constants.get(node, float("nan"))):
        return {(): Fraction(value)} if value else {}
    if node == v:
        return for_v
    if op is Op.RECIPROCAL and isfinite(value := graph.constants.get(left, 0.0)) and value:
        return {(): 1 / Fraction(value)}
    if not depth or not RECORDS[op].is_arithmetic:
        return {(node,): Fraction(1)}
    if op in (Op.SQUARE, Op.MULTIPLY) and graph.nodes[v] == (Op.ABS, left, right):
        left = right = v
    a, b = (_expand(graph, operand, v, for_v, depth - 1) for operand in (left, right))
    if op in (Op.SQUARE, Op.MULTIPLY):
        total = _product(a, b)
    else:
        second = [(t, c if op is Op.ADD else -c) for t, c in b.items()]
        total = _sum(second if op is Op.NEGATE else [*a.items(), *second])
    is_small = len(total) <= _MOST_TERMS and all(len(term) <= _HIGHEST_DEGREE for term in total)
    return total if is_small else {(node,): Fraction(1)}


def _sum(terms: list[tuple[tuple[int, ...], Fraction]]) -> Polynomial:
    total: Polynomial = defaultdict(Fraction)
    for term, c in terms:
        total[term] += c
    return {term: c for term, c in total.items() if c}


def _product(a: Polynomial, b: Polynomial) -> Polynomial:
    return _sum([(tuple(sorted(s + t)), a[s] * b[t]) for s in a for t in b])


def _substituted(polynomial: Polynomial, for_d: Polynomial) -> Polynomial:
    parts = [
        reduce(_product, [for_d] * term.count(_D), {term[term.count(_D) :]: c})
        for term, c in polynomial.items()
    ]
    return _sum([item for part in parts for item in part.items()])


def _node(graph: Graph, polynomial: Polynomial, for_d: int) -> int | None:
    """None if a coefficient is not the sum of two floats."""
    total = graph.constant(0.0)
    for term, c in polynomial.items():
        if abs(c) > 2**900 or Fraction(float(rest := c - Fraction(float(c)))) != rest:
            return None
        product = graph.constant(1.0)
        for node in term:
            product = graph.multiply(product, for_d if node == _D else node)
        factor = graph.add(graph.constant(float(c)), graph.constant(float(rest)))
        total = graph.add(total, graph.multiply(factor, product))
    return total
