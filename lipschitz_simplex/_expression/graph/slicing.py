"""Nodes that have a number in each row of the data: some of the rows, and the missing ones."""

import math
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Flags
from lipschitz_simplex._expression.graph.nodes import Graph, Op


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
    copies: dict[int, int] = {}
    for node in row_nodes(graph, result):
        op, left, right = graph.nodes[node]
        if op is not Op.DATA:
            copies[node] = graph.apply(op, copies.get(left, left), copies.get(right, right))
        elif np.ndim(index):
            copies[node] = graph.data(graph.columns[node][index])
        elif math.isnan(value := graph.columns[node][index]):
            return None
        else:
            copies[node] = graph.constant(float(value))
        if node in graph.origins:
            graph.origins.setdefault(copies[node], graph.origins[node])
        if node in graph.conditions:
            graph.conditions.add(copies[node])
    return copies.get(result, result)


def missing_rows(graph: Graph, result: int) -> Flags:
    """Where any column behind a node is NaN."""
    missing = np.zeros(graph.rows[result], dtype=np.bool_)
    for node in graph.columns.keys() & row_nodes(graph, result):
        missing |= np.isnan(graph.columns[node])
    return missing
