"""Evaluate a graph in floating point, at many points and over all rows at once."""

import math
from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._boxes.points.squares import residuals
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import (
    RECORDS,
    Op,
)

_SCALARS_AT_ONCE, _ROWS_AT_ONCE = 2**17, 2**13  # numbers in an array: these stay in the cache
_CALL_SECONDS, _ARITHMETIC_SECONDS, _FUNCTION_SECONDS = 3e-6, 2e-9, 12e-9  # typical; not measured

Rows = dict[int, Floats]


class _Group(NamedTuple):
    """Nodes of the same operation that do not depend on each other: one call of NumPy."""

    op: Op
    nodes: Integers
    operands: Integers  # left and right or, for a sum, any number of terms
    has_rows: bool  # if so, there is only one node
    variables: int  # a bit for each one that the nodes depend on


class GraphEvaluator:
    """The cost at many points at once. Longer data are sampled down to `most_rows`."""

    def __init__(self, expression: Expression, most_rows: int | None = None) -> None:
        graph, positions = expression.graph, expression.positions
        self._slots = slots = {node: slot for slot, node in enumerate(positions)}
        self._constants = np.array([[graph.constants.get(node, 0.0)] for node in positions])
        self._columns = {
            slots[node]: _sample(column, most_rows)
            for node, column in graph.columns.items()
            if node in slots
        }
        self._counts = [graph.rows[node] for node in positions]
        self._groups = _schedule(graph, slots)
        longest = max(map(len, self._columns.values()), default=1)
        self.is_exact = longest >= max(self._counts)
        self._at_once = max(1, min(_SCALARS_AT_ONCE // len(slots), _ROWS_AT_ONCE // longest))
        self._seconds_per_point = sum(_seconds(group, longest) for group in self._groups)
        self._changed_by = [
            [group for group in self._groups if not group.has_rows or group.variables >> i & 1]
            for i in range(graph.dimension if self._columns else 0)
        ]
        changed = [_seconds(group, longest) for groups in self._changed_by for group in groups]
        self._seconds_per_gradient = sum(changed) or graph.dimension * self._seconds_per_point
        self.seconds = 0.0
        """An estimate of the time taken so far, which is the same on every machine."""
        self._find_residuals(graph, positions[-1])

    def seconds_for(self, points: int, gradients: int = 0) -> float:
        calls = len(self._groups) * (1 + points / self._at_once)
        calls += sum(map(len, self._changed_by)) * math.ceil(gradients / self._at_once)
        work = points * self._seconds_per_point + gradients * self._seconds_per_gradient
        return calls * _CALL_SECONDS + work

    def costs(self, points: Floats) -> Floats:
        self.seconds += self.seconds_for(len(points))
        return np.concatenate([self._run(part)[0][-1] for part in self._in_parts(points)])

    def outputs_nearby(self, points: Floats, moves: Floats) -> Floats:
        """The outputs at each point, and then with each of its coordinates moved in turn.

        They are the numbers whose squares make up the cost or, if there are none, the cost itself.
        """
        self.seconds += self.seconds_for(len(points), len(points))
        count, n = points.shape
        nearby = points[:, np.newaxis] + np.eye(n + 1, n, -1) * moves[:, np.newaxis]
        if not self._changed_by:
            parts = [
                self._outputs(*self._run(part)) for part in self._in_parts(nearby.reshape(-1, n))
            ]
            return np.vstack(parts).reshape(count, n + 1, -1)
        return np.vstack([self._outputs_by_changes(part) for part in self._in_parts(nearby)])

    def _outputs_by_changes(self, nearby: Floats) -> Floats:
        """A move changes only some of the nodes with rows, so the others are computed once."""
        scalars, rows = self._run(nearby[:, 0])
        moved = [
            self._outputs(*self._run(nearby[:, i], groups, rows))
            for i, groups in enumerate(self._changed_by, 1)
        ]
        return np.stack([self._outputs(scalars, rows), *moved], axis=1)

    def _in_parts(self, points: Floats) -> list[Floats]:
        return [points[i : i + self._at_once] for i in range(0, len(points), self._at_once)]

    def _run(
        self, points: Floats, groups: list[_Group] | None = None, known: Rows | None = None
    ) -> tuple[Floats, Rows]:
        """The scalar nodes, with a column for each point, and the others, with a row for each."""
        scalars, rows = self._constants.repeat(len(points), axis=1), dict(known or self._columns)
        scalars[: points.shape[1]] = points.T
        for op, nodes, operands, has_rows, _ in groups or self._groups:
            if op is Op.SUM:
                term = operands.item(0)
                scalars[nodes] = rows[term].mean(axis=-1) * self._counts[term]
            elif has_rows:
                a, b = (rows.get(i, scalars[i, :, np.newaxis]) for i in operands[:, 0].tolist())
                rows[nodes.item()] = RECORDS[op].evaluate(a, b)
            elif op is Op.ADD:
                scalars[nodes] = scalars[operands].sum(axis=0)
            else:
                scalars[nodes] = RECORDS[op].evaluate(*scalars[operands])
        return scalars, rows

    def _find_residuals(self, graph: Graph, cost: int) -> None:
        with np.errstate(all="ignore"):
            scalars, rows = self._run(np.zeros((1, graph.dimension)))

        def value_of(node: int) -> Any:
            slot = self._slots[node]
            return rows[slot].ravel() if slot in rows else scalars.item(slot)

        found = [(self._slots[node], weight) for node, weight in residuals(graph, cost, value_of)]
        self.is_sum_of_squares = bool(found)
        self._short = [slot for slot, _ in found if slot not in rows]
        self._short_scales = np.sqrt([np.sum(weight) for slot, weight in found if slot not in rows])
        self._long = [
            (slot, np.sqrt(weight * self._counts[slot] / rows[slot].shape[-1]))
            for slot, weight in found
            if slot in rows
        ]

    def _outputs(self, scalars: Floats, rows: Rows) -> Floats:
        if not self.is_sum_of_squares:
            return scalars[-1, :, np.newaxis]
        ones = np.ones((scalars.shape[1], 1))
        long = [rows[slot] * (scale * ones) for slot, scale in self._long]
        return np.hstack([scalars[self._short].T * self._short_scales, *long])


def _seconds(group: _Group, rows: int) -> float:
    numbers = rows if group.has_rows or group.op is Op.SUM else group.operands.size
    is_function = RECORDS[group.op].is_curved and not RECORDS[group.op].is_arithmetic
    return numbers * (_FUNCTION_SECONDS if is_function else _ARITHMETIC_SECONDS)


def _sample(column: Floats, most: int | None) -> Floats:
    """Rows spread evenly, but not periodically; the same for all columns of one length."""
    if most is None or len(column) <= most:
        return column
    places = np.arange(most) + np.random.default_rng(0).random(most)
    rows = (places * (len(column) / most)).astype(np.int64).clip(max=len(column) - 1)
    sample: Floats = column[rows]
    return sample


def _schedule(graph: Graph, slots: dict[int, int]) -> list[_Group]:
    """The operations in groups, in an order in which they can be done."""
    uses = Counter(operand for node in slots for operand in graph.nodes[node][1:])
    depths: dict[int, int] = {}
    variables = defaultdict(int, {i: 1 << i for i in range(graph.dimension)})
    operands_of: dict[int, list[int]] = {}
    for node in slots:
        op, left, right = graph.nodes[node]
        if left == node:
            depths[node] = 0
            continue
        variables[node] = variables[left] | variables[right]
        operands: list[int] = []
        depth = 0
        for operand in left, right:
            is_partial_sum = op is graph.nodes[operand][0] is Op.ADD and uses[operand] == 1
            if is_partial_sum and not graph.rows[node]:
                terms, depth = operands_of.pop(operand), max(depth, depths[operand])
                terms += operands
                operands = terms
            else:
                operands.append(operand)
                depth = max(depth, depths[operand] + 1)
        operands_of[node], depths[node] = operands, depth
    groups = defaultdict(list)
    for node, operands in operands_of.items():
        alone = node if graph.rows[operands[0]] or graph.rows[node] else -1
        entry = [slots[node], *(slots[operand] for operand in operands)]
        groups[depths[node], graph.nodes[node][0], alone, len(operands)].append(entry)
    return [
        _Group(
            op,
            (table := np.array(entries).T)[0],
            table[1:],
            alone >= 0 and op is not Op.SUM,
            variables[alone],
        )
        for (_, op, alone, _), entries in sorted(groups.items())
    ]
