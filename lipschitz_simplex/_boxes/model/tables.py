"""Bound: the natural enclosure, with near-exact ranges for the parts in one variable.

The natural enclosure of x**4 - 16 x**2 is loose, because it lets each x vary on its own. Splitting
cures that, but a sum of n such terms would need it along all n axes at once: exponential work.
So each such part is enclosed once, on many small cells of its variable's range, and looked up.

Precondition: the box lies in the domain that was tabulated.
"""

from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.sweeps import (
    add_product,
    differentiate,
    enclose,
    enclose_operations,
    push_tangents,
)
from lipschitz_simplex._expression.graph.nodes import SEVERAL, Graph
from lipschitz_simplex._expression.graph.tape import Kind, Tape
from lipschitz_simplex._expression.interval import ONE, Intervals
from lipschitz_simplex._expression.operations import (
    Regularity,
)
from lipschitz_simplex._jit import kernel, subkernel

_MOST_ENTRIES = 2**20


class Tables(NamedTuple):
    nodes: Integers  # where on the tape each tabulated node is, in ascending order
    variables: Integers  # the variable it depends on
    ranges: Intervals  # for each such node and each cell, an enclosure
    edges: Floats  # for each variable, the ends of its cells

    @staticmethod
    def none() -> "Tables":
        nothing = np.zeros(0, dtype=np.int64)
        return Tables(nothing, nothing, np.zeros((0, 0), dtype=np.complex128), np.zeros((0, 0)))


def tabulate(graph: Graph, tape: Tape, positions: list[int], domain: Domain, cells: int) -> Tables:
    """Tables for the largest parts that use one variable, and use it more than once."""
    repeating: set[int] = set()
    chosen: set[int] = set()
    for position in positions[graph.dimension :]:
        _, left, right = graph.nodes[position]
        if graph.variables[position] == SEVERAL:
            chosen |= repeating & {left, right}
        elif {left, right} & repeating or (
            left != right and not any(map(graph.is_fixed, (left, right)))
        ):
            repeating.add(position)
    kinds = tape["kind"].tolist()
    nodes = [
        i for i, position in enumerate(positions) if position in chosen and kinds[i] != Kind.AFFINE
    ]
    if not 0 < len(nodes) * cells <= _MOST_ENTRIES:
        return Tables.none()
    shares, lower, upper = (
        np.arange(cells + 1) / cells,
        domain.lower[:, None],
        domain.upper[:, None],
    )
    tables = Tables(
        nodes=np.array(nodes, dtype=np.int64),
        variables=np.array([graph.variables[positions[i]] for i in nodes], dtype=np.int64),
        ranges=np.empty((len(nodes), cells), dtype=np.complex128),
        edges=np.maximum.accumulate(((1 - shares) * lower + shares * upper).clip(lower, upper), 1),
    )
    part = tape[: nodes[-1] + 1]
    cell, tangents = (
        np.empty(graph.dimension, np.complex128),
        np.zeros((len(part), 1), np.complex128),
    )
    _fill(tables, part.copy(), part.copy(), cell, tangents)
    return tables


def best_cells(tables: Tables, tape: Tape, x: Floats) -> Floats:
    """Move each tabulated variable of x to the cell that looks best by the slopes on `tape`.

    If the function is a sum of tabulated parts, that is next to its global minimiser.
    """
    costs = np.zeros((len(x), tables.ranges.shape[1]))
    with np.errstate(all="ignore"):
        weights = tape["adjoint"].real[tables.nodes, np.newaxis]
        np.add.at(costs, tables.variables, weights * (tables.ranges.real + tables.ranges.imag))
    cells, moved = costs.argmin(axis=1)[tables.variables], x.copy()
    left, right = (tables.edges[tables.variables, cells + side] for side in (0, 1))
    moved[tables.variables] = np.clip(0.5 * left + 0.5 * right, left, right)
    return moved


@kernel
def _fill(tables: Tables, tape: Tape, at_edge: Tape, box: Intervals, tangents: Intervals) -> None:
    """Cut each cell's natural enclosure by the mean-value forms about both its ends.

    All variables step through their cells together, since no tabulated node sees two of them.
    """
    edges, last, is_continuous = tables.edges, tables.ranges.shape[1], False
    for edge in range(last + 1):
        for i in range(len(box)):
            box[i], tangents[i, 0] = iv.point(edges[i, edge]), ONE
        enclose(at_edge, box)
        if is_continuous:  # on the cell before this edge
            _cut_by_mean_value(tables, edge - 1, edge, at_edge, tangents)
        if edge < last:
            for i in range(len(box)):
                box[i] = complex(edges[i, edge], edges[i, edge + 1])
            is_continuous = enclose(tape, box) <= Regularity.CLIPPED
            differentiate(tape, box)
            push_tangents(tape, tangents, tangents.shape[1])
            for k in range(len(tables.nodes)):
                tables.ranges[k, edge] = tape[tables.nodes[k]].value
            if is_continuous:
                _cut_by_mean_value(tables, edge, edge, at_edge, tangents)


@subkernel
def _cut_by_mean_value(
    tables: Tables, cell: int, edge: int, at_edge: Tape, tangents: Intervals
) -> None:
    for k in range(len(tables.nodes)):
        node, ends = tables.nodes[k], tables.edges[tables.variables[k]]
        steps = iv.subtract(complex(ends[cell], ends[cell + 1]), iv.point(ends[edge]))
        mean_value = add_product(at_edge[node].value, tangents[node, 0], steps)
        tables.ranges[k, cell] = iv.intersect(tables.ranges[k, cell], mean_value)


@kernel(inline="always")
def enclose_with_tables(tape: Tape, box: Intervals, tables: Tables) -> Regularity:
    """The natural enclosure, with each tabulated node cut down before anything builds on it."""
    done = tables.nodes[-1] + 1 if len(tables.nodes) else len(box)
    early = enclose(tape[:done], box)
    _look_up(tape, box, tables)
    late = enclose_operations(tape, done)
    return early if early > late else late


@subkernel
def _look_up(tape: Tape, box: Intervals, tables: Tables) -> None:
    for k in range(len(tables.nodes)):
        side, ends = box[tables.variables[k]], tables.edges[tables.variables[k]]
        first = _cell_of(iv.lo(side), ends)
        known = tables.ranges[k, first]
        for cell in range(first + 1, _cell_of(iv.hi(side), ends) + 1):
            known = iv.hull(known, tables.ranges[k, cell])
        tape[tables.nodes[k]].value = iv.intersect(tape[tables.nodes[k]].value, known)


@subkernel
def keep_matching_cells(tape: Tape, box: Intervals, tables: Tables) -> bool:
    """After `keep_below`: cut off the cells in which a node misses the values left to it."""
    for k in range(len(tables.nodes)):
        i, allowed = tables.variables[k], tape[tables.nodes[k]].value
        ends = tables.edges[i]
        first, last = _cell_of(iv.lo(box[i]), ends), _cell_of(iv.hi(box[i]), ends)
        while first <= last and iv.is_empty(iv.intersect(tables.ranges[k, first], allowed)):
            first += 1
        while first < last and iv.is_empty(iv.intersect(tables.ranges[k, last], allowed)):
            last -= 1
        if first > last:
            return False
        box[i] = iv.intersect(box[i], complex(ends[first], ends[last + 1]))
    return True


@subkernel
def _cell_of(x: float, ends: Floats) -> int:
    """The last cell that starts at or before x."""
    low, high = 0, len(ends) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if ends[middle] <= x else (low, middle)
    return low
