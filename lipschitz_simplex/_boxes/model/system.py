"""The cost and the constraints of a problem, as nodes of one graph and on one tape."""

import functools
import math

import attrs
import numpy as np

from lipschitz_simplex._arrays import Flags, Integers
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.graph.tape import Kind, Tape, to_tape
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._expression.operations import RECORDS, Regularity


@attrs.frozen(eq=False)
class System:
    """Minimise the node `cost`, with each node of `results` within its `limits`.

    The tape ends in the Lagrangian: the cost, plus a multiplier times each result. The multipliers
    are constants of the tape, which are 0 unless a kernel sets them.
    """

    graph: Graph
    cost: int
    results: list[int]
    limits: Intervals
    integral: Flags
    tape: Tape
    slots: dict[int, int]  # where the nodes of the graph are on the tape
    multipliers: Integers  # where the multipliers are on the tape

    @staticmethod
    def of(
        graph: Graph, cost: int, results: list[int], limits: Intervals, integral: Flags
    ) -> "System":
        multipliers, lagrangian = [_unused_constant(graph) for _ in results], cost
        for multiplier, node in zip(multipliers, results, strict=True):
            lagrangian = graph.apply(Op.ADD, lagrangian, graph.apply(Op.MULTIPLY, multiplier, node))
        tape, positions = to_tape(graph, lagrangian)
        slots = {node: slot for slot, node in enumerate(positions)}
        places = np.array([slots[node] for node in multipliers], dtype=np.int64)
        tape["value"][places] = 0.0
        return System(graph, cost, results, limits, integral, tape, slots, places)

    @functools.cached_property
    def outputs(self) -> Integers:
        """Where the results are on the tape, and last the cost."""
        return np.array([self.slots[node] for node in (*self.results, self.cost)], dtype=np.int64)

    @functools.cached_property
    def involves(self) -> Flags:
        """For each result and each variable, whether the one depends on the other."""
        dimension = len(self.integral)
        bits: list[int] = []  # for each node, a bit for each variable that it depends on
        for slot, (left, right) in enumerate(self.tape[["left", "right"]].tolist()):
            bits.append((slot < dimension) << slot if left == slot else bits[left] | bits[right])
        size = (dimension + 7) // 8
        packed = b"".join(bits[slot].to_bytes(size, "little") for slot in self.outputs[:-1])
        table = np.frombuffer(packed, dtype=np.uint8).reshape(-1, size)
        return np.unpackbits(table, axis=1, count=dimension, bitorder="little").astype(bool)

    @functools.cached_property
    def may_jump(self) -> bool:
        records = (RECORDS[op] for op in set(self.tape["op"].tolist()))
        return any(each.is_whole or each.op is Op.ARCTAN2 for each in records)

    @functools.cached_property
    def is_linear(self) -> bool:
        return not (self.integral.any() or (self.tape["kind"] != Kind.AFFINE).any())

    @property
    def few_nodes(self) -> int:
        """How many boxes a side search may take, so that it ends in a fraction of a second."""
        return max(1, min(200, 5_000_000 // (len(self.tape) * len(self.integral))))

    def enclose(self, box: Intervals) -> tuple[Intervals, Regularity]:
        """The enclosure of every node of the tape over a box."""
        tape = self.tape.copy()
        return tape["value"], enclose(tape, box)


def _unused_constant(graph: Graph) -> int:
    """A new constant node, which no function shares."""
    value, count = math.pi * len(graph.nodes), len(graph.nodes)
    while graph.constant(value) < count:
        value += 1.0
    return count
