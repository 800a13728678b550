"""Enclosures over one box of the nodes of a graph that is still growing."""

import sys
from collections.abc import Iterable

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.tape import NODE
from lipschitz_simplex._expression.interval import ENTIRE, HUGE, intervals
from lipschitz_simplex._expression.operations import RECORDS, Op

_NO_VARIABLES = np.zeros(0, dtype=np.complex128)


class Ranges(dict[int, complex]):
    """Each node is enclosed once, when it or a node after it is first looked up.

    A node with rows is enclosed over all of them. Nothing is said about their sum.
    """

    def __init__(self, graph: Graph, lower: Floats, upper: Floats) -> None:
        super().__init__(enumerate(intervals(lower, upper).tolist()))
        self._graph = graph
        self._doubtful: set[int] = set()

    def may_be_nan(self, node: int) -> bool:
        """Whether an operation behind the node may be outside its domain."""
        self.include([node])
        return node in self._doubtful

    def __missing__(self, result: int) -> complex:
        self.include([result])
        return self[result]

    def include(self, results: Iterable[int]) -> None:
        """Enclose these nodes now, which is quicker than one by one."""
        nodes, new = self._graph.nodes, self._graph.behind(results, self)
        self.update({node: self._leaf(node) for node in new if nodes[node][1] == node})
        if steps := [node for node in new if node not in self]:
            self._enclose(steps)
        for node in steps:
            op, left, right = nodes[node]
            if RECORDS[op].may_leave(self[left]) or not self._doubtful.isdisjoint((left, right)):
                self._doubtful.add(node)

    def _leaf(self, node: int) -> complex:
        if (value := self._graph.constants.get(node)) is not None:
            return complex(min(value, HUGE), max(value, -HUGE))
        column = self._graph.columns[node]
        return complex(column.min(), column.max()) if np.isfinite(column).all() else ENTIRE

    def _enclose(self, steps: list[int]) -> None:
        """On a short tape, where the operands that are known already stand as constants."""
        operations = [self._graph.nodes[node] for node in steps]
        known = [*{operand for _, *operands in operations for operand in operands} - {*steps}]
        place = {node: i for i, node in enumerate(known + steps)}
        tape = np.zeros(len(place), dtype=NODE)
        tape["op"] = [Op.CONSTANT] * len(known) + [op for op, _, _ in operations]
        tape["left"][len(known) :] = [place[left] for _, left, _ in operations]
        tape["right"][len(known) :] = [place[right] for _, _, right in operations]
        tape["value"][: len(known)] = [self[node] for node in known]
        watcher = sys.gettrace()
        sys.settrace(None)  # the first use of a kernel runs much code that must not be watched
        try:
            enclose(tape, _NO_VARIABLES)
        finally:
            sys.settrace(watcher)
        np.add(0.0, 0.0)  # clears the processor's error flags, which an outer ufunc would report
        self.update(zip(steps, tape["value"][len(known) :].tolist(), strict=True))
