"""The tape: the nodes behind one result, as an array of records that the kernels walk along."""

import sys
from collections.abc import Sequence
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lipschitz_simplex._expression.graph.nodes import LINEAR, SEVERAL, Graph, Op


class Kind(IntEnum):
    """How a node depends on x. A tape lists its nodes in this order, after the variables."""

    AFFINE = 0
    UNIVARIATE = 1
    GENERAL = 2


NODE = np.dtype(
    [
        ("op", np.uint8),
        ("kind", np.uint8),
        ("narrowed", np.bool_),  # scratch for contraction
        ("left", np.uint32),  # positions of the operands; a unary operation has left == right
        ("right", np.uint32),
        ("value", np.complex128),  # the rest are intervals, filled in by the kernels
        ("by_left", np.complex128),  # derivative of this node by its left operand
        ("by_right", np.complex128),
        ("adjoint", np.complex128),  # derivative of the whole function by this node
    ],
    align=True,
)
Tape: TypeAlias = NDArray[Any]  # of NODE: the variables first, the function's value last
Node: TypeAlias = Any  # one record of a tape


def to_tape(graph: Graph, result: int) -> tuple[Tape, list[int]]:
    """The nodes that `result` depends on, and where each of them is in the graph."""
    if result < graph.dimension:  # the value must be the last node
        result = graph.apply(Op.ADD, result, graph.constant(0.0))
    return shared_tape(graph, [result])[:2]


def shared_tape(graph: Graph, results: Sequence[int]) -> tuple[Tape, list[int], list[int]]:
    """One tape for several results, where its nodes are in the graph, and the results on it."""
    kinds = _kinds(graph, graph.needed_for(*results))
    kept = sorted(kinds, key=kinds.__getitem__)
    moved = np.zeros(max(kept) + 1, dtype=np.uint32)
    moved[kept] = np.arange(len(kept))
    ops, lefts, rights = zip(*[graph.nodes[position] for position in kept], strict=True)
    tape = np.zeros(len(kept), dtype=NODE)
    tape["op"], tape["kind"] = list(bytes(ops)), list(bytes(sorted(kinds.values())))
    tape["left"], tape["right"] = moved.take(lefts), moved.take(rights)
    constants = np.array([graph.constants.get(position, 0.0) for position in kept])
    tape["value"].real = np.minimum(constants, sys.float_info.max)  # infinity is as an overflow
    tape["value"].imag = np.maximum(constants, -sys.float_info.max)
    return tape, kept, moved[list(results)].tolist()


def _kinds(graph: Graph, positions: list[int]) -> dict[int, Kind]:
    affine, univariate, general = Kind
    kinds: dict[int, Kind] = {}
    for position in positions:
        op, left, right = graph.nodes[position]
        if (
            left == position
            or graph.is_fixed(position)
            or ((op in LINEAR or graph.factors(position)) and kinds[left] is kinds[right] is affine)
        ):
            kinds[position] = affine
        else:
            kinds[position] = general if graph.variables[position] == SEVERAL else univariate
    return kinds
