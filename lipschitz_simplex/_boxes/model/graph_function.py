"""A function that is given as a graph, so that nothing needs tracing."""

import functools
import math
from typing import Any

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op


@attrs.frozen(eq=False, slots=False)
class GraphFunction:
    """Some nodes of a graph without rows, as an objective or a constraint for `minimize`.

    If one function of a problem is of this kind, all must be, with the same graph. A point at
    which the objective is undefined is then simply not feasible.
    """

    graph: Graph
    nodes: list[int]

    def __call__(self, x: Floats) -> Floats:
        """The values of the nodes in floating point, which are NaN where they are undefined."""
        values = dict(enumerate(x)) | self.graph.constants
        with np.errstate(all="ignore"):
            for node in self._operations:
                values[node] = self._value(node, values)
        return np.array([values[node] for node in self.nodes], dtype=np.float64)

    @property
    def may_be_undefined(self) -> bool:
        return any(RECORDS[self.graph.nodes[node][0]].is_partial for node in self._operations)

    def cost(self, sense: str) -> int:
        """The node to minimise, if this is the objective."""
        (node,) = self.nodes
        return node if sense == "min" else self.graph.apply(Op.NEGATE, node, node)

    def _value(self, node: int, values: dict[int, Any]) -> Any:
        op, left, right = self.graph.nodes[node]
        a, b = values[left], values[right]
        if op is Op.MULTIPLY:  # a quotient is rounded once, as the floor of 49 * (1 / 49) is 0
            for factor, other in (a, right), (b, left):
                if self.graph.nodes[other][0] is Op.RECIPROCAL:
                    divisor = values[self.graph.nodes[other][1]]
                    return np.divide(factor, divisor) if math.isfinite(divisor) else math.nan
        value = RECORDS[op].evaluate(a, b)
        is_defined = math.isfinite(a) and (math.isfinite(b) or op in (Op.WHEN, Op.UNLESS))
        return value if is_defined or not math.isfinite(value) else math.nan  # no atan(1 / 0)

    @functools.cached_property
    def _operations(self) -> list[int]:
        return self.graph.behind(self.nodes, {*range(self.graph.dimension), *self.graph.constants})
