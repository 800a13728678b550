"""Write the instructions that enclose one row's formula, its gradient and its Hessian.

They are the passes of `enclosures.sweeps`, done once on paper: what is always zero costs nothing.
"""

from collections import defaultdict

from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.operations import RECORDS, Op, formulas
from lipschitz_simplex._expression.operations.formulas import Formula
from lipschitz_simplex._expression.sums.assembly import Assembler, Value
from lipschitz_simplex._expression.sums.kernel import Code

_SYMBOLS = formulas.A, formulas.B, formulas.Y, formulas.DY_DA, formulas.DY_DB


class RowFormula:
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
            for (first, second), curvature in zip(
                pairs, self._second_derivatives(node, op, left, right), strict=True
            ):
                weight = code.times(adjoints[node], curvature)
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

    def _slopes(self, node: int, op: Op, left: int, right: int) -> list[Value]:
        """The derivatives of a node by its two operands."""
        record, known = RECORDS[op], [self.values[each] for each in (left, right, node)]
        by_a, by_b, *_ = *record.derivatives, formulas.ZERO
        by_right = self._entry(by_b, Code.BY_RIGHT, op, known)
        if record.edges:  # the kernel also allows for the clipping
            return [self._code.emit(Code.BY_LEFT, op, *known), by_right]
        return [self._entry(by_a, Code.BY_LEFT, op, known), by_right]

    def _second_derivatives(self, node: int, op: Op, left: int, right: int) -> list[Value]:
        """By a node's operands, as the four entries of a 2 x 2 matrix."""
        known = [self.values[each] for each in (left, right, node)]
        known += self._slopes(node, op, left, right)
        entries = *RECORDS[op].second_derivatives, formulas.ZERO, formulas.ZERO
        codes = Code.TWICE_BY_LEFT, Code.BY_BOTH, Code.TWICE_BY_RIGHT
        by_a, by_both, by_b = (
            self._entry(entry, code, op, known) for entry, code in zip(entries, codes, strict=False)
        )
        return [by_a, by_both, by_both, by_b]

    def _entry(self, formula: Formula, code: Code, op: Op, known: list[Value]) -> Value:
        """An entry of a record. Arithmetic is written out, as its instructions are vectorised."""
        if all(f in RECORDS and RECORDS[f].is_arithmetic for f in formula.functions()):
            return self._written_out(formula, dict(zip(_SYMBOLS, known, strict=False)))
        return self._code.emit(code, op, *known)

    def _written_out(self, formula: Formula, symbols: dict[Formula, Value]) -> Value:
        if not formula.operands:
            return symbols[formula] if formula in symbols else self._code.constant(formula.head)
        operands = [self._written_out(each, symbols) for each in formula.operands]
        return self._code.apply(formula.head, operands[0], operands[-1])
