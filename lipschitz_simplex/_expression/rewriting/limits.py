"""Write u * log(u) and sin(u) / u as single operations, which have limits where u is 0."""

from collections.abc import Mapping
from functools import reduce

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op

_MOST_FACTORS, _DEEPEST_LOGARITHM = 12, 5


def fill_in_limits(graph: Graph, results: list[int], ranges: Mapping[int, complex]) -> list[int]:
    """Nodes equal to the results wherever those are defined. Only a u that may be 0 matters."""
    copies: dict[int, int] = {}

    def rule(node: int, left: int, right: int) -> int:
        is_product = graph.nodes[node][0] is Op.MULTIPLY
        merged = _merged(graph, node, ranges, copies) if is_product else None
        return graph.like(node, left, right) if merged is None else merged

    graph.copy(graph.needed_for(*results), copies, rule)
    return [copies.get(node, node) for node in results]


def split_logarithms(graph: Graph, result: int, ranges: Mapping[int, complex]) -> int:
    """Bring out the v log(v) in v * (c + log(v * w)), as in a Gibbs energy, if v starts at 0."""
    copies: dict[int, int] = {}

    def times(v: int, node: int, depth: int) -> int | None:
        """v * node; None unless that holds a v log(v)."""
        op, left, right = graph.nodes[node]
        if op is Op.LOG and (others := _without(_factors(graph, left), [v])) is not None:
            w = _product_of(graph, others, copies)
            rest = graph.multiply(copies.get(v, v), graph.like(node, w, w))
            return graph.add(_product(graph, Op.X_LOG_X, v, [], node, copies), rest)
        if depth and op in (Op.ADD, Op.SUBTRACT):
            terms = {term: times(v, term, depth - 1) for term in (left, right)}
            if any(terms.values()):
                a, b = (terms[t] or _product_of(graph, [v, t], copies) for t in (left, right))
                return graph.apply(op, a, b)
        is_product = depth and op in (Op.MULTIPLY, Op.NEGATE)
        return times_all(v, _factors(graph, node), depth - 1) if is_product else None

    def times_all(v: int, factors: list[int], depth: int) -> int | None:
        for i, factor in enumerate(factors):
            if (found := times(v, factor, depth)) is not None:
                others = _product_of(graph, factors[:i] + factors[i + 1 :], copies)
                return graph.multiply(found, others)
        return None

    def rule(node: int, left: int, right: int) -> int:
        factors = _factors(graph, node) if graph.nodes[node][0] is Op.MULTIPLY else []
        for i, v in enumerate(factors):
            others = factors[:i] + factors[i + 1 :]
            if ranges[v].real == 0 and (found := times_all(v, others, _DEEPEST_LOGARITHM)):
                return found
        return graph.like(node, left, right)

    return graph.copy(graph.needed_for(result), copies, rule).get(result, result)


def _product_of(graph: Graph, factors: list[int], copies: Mapping[int, int]) -> int:
    return reduce(graph.multiply, [copies.get(each, each) for each in factors], graph.constant(1.0))


def _merged(
    graph: Graph, product: int, ranges: Mapping[int, complex], copies: Mapping[int, int]
) -> int | None:
    factors = _factors(graph, product)
    for factor in factors:
        op, u, _ = graph.nodes[factor]
        if op not in (Op.LOG, Op.RECIPROCAL) or not RECORDS[op].may_touch(ranges[u]):
            continue
        if op is Op.LOG and (rest := _without(factors, [factor, *_factors(graph, u)])) is not None:
            return _product(graph, Op.X_LOG_X, u, rest, factor, copies)
        for sine in factors if op is Op.RECIPROCAL else ():
            is_sine, angle = graph.nodes[sine][0] is Op.SIN, graph.nodes[sine][1]
            scale = _without(_factors(graph, angle), _factors(graph, u)) if is_sine else None
            if scale is not None:
                rest = _without([*factors, *scale], [factor, sine]) or []
                return _product(graph, Op.SINC, angle, rest, factor, copies)
    return None


def _product(
    graph: Graph, op: Op, operand: int, rest: list[int], replaced: int, copies: Mapping[int, int]
) -> int:
    operand = copies.get(operand, operand)
    node = graph.apply(op, operand, operand)
    graph.origins.setdefault(node, graph.origins.get(replaced, ""))
    return reduce(graph.multiply, [copies.get(factor, factor) for factor in rest], node)


def _factors(graph: Graph, product: int) -> list[int]:
    pending = [product]
    found: list[int] = []
    while pending and len(pending) + len(found) < _MOST_FACTORS:
        node = pending.pop()
        op, left, right = graph.nodes[node]
        if op is Op.MULTIPLY or op is Op.NEGATE:
            pending += left, right if op is Op.MULTIPLY else graph.constant(-1.0)
        else:
            found.append(node)
    return found + pending


def _without(factors: list[int], removed: list[int]) -> list[int] | None:
    """The factors that are left; None unless all of `removed` were there."""
    left = list(factors)
    for factor in removed:
        if factor not in left:
            return None
        left.remove(factor)
    return left
