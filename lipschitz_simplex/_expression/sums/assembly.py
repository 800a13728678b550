"""Collect instructions for the kernel, and give each of their results a register."""

from collections.abc import Iterable
from functools import reduce
from typing import TypeAlias

import numpy as np

from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import ONE, ZERO, Interval
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._expression.sums.kernel import WIDTH, Code, Program

Value: TypeAlias = int  # the result of an instruction, named by its position

_ROWS_IN_A_CHUNK = 128
_PARTIAL_SUMS = 40


class Assembler:
    """Equal instructions are stored once, and sums with 0 and products with 1 are left out."""

    def __init__(self, inputs: int) -> None:
        self._instructions: list[tuple[Code, int, tuple[Value, ...]]] = []
        self._positions: dict[object, Value] = {}
        self._scalars = [ZERO] * inputs
        self._totals: list[Value] = []
        self._nodes: list[Value] = []
        self.inputs = [self.emit(Code.SCALAR, k) for k in range(inputs)]
        self.zero, self.one, self.minus_one = map(self.constant, (ZERO, ONE, -ONE))

    def emit(self, code: Code, number: int, *operands: Value) -> Value:
        instruction = code, number, operands
        if instruction not in self._positions:
            self._positions[instruction] = len(self._instructions)
            self._instructions.append(instruction)
        return self._positions[instruction]

    def constant(self, value: Interval) -> Value:
        if value not in self._positions:
            self._positions[value] = self.emit(Code.SCALAR, len(self._scalars))
            self._scalars.append(value)
        return self._positions[value]

    def apply(self, op: Op, a: Value, b: Value) -> Value:
        return self.emit(Code.EVALUATE, op, a, b)

    def plus(self, a: Value, b: Value) -> Value:
        return b if a == self.zero else a if b == self.zero else self.apply(Op.ADD, a, b)

    def minus(self, a: Value, b: Value) -> Value:
        return a if b == self.zero else self.apply(Op.SUBTRACT, a, b)

    def sum(self, terms: Iterable[Value]) -> Value:
        return reduce(self.plus, terms, self.zero)

    def times(self, a: Value, b: Value) -> Value:
        if self.zero in (a, b):
            return self.zero
        for factor, other in (a, b), (b, a):
            if factor in (self.one, self.minus_one):
                if other == self.minus_one == factor:
                    return self.one
                return other if factor == self.one else self.apply(Op.NEGATE, other, other)
        return self.apply(Op.SQUARE if a == b else Op.MULTIPLY, min(a, b), max(a, b))

    def take_cases(self, nodes: list[Value]) -> None:
        """Tighten these values, which are those of the tape's nodes."""
        self._nodes = nodes
        self.emit(Code.CASES, 0)

    def add_up(self, value: Value) -> None:
        """Make the sum of a value over the rows the program's next result."""
        self._totals.append(self.emit(Code.TOTAL, len(self._totals), value))

    def finish(self, tape: Tape) -> Program:
        shared, others = self._needed()
        last_use = {used: value for value in others for used in self._instructions[value][2]}
        kept, registers, free = {*shared, *self._nodes}, dict[Value, int](), list[int]()
        instructions, count = [], 0
        for value in *shared, *others:
            code, number, operands = self._instructions[value]
            is_new = not free or value in kept
            registers[value], count = (count, count + 1) if is_new else (free.pop(), count)
            fields = [code, number, *(registers[each] for each in (value, *operands))]
            instructions.append(fields + [0] * (WIDTH - len(fields)))
            free += [
                registers[v] for v in {value, *operands} - kept if last_use.get(v, value) == value
            ]
        return Program(
            instructions=np.array(instructions, dtype=np.int64),
            shared=len(shared),
            scalars=np.array(self._scalars, dtype=np.complex128),
            tape=tape.copy(),
            nodes=np.array([registers[node] for node in self._nodes], dtype=np.int64),
            registers=np.zeros((count, 2, _ROWS_IN_A_CHUNK)),
            regularities=np.zeros(_ROWS_IN_A_CHUNK, dtype=np.int64),
            cases=np.zeros((2, len(tape)), dtype=np.complex128),
            partial_sums=np.zeros((len(self._totals), _PARTIAL_SUMS), dtype=np.complex128),
            totals=np.zeros(len(self._totals), dtype=np.complex128),
        )

    def _needed(self) -> tuple[list[Value], list[Value]]:
        """The instructions that matter, in order: those that all rows share, and the others."""
        needed, varying = {*self._totals, *self._nodes}, set[Value]()
        for value, (code, _, operands) in reversed(list(enumerate(self._instructions))):
            if value in needed or code is Code.CASES:
                needed |= {value, *operands}
        for value in sorted(needed):
            code, _, operands = self._instructions[value]
            is_per_row = code >= Code.INTERSECT_IF_SMOOTH and code is not Code.SCALAR
            if is_per_row or not varying.isdisjoint(operands):
                varying.add(value)
        return sorted(needed - varying), sorted(varying)
