"""Substitution and differentiation on a graph, in exact arithmetic."""

from fractions import Fraction
from functools import reduce

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.operations import RECORDS, Op
from lipschitz_simplex._expression.operations.formulas import A, B, Formula, Y


class NoDerivativeError(Exception):
    """The derivative that is needed cannot be written as a node."""


class Algebra:
    """Makes nodes, and simplifies them only where the result is exact."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.zero, self.one = graph, graph.constant(0.0), graph.constant(1.0)

    def times(self, left: int, right: int) -> int:
        return self.apply(Op.MULTIPLY, left, right)

    def unary(self, op: Op, operand: int) -> int:
        return self.apply(op, operand, operand)

    def apply(self, op: Op, left: int, right: int) -> int:
        a, b = self.graph.constants.get(left), self.graph.constants.get(right)
        record = RECORDS[op]
        if a is not None and a in record.exact:
            return self.graph.constant(record.exact[a])
        if a is not None and b is not None and record.is_arithmetic and max(abs(a), abs(b)) < 1e150:
            exact = record.evaluate(Fraction(a), Fraction(b))
            if exact == float(exact):
                return self.graph.constant(float(exact))
        if (op is Op.MULTIPLY and 0 in (a, b)) or (op is Op.SUBTRACT and left == right):
            return self.zero
        if op is Op.POWER and b == 0:
            return self.one
        if (op, b) in ((Op.ADD, 0), (Op.SUBTRACT, 0), (Op.MULTIPLY, 1), (Op.POWER, 1)):
            return left
        is_neutral = (op, a) in ((Op.ADD, 0), (Op.MULTIPLY, 1))
        return right if is_neutral else self.graph.apply(op, left, right)

    def like(self, node: int, left: int, right: int) -> int:
        """The operation of a node, on other operands."""
        op, operand, other = self.graph.nodes[node]
        if (operand, other) == (left, right):
            return node
        if op is Op.SUM and not self.graph.rows[left]:  # its rows have all become the same
            return self.times(left, self.graph.constant(float(self.graph.rows[operand])))
        return self.apply(op, left, right)

    def substituted(self, result: int, old: int, new: int) -> int:
        copies = self.graph.copy(self.graph.needed_for(result), {old: new}, self.like)
        return copies.get(result, result)

    def derivative(self, result: int, w: int) -> int:
        """By the node w, with all nodes that are not made from it held fixed."""
        slopes = {w: self.one}
        for node in self.graph.needed_for(result):
            op, *operands = self.graph.nodes[node]
            if node == w or not any(operand in slopes for operand in operands):
                continue
            if op is Op.EITHER:  # it may stand for any number between its operands
                raise NoDerivativeError
            symbols = {A: operands[0], B: operands[1], Y: node}
            terms = [
                self.times(self._node(formula, symbols), slopes[operand])
                for formula, operand in zip(RECORDS[op].derivatives, operands, strict=False)
                if operand in slopes
            ]
            slopes[node] = reduce(lambda a, b: self.apply(Op.ADD, a, b), terms or [self.zero])
        return slopes.get(result, self.zero)

    def _node(self, formula: Formula, symbols: dict[Formula, int]) -> int:
        """A formula of a record, if it is made only of operations and exact numbers."""
        head, operands = formula.head, [self._node(each, symbols) for each in formula.operands]
        if head is Op.INTEGER_POWER:  # the exponent may have fallen to 2
            return self.graph.power(*operands)
        if isinstance(head, Op):
            return self.apply(head, operands[0], operands[-1])
        if isinstance(head, complex) and head.real == head.imag:
            return self.graph.constant(head.real)
        if formula not in symbols:
            raise NoDerivativeError
        return symbols[formula]
