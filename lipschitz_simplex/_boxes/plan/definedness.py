"""Before a search: where may a function be undefined?

The search alone would not notice NaN in a region that it prunes. So wherever an enclosure leaves in
doubt whether an operand stays inside its operation's domain, a side search looks for a point where
it does not. Each plan poses those searches in its own way.
"""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._errors import format_point
from lipschitz_simplex._expression.graph.nodes import Graph, Op
from lipschitz_simplex._expression.operations import RECORDS

Question = TypeVar("Question")

_SHARE = 0.15  # of the time that is left, for all side searches together
_LEAST_SECONDS = 0.5  # for them, or half of the time if that is less


class Doubt(NamedTuple):
    """A node is defined only where sign * (operand - end) is not negative."""

    node: int
    operand: int
    end: float
    sign: int

    def may_pass(self, values: complex, slack: float) -> bool:
        """Whether an enclosure of the operand reaches further than `slack` beyond the end."""
        return values.real < self.end - slack if self.sign > 0 else values.imag > self.end + slack

    def passed_at(self, graph: Graph, x: Floats) -> str:
        role = "the base" if graph.nodes[self.node][0] is Op.POWER else "the argument"
        name = name_of(graph, self.node)
        return f"at x = {format_point(x)}, where {role} of {name} passes {self.end:.6g}"


def ends_of_domains(graph: Graph, nodes: Iterable[int]) -> Iterator[Doubt]:
    for node in nodes:
        op, operand, _ = graph.nodes[node]
        domain = RECORDS[op].domain
        for end, sign in (domain.real, 1), (domain.imag, -1):
            if math.isfinite(end):
                yield Doubt(node, operand, end, sign)


def name_of(graph: Graph, node: int) -> str:
    """The operation, and where the user wrote it."""
    op, origin = graph.nodes[node][0], graph.origins.get(node)
    return RECORDS[op].name + (f" ({origin})" if origin else "")


def in_turn(questions: Sequence[Question], deadline: float) -> Iterator[tuple[Question, float]]:
    """The questions for which there is time, each with the deadline of its search.

    One search may take half of what is left, so that a hard question does not block the others.
    """
    left = deadline - time.perf_counter()
    end = time.perf_counter() + max(_SHARE * left, min(_LEAST_SECONDS, left / 2))
    for count, question in enumerate(questions, 1):
        if (now := time.perf_counter()) >= end:
            return
        yield question, end if count == len(questions) else (now + end) / 2
