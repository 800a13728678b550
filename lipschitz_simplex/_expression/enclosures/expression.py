"""One node of a graph as a function that can be enclosed."""

import functools
from typing import Any

import attrs

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.enclosures.sweeps import enclose
from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.tape import Tape, to_tape
from lipschitz_simplex._expression.interval import Intervals, intervals
from lipschitz_simplex._expression.operations import Op, Regularity


@attrs.frozen(eq=False, slots=False)
class Expression:
    """One node of a graph as a function of x: a cost, which is always to be minimised."""

    graph: Graph
    tape: Tape
    positions: list[int]  # where each node of the tape is in the graph

    @property
    def calls(self) -> int:
        """How many calls of the objective to count for tracing and checking it."""
        return self.graph.calls

    @staticmethod
    def of(graph: Graph, node: int, sense: str) -> "Expression":
        cost = node if sense == "min" else graph.apply(Op.NEGATE, node, node)
        return Expression(graph, *to_tape(graph, cost))

    def enclose(self, lower: Floats, upper: Floats) -> tuple[Intervals, Regularity]:
        """The enclosure of every node over a box, the cost's last."""
        tape, values = self._scratch
        regularity = enclose(tape, intervals(lower, upper))
        return values.copy(), regularity

    @functools.cached_property
    def _scratch(self) -> tuple[Tape, Intervals]:
        tape = self.tape.copy()
        return tape, tape["value"]

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.graph, self.tape, self.positions)
