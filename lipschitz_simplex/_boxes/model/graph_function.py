"""A function that is given as a graph, so that nothing needs tracing."""

import functools

import attrs
import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op


@attrs.frozen(eq=False, slots=False)
class GraphFunction:
    """Some nodes of a graph without rows, as an objective or a constraint for `minimize`.

    If one function of a problem is of this kind, all must be, with the same graph.
    """

    graph: Graph
    nodes: list[int]

    def __call__(self, x: Floats) -> Floats:
        """The values of the nodes in floating point, which are NaN where they are undefined."""
        values = dict(enumerate(x)) | self.graph.constants
        with np.errstate(all="ignore"):
            for node in self._operations:
                op, left, right = self.graph.nodes[node]
                values[node] = RECORDS[op].evaluate(values[left], values[right])
        return np.array([values[node] for node in self.nodes], dtype=np.float64)

    def cost(self, sense: str) -> int:
        """The node to minimise, if this is the objective."""
        (node,) = self.nodes
        return node if sense == "min" else self.graph.apply(Op.NEGATE, node, node)

    @functools.cached_property
    def _operations(self) -> list[int]:
        return self.graph.behind(self.nodes, {*range(self.graph.dimension), *self.graph.constants})
