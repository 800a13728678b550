"""The former home of a name."""

from lipschitz_simplex._expression.graph.nodes import Graph

is_whole = Graph.is_whole
