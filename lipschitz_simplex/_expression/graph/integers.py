"""Which nodes are whole numbers for every x.

Outward rounding blurs even 2 + 1. Comparing whole numbers with a half in between keeps that from
leaving a condition undecided on a whole region.
"""

from weakref import WeakKeyDictionary

from lipschitz_simplex._expression.graph.nodes import LINEAR, Graph, Op

_ROUNDING = frozenset({Op.LESS, Op.FLOOR, Op.RINT})
_CLOSED = LINEAR | {Op.MULTIPLY, Op.SQUARE, Op.INTEGER_POWER, Op.ABS, Op.MINIMUM, Op.MAXIMUM}
_CLOSED |= {Op.WHEN, Op.UNLESS, Op.EITHER, Op.SUM}
_LARGEST = 2.0**50  # up to here, a half can be added exactly
_verdicts: WeakKeyDictionary[Graph, dict[int, bool]] = WeakKeyDictionary()


def is_whole(graph: Graph, result: int) -> bool:
    known = _verdicts.setdefault(graph, {})
    for node in graph.behind([result], known):
        op, left, right = graph.nodes[node]
        if op is Op.CONSTANT:
            known[node] = abs(graph.constants[node]) < _LARGEST and graph.constants[node] % 1 == 0
        elif op is Op.DATA:
            known[node] = node in graph.conditions
        else:
            known[node] = op in _ROUNDING or (op in _CLOSED and known[left] and known[right])
    return known[result]
