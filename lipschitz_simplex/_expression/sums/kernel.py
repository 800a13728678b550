"""Run a program of interval instructions over rows, and add up its results.

Each instruction is applied to a chunk of rows before the next one is. Those inner loops are so
plain that the compiler turns them into vector instructions.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.cases import tighten_by_cases
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import LIBRARY_ERROR, ULP, ZERO, Interval, Intervals
from lipschitz_simplex._expression.operations import Op, Regularity, dispatch
from lipschitz_simplex._expression.operations.powers import enclose_exp
from lipschitz_simplex._jit import kernel, subkernel


class Code(IntEnum):
    """What an instruction does. It holds the code, a number, a register to fill, and operands."""

    EVALUATE = 0  # the operation of that number
    BY_LEFT = 1  # a derivative of that operation
    BY_RIGHT = 2
    TWICE_BY_LEFT = 3
    BY_BOTH = 4
    TWICE_BY_RIGHT = 5
    INTERSECT_IF_SMOOTH = 6  # in other rows, only the first operand holds
    SCALAR = 7  # the same interval in each row: the input or constant of that number
    COLUMN = 8  # the table's column of that number
    CASES = 9  # tighten the tape's nodes in rows that may hold a jump
    TOTAL = 10  # add the operand to the result of that number


CODE, NUMBER, TARGET, OPERANDS, WIDTH = 0, 1, 2, 3, 8


class Program(NamedTuple):
    """Instructions, and the arrays in which they run."""

    instructions: Integers
    shared: int  # so many of them come first, and give the same in every row
    scalars: Intervals  # the inputs, and then the constants
    tape: Tape  # the formula of a row
    nodes: Integers  # the register of each of its nodes, if it has jumps
    registers: Floats  # by register, by lower or upper end, and by row of the chunk
    regularities: Integers  # by row of the chunk
    cases: Intervals
    partial_sums: Intervals
    totals: Intervals


@kernel
def run(program: Program, table: Floats) -> int:
    """Fill in the totals, and return the worst regularity. `table` is laid out as registers are."""
    regularities, rows = program.regularities, table.shape[2]
    worst = shared = chunks = 0
    for start in range(0, rows, len(regularities)):
        count = min(len(regularities), rows - start)
        for k in range(program.shared if chunks else 0, len(program.instructions)):
            if k == 0 or k == program.shared:
                shared = regularities[0] if k and not chunks else shared
                for i in range(count):
                    regularities[i] = shared
            _execute(program, program.instructions[k], table, start, count, chunks)
        for i in range(count):
            worst = max(worst, regularities[i])
        chunks += 1
    for k in range(len(program.totals)):
        program.totals[k] = _sum_of_parts(program.partial_sums[k], chunks)
    return worst


@kernel(inline="always")
def _execute(
    program: Program, instruction: Integers, table: Floats, start: int, count: int, chunk: int
) -> None:
    registers, code, number = program.registers, instruction[CODE], instruction[NUMBER]
    target, a, b = (
        registers[instruction[TARGET]],
        registers[instruction[OPERANDS]],
        registers[instruction[OPERANDS + 1]],
    )
    if code == Code.EVALUATE and _in_own_loop(number, target, a, b, count):
        return
    if code <= Code.INTERSECT_IF_SMOOTH:
        _function(instruction, registers, program.regularities, count)
    elif code == Code.SCALAR:
        for i in range(count):
            _put(target, i, program.scalars[number])
    elif code == Code.COLUMN:
        for end in range(2):
            column = table[number, end, start:]
            for i in range(count):
                target[end, i] = column[i]
    elif code == Code.CASES:
        for i in range(count):
            if program.regularities[i] >= Regularity.JUMP:
                _take_cases(program.tape, program.nodes, registers, program.cases, i)
    else:
        _add_part(program.partial_sums[number], chunk, _sum_of_rows(a, count))


@subkernel
def _get(register: Floats, i: int) -> Interval:
    return complex(register[0, i], register[1, i])


@subkernel
def _put(register: Floats, i: int, value: Interval) -> None:
    register[0, i], register[1, i] = value.real, value.imag


@subkernel
def _in_own_loop(op: int, target: Floats, a: Floats, b: Floats, count: int) -> bool:
    """Do a common operation, if it is one. A loop with a choice inside would not be vectorised."""
    if op == Op.ADD:
        for i in range(count):
            _put(target, i, iv.add(_get(a, i), _get(b, i)))
    elif op == Op.SUBTRACT:
        for i in range(count):
            _put(target, i, iv.subtract(_get(a, i), _get(b, i)))
    elif op == Op.NEGATE:
        for i in range(count):
            _put(target, i, iv.negate(_get(a, i)))
    elif op == Op.SQUARE:
        for i in range(count):
            _put(target, i, iv.square(_get(a, i)))
    elif op == Op.MULTIPLY:
        for i in range(count):
            _put(target, i, iv.multiply(_get(a, i), _get(b, i)))
    elif op == Op.EXP:
        for i in range(count):
            _put(target, i, _exp(_get(a, i)))
    else:
        return False
    return True


@subkernel
def _exp(a: Interval) -> Interval:
    """One call of the C library will do for a thin interval: exp(w) <= 1 + 2 w for small w."""
    if not (iv.width(a) < 1e-10 and iv.magnitude(a) < 600.0):
        return enclose_exp(a)
    value = math.exp(iv.lo(a))
    return iv.outward(value, value * (1.0 + 2.0 * iv.width(a)), LIBRARY_ERROR + 2 * ULP, 0.0)


@subkernel
def _function(instruction: Integers, registers: Floats, regularities: Integers, count: int) -> None:
    code, op, target = instruction[CODE], instruction[NUMBER], registers[instruction[TARGET]]
    left, right, values = (
        registers[instruction[3]],
        registers[instruction[4]],
        registers[instruction[5]],
    )
    by_left, by_right = registers[instruction[6]], registers[instruction[7]]
    for i in range(count):
        a, b, value = _get(left, i), _get(right, i), _get(values, i)
        if code == Code.EVALUATE:
            found = dispatch.enclosure(op, a, b)
            regularities[i] = max(regularities[i], dispatch.regularity(op, a, b).value)
        elif code <= Code.BY_RIGHT:
            found = dispatch.derivatives(op, a, b, value)[code - Code.BY_LEFT.value]
        elif code == Code.TWICE_BY_LEFT:
            found = dispatch.second_derivative(op, a, b, value, _get(by_left, i))
        elif code <= Code.TWICE_BY_RIGHT:
            both = dispatch.other_second_derivatives(
                op, a, b, value, _get(by_left, i), _get(by_right, i)
            )
            found = both[code - Code.BY_BOTH.value]
        else:
            found = iv.intersect(a, b) if regularities[i] == Regularity.SMOOTH else a
        _put(target, i, found)


@subkernel
def _take_cases(tape: Tape, nodes: Integers, registers: Floats, scratch: Intervals, i: int) -> None:
    for k in range(len(tape)):
        tape[k].value = _get(registers[nodes[k]], i)
    tighten_by_cases(tape, scratch[0], scratch[1])
    for k in range(len(tape)):
        _put(registers[nodes[k]], i, tape[k].value)


@subkernel
def _sum_of_rows(terms: Floats, count: int) -> Interval:
    """In four independent sums, which the processor can work on at once."""
    first = second = third = fourth = ZERO
    for i in range(count >> 2):
        first, second = iv.add(first, _get(terms, 4 * i)), iv.add(second, _get(terms, 4 * i + 1))
        third, fourth = (
            iv.add(third, _get(terms, 4 * i + 2)),
            iv.add(fourth, _get(terms, 4 * i + 3)),
        )
    for i in range(count & ~3, count):
        first = iv.add(first, _get(terms, i))
    return iv.add(iv.add(first, second), iv.add(third, fourth))


@subkernel
def _add_part(partial_sums: Intervals, index: int, value: Interval) -> None:
    """Pairwise summation, whose rounding error grows only with the logarithm of the count.

    Entry k holds a sum of 2**k values, and is in use if bit k of the count is set.
    """
    size = 0
    while index >> size & 1:
        value, size = iv.add(value, partial_sums[size]), size + 1
    partial_sums[size] = value


@subkernel
def _sum_of_parts(partial_sums: Intervals, count: int) -> Interval:
    total = ZERO
    for size in range(len(partial_sums)):
        if count >> size & 1:
            total = iv.add(total, partial_sums[size])
    return total
