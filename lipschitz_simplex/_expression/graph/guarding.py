"""Keep a branch that is not taken from making the function undefined.

The kernels enclose both sides of a choice. So in `log(x) if x > 0 else 0`, the argument of the
logarithm is moved into its domain wherever the condition fails. The value there goes unused.
A divisor cannot be moved off 0 like that, so a division is told the condition instead.
"""

from collections import ChainMap
from collections.abc import Mapping
from math import inf

from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.domains import EDGES, may_touch
from lipschitz_simplex._expression.graph.nodes import Graph, Op

_BRANCHES = (Op.WHEN, Op.UNLESS)
_FAR, _JUST_INSIDE = 1e300, 2.0**-49


def guard_branches(graph: Graph, results: list[int], ranges: Mapping[int, complex]) -> list[int]:
    """Nodes equal to the results, defined wherever the branches that are taken are defined."""
    return _Guard(graph, results, ranges).copy(results, None, ChainMap())


class _Guard:
    def __init__(self, graph: Graph, results: list[int], ranges: Mapping[int, complex]) -> None:
        self._graph = graph
        self._doubtful: set[int] = set()  # the nodes that may be undefined themselves
        self._affected: set[int] = set()  # those, and all that depend on them
        for node in graph.needed_for(*results):
            op, left, right = graph.nodes[node]
            if may_touch(op, ranges[left]):
                self._doubtful.add(node)
            if node in self._doubtful or left in self._affected or right in self._affected:
                self._affected.add(node)

    def copy(self, results: list[int], taken: int | None, copies: ChainMap[int, int]) -> list[int]:
        """Copy what the results always need. They are used only where `taken` holds, if given."""
        graph = self._graph
        for node in self._always_needed(results, taken, copies):
            op, left, right = graph.nodes[node]
            a = copies.get(left, left)
            if op in _BRANCHES:
                b = self._branch(right, a, op is Op.WHEN, left, taken, copies)
            else:
                b = copies.get(right, right)
            if taken is not None and node in self._doubtful and op not in EDGES:
                b = graph.apply(Op.WHEN, taken, a)
            elif taken is not None and node in self._doubtful:
                a = self._inside(op, a, taken)
                b = b if op is Op.POWER else a
            copies[node] = copy = graph.apply(op, a, b)
            if node in graph.origins:
                graph.origins.setdefault(copy, graph.origins[node])
            if node in graph.conditions:
                graph.conditions.add(copy)
        return [copies.get(node, node) for node in results]

    def _always_needed(
        self, results: list[int], taken: int | None, copies: Mapping[int, int]
    ) -> list[int]:
        graph, pending, found = self._graph, list(results), set()
        by_row = taken is not None and graph.rows[taken] > 0  # a whole sum is not one row's own
        while pending:
            node = pending.pop()
            op, left, right = graph.nodes[node]
            if not (left == node or node in found or node in copies or (by_row and op is Op.SUM)):
                found.add(node)
                pending += (left,) if op in _BRANCHES else (left, right)
        return sorted(found)

    def _branch(
        self,
        value: int,
        condition: int,
        truth: bool,
        original: int,
        outer: int | None,
        copies: ChainMap[int, int],
    ) -> int:
        """The copy of one side of a choice. `original` is the condition before it was copied."""
        if value not in self._affected:
            return value
        graph, copies = self._graph, copies.new_child()
        for comparison, holds in choices.implied(graph, original, truth, {}):
            op, small, large = graph.nodes[comparison]
            if op is Op.LESS and small not in graph.conditions:
                self._clip(*((small, large) if holds else (large, small)), copies)
        taken = condition if truth else choices.negation(graph, condition)
        taken = taken if outer is None else choices.both(graph, outer, taken)
        return self.copy([value], taken, copies)[0]

    def _clip(self, small: int, large: int, copies: ChainMap[int, int]) -> None:
        """Build in that small <= large, so that 1 / x under x > 0 is never enclosed as negative."""
        graph = self._graph
        for op, node, limit in (Op.MINIMUM, small, large), (Op.MAXIMUM, large, small):
            is_ready = node in copies or node not in self._affected
            if is_ready and (limit in graph.constants or limit in graph.columns):
                copies[node] = graph.apply(op, copies.get(node, node), limit)

    def _inside(self, op: Op, operand: int, taken: int) -> int:
        """The operand where `taken` holds, and elsewhere a number that `op` is defined for."""
        graph = self._graph
        low, high = EDGES[op]
        limits = [(Op.MAXIMUM, -_FAR, low + _JUST_INSIDE if low else 1 / _FAR)]
        if high < inf:
            limits.append((Op.MINIMUM, _FAR, high - _JUST_INSIDE))
        for clip, far, near in limits:
            limit = choices.select(graph, taken, graph.constant(far), graph.constant(near))
            operand = graph.apply(clip, operand, limit)
        return operand
