"""Nodes that have a number in each row of the data: some of the rows, and the missing ones."""

import math
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Flags
from lipschitz_simplex._expression.graph.nodes import Graph


def row_nodes(graph: Graph, result: int) -> list[int]:
    """The nodes behind `result` that run over the same rows, in order."""
    found, pending = set(), [result]
    while pending:
        node = pending.pop()
        if graph.rows[node] and node not in found:
            found.add(node)
            pending += graph.nodes[node][1:]
    return sorted(found)


def take_rows(graph: Graph, result: int, index: Any) -> int | None:
    """The node for an array of rows, or the scalar node for one; None if that one is missing."""
    nodes = row_nodes(graph, result)
    taken = {node: graph.columns[node][index] for node in nodes if node in graph.columns}
    if not np.ndim(index) and any(map(math.isnan, taken.values())):
        return None

    def rule(node: int, left: int, right: int) -> int:
        if node not in taken:
            return graph.like(node, left, right)
        return graph.data(taken[node]) if np.ndim(index) else graph.constant(float(taken[node]))

    return graph.copy(nodes, {}, rule).get(result, result)


def missing_rows(graph: Graph, result: int) -> Flags:
    """Where any column behind a node is NaN."""
    missing = np.zeros(graph.rows[result], dtype=np.bool_)
    for node in graph.columns.keys() & row_nodes(graph, result):
        missing |= np.isnan(graph.columns[node])
    return missing
