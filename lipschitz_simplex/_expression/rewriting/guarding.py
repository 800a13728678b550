"""Keep a branch that is not taken from making the function undefined.

The kernels enclose both sides of a choice. So in `log(x) if x > 0 else 0`, the argument of the
logarithm is moved into its domain wherever the condition fails. The value there goes unused.
A divisor cannot be moved off 0 like that, so a division is told the condition instead.
"""

from collections import ChainMap
from collections.abc import Iterator, Mapping
from functools import partial
from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.enclosures.ranges import Ranges
from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op
from lipschitz_simplex._expression.rewriting import limits

_Branch = tuple[list[int], int, ChainMap[int, int]]  # the arguments of `_Guard.copy`

_BRANCHES = (Op.WHEN, Op.UNLESS)
_FAR, _JUST_INSIDE = 1e300, 2.0**-49


def defined_where_taken(
    graph: Graph, results: list[int], lower: Floats, upper: Floats, sense: str | None = None
) -> list[int]:
    """Rewrite the steps that may be undefined, within the bounds, where the results are not.

    With a `sense`, the first result is an objective. It is rewritten further only if it would have
    no bound, since checkpoints know a function by its graph.
    """
    ranges = Ranges(graph, lower, upper)
    ranges.include(results)
    if not any(_is_doubtful(graph, node, ranges) for node in ranges):
        return results
    results = limits.fill_in_limits(graph, results, ranges)
    ranges.include(results)
    first = ranges[results[0]]
    if sense and not graph.columns and (-first.real if sense == "min" else first.imag) == inf:
        results = [limits.split_logarithms(graph, results[0], ranges), *results[1:]]
        ranges.include(results)
    return _guard_branches(graph, results, ranges) if graph.conditions else results


def _guard_branches(graph: Graph, results: list[int], ranges: Mapping[int, complex]) -> list[int]:
    """Nodes equal to the results, defined wherever the branches that are taken are defined."""
    copies: ChainMap[int, int] = ChainMap()
    guard = _Guard(graph, results, ranges)
    under_way = [guard.copy(results, None, copies)]  # no recursion, as choices may nest deeply
    while under_way:
        if (branch := next(under_way[-1], None)) is None:
            under_way.pop()
        else:
            under_way.append(guard.copy(*branch))
    return [copies.get(node, node) for node in results]


def _is_doubtful(graph: Graph, node: int, ranges: Mapping[int, complex]) -> bool:
    op, left, _ = graph.nodes[node]
    return RECORDS[op].may_touch(ranges[left])


class _Guard:
    def __init__(self, graph: Graph, results: list[int], ranges: Mapping[int, complex]) -> None:
        self._graph = graph
        self._doubtful: set[int] = set()  # the nodes that may be undefined themselves
        self._affected: set[int] = set()  # those, and all that depend on them
        for node in graph.needed_for(*results):
            _, left, right = graph.nodes[node]
            if _is_doubtful(graph, node, ranges):
                self._doubtful.add(node)
            if node in self._doubtful or left in self._affected or right in self._affected:
                self._affected.add(node)

    def copy(
        self, results: list[int], taken: int | None, copies: ChainMap[int, int]
    ) -> Iterator[_Branch]:
        """Copy what the results always need. They are used only where `taken` holds, if given.

        Yield each branch that must be copied before this can go on.
        """
        graph = self._graph
        for node in self._always_needed(results, taken, copies):
            op, condition, value = graph.nodes[node]
            rule = partial(self._guarded, taken, None)
            if op in _BRANCHES:
                if value in self._affected:
                    branch = self._branch(value, condition, op is Op.WHEN, taken, copies)
                    yield branch
                    value = branch[2].get(value, value)
                rule = partial(self._guarded, taken, value)
            copies[node] = graph.copy([node], copies, rule).get(node, node)

    def _guarded(self, taken: int | None, branch: int | None, node: int, a: int, b: int) -> int:
        """The copy of a node. Of a WHEN or UNLESS, `branch` is the copy of its right operand."""
        graph, record = self._graph, RECORDS[self._graph.nodes[node][0]]
        if taken is None or node not in self._doubtful:
            return graph.like(node, a, b if branch is None else branch)
        if not record.edges:
            return graph.like(node, a, graph.apply(Op.WHEN, taken, a))
        a = self._inside(record.domain, a, taken)
        return graph.like(node, a, b if record.arity == 2 else a)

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
        self, value: int, original: int, truth: bool, outer: int | None, copies: ChainMap[int, int]
    ) -> _Branch:
        """One side of a choice. `original` is the condition before it was copied."""
        graph, condition, copies = self._graph, copies.get(original, original), copies.new_child()
        for comparison, holds in choices.implied(graph, original, truth, {}):
            op, small, large = graph.nodes[comparison]
            if op is Op.LESS and small not in graph.conditions:
                self._clip(*((small, large) if holds else (large, small)), copies)
        taken = condition if truth else choices.negation(graph, condition)
        taken = taken if outer is None else choices.both(graph, outer, taken)
        return [value], taken, copies

    def _clip(self, small: int, large: int, copies: ChainMap[int, int]) -> None:
        """Build in that small <= large, so that 1 / x under x > 0 is never enclosed as negative."""
        graph = self._graph
        for op, node, limit in (Op.MINIMUM, small, large), (Op.MAXIMUM, large, small):
            is_ready = node in copies or node not in self._affected
            if is_ready and (limit in graph.constants or limit in graph.columns):
                copies[node] = graph.apply(op, copies.get(node, node), limit)

    def _inside(self, domain: complex, operand: int, taken: int) -> int:
        """The operand where `taken` holds, and elsewhere a number inside the domain."""
        graph = self._graph
        low, high = domain.real, domain.imag
        clips = [(Op.MAXIMUM, -_FAR, low + _JUST_INSIDE if low else 1 / _FAR)]
        if high < inf:
            clips.append((Op.MINIMUM, _FAR, high - _JUST_INSIDE))
        for clip, far, near in clips:
            limit = choices.select(graph, taken, graph.constant(far), graph.constant(near))
            operand = graph.apply(clip, operand, limit)
        return operand
