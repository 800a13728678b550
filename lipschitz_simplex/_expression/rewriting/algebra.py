"""Substitution and differentiation on a graph, in exact arithmetic."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

from lipschitz_simplex._expression.graph.nodes import Graph
from lipschitz_simplex._expression.graph.ops import Op

_ODD = Op.SIN, Op.TAN, Op.SINH, Op.TANH, Op.ARCSIN, Op.ARCTAN, Op.ARCSINH, Op.ARCTANH, Op.ERF
_EXACT_VALUES = {
    **{(op, 0.0): 0.0 for op in (*_ODD, Op.SQRT, Op.INTEGER_POWER)},
    **{(op, 0.0): 1.0 for op in (Op.EXP, Op.COS, Op.COSH)},
    **{(op, 1.0): 1.0 for op in (Op.SQRT, Op.POWER, Op.INTEGER_POWER, Op.RECIPROCAL)},
    (Op.LOG, 1.0): 0.0,
}
_RATIONAL: dict[Op, Callable[[Fraction, Fraction], Fraction]] = {
    Op.ADD: operator.add,
    Op.SUBTRACT: operator.sub,
    Op.MULTIPLY: operator.mul,
    Op.SQUARE: operator.mul,
    Op.NEGATE: lambda a, b: -a,
}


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
        if a is not None and (op, a) in _EXACT_VALUES:
            return self.graph.constant(_EXACT_VALUES[op, a])
        if a is not None and b is not None and op in _RATIONAL and max(abs(a), abs(b)) < 1e150:
            exact = _RATIONAL[op](Fraction(a), Fraction(b))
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
        op, operand, _ = self.graph.nodes[node]
        if op is Op.SUM and not self.graph.rows[left]:  # its rows have all become the same
            return self.times(left, self.graph.constant(float(self.graph.rows[operand])))
        return self.apply(op, left, right)

    def substituted(self, result: int, old: int, new: int) -> int:
        copies = {old: new}
        for node in self.graph.needed_for(result):
            _, left, right = self.graph.nodes[node]
            if node != old and (left in copies or right in copies):
                copies[node] = self.like(node, copies.get(left, left), copies.get(right, right))
        return copies.get(result, result)

    def derivative(self, result: int, w: int) -> int:
        """By the node w, with all nodes that are not made from it held fixed."""
        slopes = {w: self.one}
        for node in self.graph.needed_for(result):
            terms = [
                self.times(self._partial(node, side), slopes[operand])
                for side, operand in enumerate(self._operands(node))
                if node != w and operand in slopes
            ]
            if terms:
                slopes[node] = reduce(lambda a, b: self.apply(Op.ADD, a, b), terms)
        return slopes.get(result, self.zero)

    def _operands(self, node: int) -> tuple[int, ...]:
        op, left, right = self.graph.nodes[node]
        is_binary = op in (Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.POWER) or left != right
        return (left, right) if is_binary else (left,)

    def _partial(self, node: int, side: int) -> int:
        """The derivative of a node by its left (0) or right (1) operand."""
        op, a, b = self.graph.nodes[node]
        one, minus, unary, times = self.one, self.graph.constant(-1.0), self.unary, self.times
        rules: dict[Op, Callable[[], int]] = {
            Op.ADD: lambda: one,
            Op.SUBTRACT: lambda: minus if side else one,
            Op.NEGATE: lambda: minus,
            Op.MULTIPLY: lambda: a if side else b,
            Op.SQUARE: lambda: self.apply(Op.ADD, a, a),
            Op.INTEGER_POWER: lambda: times(b, self.graph.power(a, self.apply(Op.ADD, b, minus))),
            Op.POWER: lambda: times(
                node, unary(Op.LOG, a) if side else times(b, unary(Op.RECIPROCAL, a))
            ),
            Op.RECIPROCAL: lambda: times(minus, unary(Op.SQUARE, node)),
            Op.SQRT: lambda: unary(Op.RECIPROCAL, self.apply(Op.ADD, node, node)),
            Op.EXP: lambda: node,
            Op.LOG: lambda: unary(Op.RECIPROCAL, a),
            Op.SIN: lambda: unary(Op.COS, a),
            Op.COS: lambda: times(minus, unary(Op.SIN, a)),
            Op.TAN: lambda: self.apply(Op.ADD, one, unary(Op.SQUARE, node)),
            Op.ARCTAN: lambda: unary(Op.RECIPROCAL, self.apply(Op.ADD, one, unary(Op.SQUARE, a))),
            Op.SINH: lambda: unary(Op.COSH, a),
            Op.COSH: lambda: unary(Op.SINH, a),
            Op.TANH: lambda: self.apply(Op.SUBTRACT, one, unary(Op.SQUARE, node)),
        }
        if op not in rules:
            raise NoDerivativeError
        return rules[op]()
