"""The expression graph that tracing records.

A node is an operation on earlier nodes. Equal nodes are stored once. Every rewriting here is an
identity of real numbers that leaves the function defined at exactly the same points.
"""

import math
from collections.abc import Callable, Container, Iterable, MutableMapping

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._expression.operations import RECORDS, Op, Relaxation

__all__ = ["FIXED", "LINEAR", "SEVERAL", "Copies", "Graph", "Op"]

Copies = MutableMapping[int, int]
Rule = Callable[[int, int, int], int]

FIXED, SEVERAL = -1, -2  # in place of the one variable that a node depends on
LINEAR = frozenset(op for op in Op if RECORDS[op].relaxation is Relaxation.LINEAR)
_COMMUTATIVE = frozenset(op for op in Op if RECORDS[op].commutes)
_NEVER_TABULATED = frozenset({Op.LESS, Op.WHEN, Op.UNLESS})  # they count as SEVERAL
_LARGEST_WHOLE = 2.0**50  # up to here, a half can be added exactly
_MOST_SIDES = 10  # beyond that, nested hypot has looser derivatives than one root


class Graph:
    """A growing list of nodes, each named by its position."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.nodes: list[tuple[Op, int, int]] = [(Op.VARIABLE, i, i) for i in range(dimension)]
        self.variables = list(range(dimension))  # on which each node depends
        self.constants: dict[int, float] = {}
        self.columns: dict[int, Floats] = {}  # the numbers of each DATA node
        self.rows = [0] * dimension  # how many numbers each node has; 0 for a scalar
        self.conditions: set[int] = set()  # nodes that are known to be 0 or 1
        self.whole: dict[int, bool] = {}  # as far as `is_whole` has looked, or has been told
        self.roundoff = 2.0**-52  # of the user's functions, which may work in lower precision
        self.is_plain = True  # whether their code runs straight through, without any test
        self.catches = False  # whether it has an `except`
        self.calls = 0  # of the user's functions, to record and to check the graph
        self.origins: dict[int, str] = {}  # where the user wrote a node that may be undefined
        self._positions: dict[object, int] = {}

    def constant(self, value: float) -> int:
        position = self._positions.setdefault(value, len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append((Op.CONSTANT, position, position))
            self.variables.append(FIXED)
            self.rows.append(0)
            self.constants[position] = value
        return position

    def data(self, column: Floats) -> int:
        """A leaf that holds a copy of a 1-D array."""
        content = np.asarray(column, dtype=np.float64).tobytes()
        position = self._positions.setdefault(content, len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append((Op.DATA, position, position))
            self.variables.append(SEVERAL)
            self.rows.append(len(column))
            self.columns[position] = np.frombuffer(content)
        return position

    def apply(self, op: Op, left: int, right: int) -> int:
        """The node op(left, right), made only if it does not exist yet."""
        node = (op, right, left) if right < left and op in _COMMUTATIVE else (op, left, right)
        position = self._positions.setdefault(node, len(self.nodes))
        if position == len(self.nodes):
            self.nodes.append(node)
            a, b = self.variables[left], self.variables[right]
            a = SEVERAL if op in _NEVER_TABULATED else a
            self.rows.append(0 if op is Op.SUM else self.rows[left] or self.rows[right])
            self.variables.append(a if b in (a, FIXED) else b if a == FIXED else SEVERAL)
        return position

    def add(self, left: int, right: int) -> int:
        if self.constants.get(left) == 0:
            return right
        return left if self.constants.get(right) == 0 else self.apply(Op.ADD, left, right)

    def subtract(self, left: int, right: int) -> int:
        if left == right:
            return self.multiply(self.constant(0.0), left)
        return left if self.constants.get(right) == 0 else self.apply(Op.SUBTRACT, left, right)

    def multiply(self, left: int, right: int) -> int:
        """A product, with repeated factors gathered: x * x on [-1, 1] is never negative."""
        for first, second in (left, right), (right, left):
            factor = self.constants.get(first)
            if factor == 1:
                return second
            if factor == 0 and (second < self.dimension or second in self.constants):
                return first
            if factor is not None:
                return self.apply(Op.MULTIPLY, left, right)
        if (merged := self._merge_powers(left, right)) is not None:
            return merged
        for product, other in (left, right), (right, left):
            op, a, b = self.nodes[product]
            if op is Op.MULTIPLY:
                for kept, repeated in (a, b), (b, a):
                    if (merged := self._merge_powers(repeated, other)) is not None:
                        return self.apply(Op.MULTIPLY, kept, merged)
        return self.apply(Op.MULTIPLY, left, right)

    def reciprocal(self, operand: int) -> int:
        return self.apply(Op.RECIPROCAL, operand, operand)

    def sqrt(self, operand: int) -> int:
        """A root. That of a few squares is a length, whose slope is finite even at 0."""
        op, left, right = self.nodes[operand]
        if op is Op.MULTIPLY:
            for factor, rest in (left, right), (right, left):
                if (
                    self._is_positive_constant(factor)
                    and (length := self._length(rest)) is not None
                ):
                    return self.multiply(self.apply(Op.SQRT, factor, factor), length)
        length = self._length(operand)
        return self.apply(Op.SQRT, operand, operand) if length is None else length

    def _is_positive_constant(self, position: int) -> bool:
        op, left, _ = self.nodes[position]
        return self.constants.get(left if op is Op.RECIPROCAL else position, 0.0) > 0

    def _length(self, total: int) -> int | None:
        """The root of a short sum of squares, as nested hypot; None for any other node."""
        pending = [total]
        sides: list[int] = []
        while pending and len(pending) + len(sides) <= _MOST_SIDES:
            op, left, right = self.nodes[pending.pop()]
            if op is Op.ADD:
                pending += left, right
            elif op is Op.SQUARE:
                sides.append(left)
            else:
                return None
        if pending:
            return None
        if len(sides) == 1:
            return self.apply(Op.ABS, sides[0], sides[0])
        while len(sides) > 1:
            sides.append(self.apply(Op.HYPOT, sides.pop(0), sides.pop(0)))
        return sides[0]

    def power(self, base: int, exponent: int) -> int:
        value = self.constants.get(exponent)
        if value == 0.5:
            return self.sqrt(base)
        if base == exponent and not self.is_fixed(base):
            # u**u has a limit at 0, which a power of two independent operands lacks.
            logarithm = self.apply(Op.X_LOG_X, base, base)
            return self.apply(Op.EXP, logarithm, logarithm)
        if value is None or not value.is_integer() or abs(value) > 2**31:
            return self.apply(Op.POWER, base, exponent)
        whole = self._integer_power(base, int(abs(value)))
        return whole if value >= 0 else self.reciprocal(whole)

    def _integer_power(self, base: int, exponent: int) -> int:
        if exponent == 0:
            return self.constant(1.0)
        if exponent == 1:
            return base
        if exponent == 2:
            return self.apply(Op.SQUARE, base, base)
        return self.apply(Op.INTEGER_POWER, base, self.constant(float(exponent)))

    def _as_power(self, position: int) -> tuple[int, int]:
        op, left, right = self.nodes[position]
        if op is Op.INTEGER_POWER:
            return left, int(self.constants[right])
        return (left, 2) if op is Op.SQUARE else (position, 1)

    def _merge_powers(self, left: int, right: int) -> int | None:
        """u**p * u**q as one power, if the two nodes have that form."""
        (base, p), (other, q) = self._as_power(left), self._as_power(right)
        return self._integer_power(base, p + q) if base == other and p + q <= 2**31 else None

    def is_fixed(self, position: int) -> bool:
        """Whether a node is independent of x."""
        return self.variables[position] == FIXED

    def is_whole(self, result: int) -> bool:
        """Whether a node is a whole number for every x."""
        known = self.whole
        for node in self.behind([result], known):
            op, left, right = self.nodes[node]
            if (value := self.constants.get(node)) is not None:
                known[node] = abs(value) < _LARGEST_WHOLE and value % 1 == 0
            elif op is Op.DATA:
                known[node] = node in self.conditions
            else:
                record = RECORDS[op]
                known[node] = record.is_whole or (
                    record.keeps_whole and known[left] and known[right]
                )
        return known[result]

    def is_total(self, result: int) -> bool:
        """Whether a node is finite for every x, whatever the bounds."""
        return all(
            (not RECORDS[self.nodes[node][0]].is_partial or self.is_fixed(node))
            and math.isfinite(self.constants.get(node, 0.0))
            for node in self.needed_for(result)
        )

    def factors(self, position: int) -> tuple[int, int] | None:
        """(c, u) if a node is c * u and c is independent of x."""
        op, left, right = self.nodes[position]
        if op is not Op.MULTIPLY:
            return None
        if self.is_fixed(left):
            return left, right
        return (right, left) if self.is_fixed(right) else None

    def needed_for(self, *results: int) -> list[int]:
        """The variables, and the nodes that the results depend on, in order."""
        variables = range(self.dimension)
        return [*variables, *self.behind(results, variables)]

    def behind(self, results: Iterable[int], known: Container[int]) -> list[int]:
        """The results and the nodes that they depend on, in order, short of those `known`."""
        found = {result for result in results if result not in known}
        pending = list(found)
        while pending:
            _, left, right = self.nodes[pending.pop()]
            for operand in left, right:
                if operand not in found and operand not in known:
                    found.add(operand)
                    pending.append(operand)
        return sorted(found)

    def like(self, node: int, left: int, right: int) -> int:
        """The operation of a node, on these operands."""
        op, *operands = self.nodes[node]
        return node if operands == [left, right] else self.apply(op, left, right)

    def copy(self, nodes: Iterable[int], copies: Copies, rule: Rule | None = None) -> Copies:
        """Copy the nodes, which are in order, into `copies`. Those in it already are kept.

        `rule(node, left, right)` makes a copy from the copies of the operands, as `like` does.
        Where `copies` has no entry, a node is its own copy.
        """
        rule = rule or self.like
        for node in nodes:
            _, left, right = self.nodes[node]
            if node in copies:
                continue
            if (copy := rule(node, copies.get(left, left), copies.get(right, right))) != node:
                copies[node] = copy
                if node in self.origins:
                    self.origins.setdefault(copy, self.origins[node])
                if node in self.conditions:
                    self.conditions.add(copy)
        return copies
