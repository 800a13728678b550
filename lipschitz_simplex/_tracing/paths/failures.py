"""The conditions under which floating point gives NaN or infinity for a node, or complains.

Where the enclosures rule a failure out, no node is made.
"""

import sys
from collections.abc import Iterator
from math import inf

from lipschitz_simplex._arrays import Flags
from lipschitz_simplex._expression.enclosures.ranges import Ranges
from lipschitz_simplex._expression.graph import choices
from lipschitz_simplex._expression.graph.nodes import LINEAR, Graph, Op
from lipschitz_simplex._expression.operations import RECORDS, Operation

_EXP_OVERFLOWS, _EXP_UNDERFLOWS = 709.782712893384, -708.3964185322641
_KEEP_INFINITY = LINEAR | {Op.MULTIPLY, Op.SQUARE, Op.INTEGER_POWER, Op.ABS, Op.FLOOR, Op.RINT}


class Failures:
    """For one box.

    NaN comes from an operand outside its domain, or from a pole, as in 0 / 0. The search takes a
    pole at an isolated point of continuous variables as a limit. So a pole counts here only if its
    operand is *stepped*: it may be exactly 0 on a whole region, or at a value of an integer.
    """

    def __init__(self, graph: Graph, ranges: Ranges, integral: Flags) -> None:
        self._graph, self._ranges, self._integral = graph, ranges, integral
        self._seen: set[int] = set()
        self._stepped: set[int] = set()
        self._infinite: set[int] = set()  # because of such a pole
        self._indeterminate: set[int] = set()  # 0 * inf, inf - inf and the like, and what follows

    def may_be_nan(self, node: int) -> bool:
        self._look_at(node)
        return self._ranges.may_be_nan(node) or node in self._indeterminate

    def may_rest_at(self, node: int, value: float) -> bool:
        """Whether a node is stepped, and may have this value."""
        self._look_at(node)
        return self._rests_at(node, value)

    def is_nan(self, result: int) -> int:
        """The condition that a node is NaN."""
        graph, never = self._graph, self._graph.constant(0.0)
        self._look_at(result)
        found: dict[int, int] = {}
        for node in graph.needed_for(result):
            op, left, right = graph.nodes[node]
            if op is Op.EITHER:
                condition, chosen, other = choices.parts(graph, node)
                found[node] = choices.select(graph, condition, found[chosen], found[other])
            elif op is Op.SUM:
                found[node] = choices.in_any_row(graph, found[left])
            elif left == node or op in (Op.LESS, Op.WHEN, Op.UNLESS):
                found[node] = never
            else:
                found[node] = found[left]
                for cause in found[right], *self._own_nans(node):
                    if cause not in (never, found[node]):
                        found[node] = choices.either(graph, found[node], cause)
        return found[result]

    def is_huge(self, node: int) -> int:
        """The condition that a node is beyond every float.

        Enclosures leave it undecided wherever a step overflowed, so both branches then count.
        """
        graph, ends = self._graph, self._ranges[node]
        if ends.real > -inf and ends.imag < inf:
            return graph.constant(0.0)
        largest = graph.constant(sys.float_info.max)
        return choices.less(graph, largest, graph.apply(Op.ABS, node, node))

    def complaints(self, node: int) -> Iterator[tuple[str, int]]:
        """What one operation may signal, by the names of `np.errstate`, and on which condition."""
        graph, ranges = self._graph, self._ranges
        op, left, right = graph.nodes[node]
        record, operand = RECORDS[op], ranges[left]
        if record.library.startswith("scipy."):  # which returns NaN or infinity in silence
            return
        if record.may_leave(operand):
            yield "invalid", self._is_outside(op, left)
        if op is Op.POWER:
            if operand.real <= 0 and ranges[right].real < 0:
                at_pole = self._is_zero(left), choices.less(graph, right, graph.constant(0.0))
                yield "divide", choices.both(graph, *at_pole)
        elif record.may_touch(operand) and not record.period:
            for pole in record.poles:
                yield "divide", self._reaches(record, left, pole)
        if op is Op.EXP and operand.imag > _EXP_OVERFLOWS:
            yield "over", choices.less(graph, graph.constant(_EXP_OVERFLOWS), left)
        if op is Op.EXP and operand.real < _EXP_UNDERFLOWS:
            yield "under", choices.less(graph, left, graph.constant(_EXP_UNDERFLOWS))
        if (
            record.overflows
            and op is not Op.EXP
            and max(-ranges[node].real, ranges[node].imag) == inf
        ):
            yield "over", self.is_huge(node)

    def _look_at(self, result: int) -> None:
        graph, ranges = self._graph, self._ranges
        ranges.include([result])
        for node in graph.behind([result], self._seen):
            self._seen.add(node)
            op, left, right = graph.nodes[node]
            if self._makes_steps(node) or left in self._stepped or right in self._stepped:
                self._stepped.add(node)
            is_pole = op in (Op.RECIPROCAL, Op.LOG) and self._rests_at(left, 0)
            if not (is_pole or self._infinite):
                continue
            if is_pole or (op in _KEEP_INFINITY and {left, right} & self._infinite):
                self._infinite.add(node)
            inherits = op is not Op.LESS and {left, right} & self._indeterminate
            if inherits or self._may_be_indeterminate(node):
                self._indeterminate.add(node)

    def _rests_at(self, node: int, value: float) -> bool:
        ends = self._ranges[node]
        return ends.real <= value <= ends.imag and (node in self._stepped or ends.real == ends.imag)

    def _makes_steps(self, node: int) -> bool:
        graph = self._graph
        op, left, right = graph.nodes[node]
        if op is Op.VARIABLE:
            return bool(self._integral[node]) or self._ranges[node].real == self._ranges[node].imag
        if op in (Op.MINIMUM, Op.MAXIMUM):
            return graph.is_fixed(left) or graph.is_fixed(right)
        return RECORDS[op].is_whole

    def _may_be_indeterminate(self, node: int) -> bool:
        op, left, right = self._graph.nodes[node]
        if op is Op.MULTIPLY:
            return any(
                a in self._infinite and self._rests_at(b, 0)
                for a, b in ((left, right), (right, left))
            )
        is_open = op in (Op.ADD, Op.SUBTRACT, Op.SIN, Op.COS, Op.TAN)
        return is_open and left in self._infinite and right in self._infinite

    def _own_nans(self, node: int) -> Iterator[int]:
        graph = self._graph
        op, left, right = graph.nodes[node]
        if RECORDS[op].may_leave(self._ranges[left]):
            yield self._is_outside(op, left)
        if self._may_be_indeterminate(node) and op is Op.MULTIPLY:
            for a, b in (left, right), (right, left):
                if a in self._infinite:
                    yield choices.both(graph, self._is_at_pole(a), self._is_zero(b))
        elif self._may_be_indeterminate(node):  # a sum of infinities is left undecided
            both = choices.both(graph, self._is_at_pole(left), self._is_at_pole(right))
            yield both if left == right else choices.both(graph, both, self.is_huge(node))

    def _is_at_pole(self, node: int) -> int:
        op, left, right = self._graph.nodes[node]
        if op in (Op.RECIPROCAL, Op.LOG):
            return self._is_zero(left)
        first, *rest = (self._is_at_pole(each) for each in {left, right} & self._infinite)
        return choices.either(self._graph, first, rest[0]) if rest else first

    def _reaches(self, record: Operation, operand: int, pole: float) -> int:
        """At a pole or, if it is an edge of the domain, beyond it."""
        graph, at = self._graph, self._graph.constant(pole)
        if pole == record.domain.imag:
            return choices.negation(graph, choices.less(graph, operand, at))
        is_above, is_at = choices.less(graph, at, operand), choices.equal(graph, operand, at)
        return choices.negation(graph, is_above) if pole == record.domain.real else is_at

    def _is_zero(self, node: int) -> int:
        return choices.equal(self._graph, node, self._graph.constant(0.0))

    def _is_outside(self, op: Op, operand: int) -> int:
        graph, low, high = self._graph, RECORDS[op].domain.real, RECORDS[op].domain.imag
        below = choices.less(graph, operand, graph.constant(low))
        if high == inf:
            return below
        return choices.either(graph, below, choices.less(graph, graph.constant(high), operand))
