"""Reorder sums so that the terms in one variable stand together, and can be tabulated as one.

In sum(x**4) - 16 * sum(x**2), no node holds all that depends on x[0] until it is regrouped.
"""

from collections import Counter, defaultdict
from functools import reduce

from lipschitz_simplex._expression.graph.nodes import LINEAR, SEVERAL, Graph, Op

Term = tuple[tuple[int, ...], int]  # constant factors, and the node that they multiply


def regroup(graph: Graph, result: int) -> int:
    """A node equal to `result`; `result` itself if no sum gains."""
    needed = graph.needed_for(result)
    sums = {
        position
        for position in needed
        if graph.variables[position] == SEVERAL
        and (graph.nodes[position][0] in LINEAR or graph.factors(position))
    }
    uses = Counter(operand for position in needed for operand in {*graph.nodes[position][1:]})
    inner = {
        operand
        for position in sums
        for operand in graph.nodes[position][1:]
        if operand in sums and uses[operand] == 1 and not _is_doubling(graph, position)
    }
    copies: dict[int, int] = {}

    def rule(position: int, left: int, right: int) -> int:
        if position in sums and position not in inner:
            terms = [(c, copies.get(node, node)) for c, node in _terms(graph, position, inner)]
            if (gathered := _gathered(graph, terms)) is not None:
                return gathered
        return graph.like(position, left, right)

    return graph.copy(needed, copies, rule).get(result, result)


def _is_doubling(graph: Graph, position: int) -> bool:
    op, left, right = graph.nodes[position]
    return left == right and op is not Op.NEGATE


def _terms(graph: Graph, total: int, inner: set[int]) -> list[Term]:
    """Multiply out a sum, through the `inner` sums that nothing else uses."""
    minus, terms = graph.constant(-1.0), []
    pending: list[Term] = [((), total)]
    while pending:
        factors, position = pending.pop()
        op, left, right = graph.nodes[position]
        if position != total and position not in inner:
            terms.append((factors, position))
        elif op is Op.NEGATE:
            pending.append(((*factors, minus), left))
        elif op is Op.ADD or op is Op.SUBTRACT:
            pending += ((factors if op is Op.ADD else (*factors, minus)), right), (factors, left)
        elif scaled := graph.factors(position):
            pending.append(((*factors, scaled[0]), scaled[1]))
    return terms


def _gathered(graph: Graph, terms: list[Term]) -> int | None:
    """The sum of each variable's own sum, and of the other terms; None if there is no need."""
    groups: defaultdict[int, list[Term]] = defaultdict(list)
    for term in terms:
        groups[graph.variables[term[1]]].append(term)
    if all(len(group) == 1 for variable, group in groups.items() if variable >= 0):
        return None
    totals = [
        reduce(graph.add, [reduce(graph.multiply, factors[::-1], node) for factors, node in group])
        for group in groups.values()
    ]
    return reduce(graph.add, totals)
