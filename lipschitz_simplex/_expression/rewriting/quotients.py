"""Enclose a quotient near a point where it is 0/0, such as (1 - exp(-k t)) / k near k = 0.

Let u and v vanish where a node w equals c. By Taylor's theorem, u / v = u'(a) / v'(b) for some a
and b between c and w, as in l'Hopital's rule. If u' and v' vanish too, the next derivatives serve.
The right side can be enclosed, and that enclosure is valid wherever it has no pole itself.
"""

from collections.abc import Iterator
from functools import reduce

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._expression.rewriting.algebra import Algebra, NoDerivativeError

_MOST_FACTORS, _MOST_NODES, _HIGHEST_ORDER = 8, 100, 4


def with_limits(graph: Graph, result: int) -> int:
    """A node whose enclosures hold `result`, with each 0/0 replaced; `result` if there is none."""
    algebra = Algebra(graph)

    def rule(node: int, left: int, right: int) -> int:
        copy = algebra.like(node, left, right)
        return _limit(algebra, copy) if graph.nodes[node][0] is Op.MULTIPLY else copy

    return graph.copy(graph.needed_for(result), {}, rule).get(result, result)


def _limit(algebra: Algebra, product: int) -> int:
    graph, factors = algebra.graph, [product]
    while len(factors) < _MOST_FACTORS and (
        inner := [node for node in factors if graph.nodes[node][0] is Op.MULTIPLY]
    ):
        factors.remove(inner[0])
        factors += graph.nodes[inner[0]][1:]
    below = [f for f in factors if graph.nodes[f][0] is Op.RECIPROCAL and not graph.is_fixed(f)]
    if not below:
        return product
    u = reduce(algebra.times, [f for f in factors if f not in below], algebra.one)
    v = reduce(algebra.times, [graph.nodes[f][1] for f in below])
    if len(graph.needed_for(u, v)) > graph.dimension + _MOST_NODES:
        return product
    for w, c in _roots(algebra, v):
        try:
            return _quotient_of_derivatives(algebra, u, v, w, c)
        except NoDerivativeError:
            continue
    return product


def _roots(algebra: Algebra, v: int) -> Iterator[tuple[int, int]]:
    """Pairs (w, c) such that v is exactly 0 where the node w equals c."""
    graph = algebra.graph
    for node in reversed(graph.needed_for(v)):
        op, left, right = graph.nodes[node]
        pairs = [(node, algebra.zero), (node, algebra.one)]
        if op is Op.SUBTRACT:
            pairs += [(left, right), (right, left)]
        if op is Op.ADD:
            pairs += [(a, algebra.unary(Op.NEGATE, b)) for a, b in ((left, right), (right, left))]
        for w, c in pairs:
            if graph.is_fixed(w) or w == c or algebra.substituted(c, w, algebra.zero) != c:
                continue  # c must not be made from w
            if algebra.substituted(v, w, c) == algebra.zero:
                yield w, c


def _quotient_of_derivatives(algebra: Algebra, u: int, v: int, w: int, c: int) -> int:
    for _ in range(_HIGHEST_ORDER):
        if algebra.substituted(u, w, c) != algebra.zero:
            break
        u, v = algebra.derivative(u, w), algebra.derivative(v, w)
        if algebra.substituted(v, w, c) != algebra.zero:
            between = algebra.graph.apply(Op.EITHER, w, c)  # it is enclosed by their hull
            u, v = (algebra.substituted(node, w, between) for node in (u, v))
            return algebra.times(u, algebra.unary(Op.RECIPROCAL, v))
    raise NoDerivativeError
