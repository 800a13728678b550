"""Write the instructions that enclose one row's formula, its gradient and its Hessian.

They are the passes of `intervals.sweeps`, done once on paper: what is always zero costs nothing.
"""

from collections import defaultdict

from lipschitz_simplex._expression.graph.ops import Op
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.intervals.operations import TWO
from lipschitz_simplex._expression.sums.assembly import Assembler, Value
from lipschitz_simplex._expression.sums.kernel import Code

_PIECEWISE_LINEAR = {Op.ADD, Op.SUBTRACT, Op.NEGATE, Op.MINIMUM, Op.MAXIMUM, Op.ABS}
_PIECEWISE_LINEAR |= {op for op in Op if Op.LESS <= op <= Op.EITHER}
_UNARY = {op for op in Op if Op.RECIPROCAL <= op <= Op.ERF} | {Op.ABS, Op.SQUARE, Op.NEGATE}


class Formula:
    """A tape, given the values of its leaves. Derivatives are by the first `count` of those."""

    def __init__(self, code: Assembler, tape: Tape, leaves: list[Value], count: int) -> None:
        self._code, self._count, self.values = code, count, list(leaves)
        self._operations: list[tuple[int, Op, int, int]] = []  # those that depend on such a leaf
        self._varying = set(range(count))
        for node in range(len(leaves), len(tape)):
            number, left, right = tape[["op", "left", "right"]][node].tolist()
            if number == Op.CONSTANT:
                self.values.append(code.constant(tape["value"].item(node)))
                continue
            self.values.append(code.apply(Op(number), self.values[left], self.values[right]))
            if left in self._varying or right in self._varying:
                self._varying.add(node)
                self._operations.append((node, Op(number), left, right))

    def gradient(self) -> list[Value]:
        adjoints = self._adjoints()
        return [adjoints[k] for k in range(self._count)]

    def hessian(self) -> dict[tuple[int, int], Value]:
        """The entries of the lower triangle that are not always zero."""
        code, adjoints = self._code, self._adjoints()
        tangents = defaultdict[int, dict[int, Value]](
            dict, {k: {k: code.one} for k in range(self._count)}
        )
        entries = defaultdict[tuple[int, int], Value](lambda: code.zero)
        for node, op, left, right in self._operations:
            for operand, slope in zip(
                (left, right), self._slopes(node, op, left, right), strict=True
            ):
                for k, tangent in list(tangents[operand].items() if slope != code.zero else ()):
                    term = code.times(slope, tangent)
                    tangents[node][k] = code.plus(tangents[node].get(k, code.zero), term)
            pairs = (left, left), (left, right), (right, left), (right, right)
            for (first, second), bend in zip(
                pairs, self._bends(node, op, left, right), strict=True
            ):
                weight = code.times(adjoints[node], bend)
                for j, u in tangents[first].items() if weight != code.zero else ():
                    for k, v in tangents[second].items():
                        if k <= j:
                            entries[j, k] = code.plus(
                                entries[j, k], code.times(weight, code.times(u, v))
                            )
        return dict(entries)

    def _adjoints(self) -> dict[int, Value]:
        """The derivative of the result by each node, by the chain rule in reverse."""
        code = self._code
        adjoints = defaultdict(lambda: code.zero, {len(self.values) - 1: code.one})
        for node, op, left, right in reversed(self._operations):
            for operand, slope in zip(
                (left, right), self._slopes(node, op, left, right), strict=True
            ):
                adjoints[operand] = code.plus(adjoints[operand], code.times(slope, adjoints[node]))
        return adjoints

    def _slopes(self, node: int, op: Op, left: int, right: int) -> tuple[Value, Value]:
        """The derivatives of a node by its two operands."""
        code, a, b, value = self._code, self.values[left], self.values[right], self.values[node]
        match op:
            case Op.ADD | Op.SUBTRACT:
                return code.one, code.one if op is Op.ADD else code.minus_one
            case Op.NEGATE:
                return code.minus_one, code.zero
            case Op.MULTIPLY:
                return b, a
            case Op.SQUARE:
                return code.plus(a, a), code.zero
            case Op.EXP:
                return value, code.zero
        by_right = code.zero if op in _UNARY else code.emit(Code.BY_RIGHT, op, a, b, value)
        return code.emit(Code.BY_LEFT, op, a, b, value), by_right

    def _bends(self, node: int, op: Op, left: int, right: int) -> tuple[Value, ...]:
        """The second derivatives of a node by its operands, as a 2 x 2 matrix, row by row."""
        code, value = self._code, self.values[node]
        zero, operands = code.zero, (self.values[left], self.values[right], value)
        if op in _PIECEWISE_LINEAR:
            return zero, zero, zero, zero
        if op is Op.MULTIPLY:
            return zero, code.one, code.one, zero
        if op is Op.SQUARE or op is Op.EXP:
            return code.constant(TWO) if op is Op.SQUARE else value, zero, zero, zero
        slopes = self._slopes(node, op, left, right)
        by_left = code.emit(Code.TWICE_BY_LEFT, op, *operands, slopes[0])
        if op in _UNARY:
            return by_left, zero, zero, zero
        by_both = code.emit(Code.BY_BOTH, op, *operands, *slopes)
        return by_left, by_both, by_both, code.emit(Code.TWICE_BY_RIGHT, op, *operands, *slopes)
