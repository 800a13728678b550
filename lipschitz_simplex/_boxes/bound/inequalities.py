"""Writing inequalities between quantities into the linear program, and reading its solution.

A row is true if some numbers within its interval coefficients make it so. The simplex method sees
the midpoints, in variables scaled to [0, 1]. Linear forms are written out, so they need no column.
"""

import math
from math import inf

from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE, Model
from lipschitz_simplex._boxes.workspace.simplex_method import Program
from lipschitz_simplex._expression.intervals import arithmetic as iv
from lipschitz_simplex._expression.intervals import sweeps
from lipschitz_simplex._expression.intervals.arithmetic import ONE, ULP, ZERO, Interval
from lipschitz_simplex._jit import subkernel

_FAR = 1e6  # stands in for an infinite end, in the simplex method alone
_FIXED = 1e-14  # a range that is narrower, for its size, needs no column


@subkernel
def begin_program(model: Model, program: Program) -> None:
    """Start anew, with the ranges of the quantities as the only rows."""
    quantities, size = model.quantities, program.size[0]
    size.columns = size.rows = size.entries = 0
    for i in range(len(quantities)):
        q = quantities[i]
        q.column = q.row = NOWHERE
        lower = (
            iv.lo(q.range) if iv.lo(q.range) > -inf else iv.least(iv.hi(q.range), 0.0) * 2.0 - _FAR
        )
        upper = (
            iv.hi(q.range)
            if iv.hi(q.range) < inf
            else iv.greatest(iv.lo(q.range), 0.0) * 2.0 + _FAR
        )
        q.origin, q.unit = lower, 0.0
        if q.op != LINEAR and 1e-100 + _FIXED * abs(lower) < upper - lower < 1e100:
            q.column, q.unit = size.columns, upper - lower
            size.columns += 1
            _add_range(model, program, i)
            row = program.rows[q.row]
            row.low, row.high = 0.0, 1.0
    for i in range(len(quantities)):
        q = quantities[i]
        if q.op == LINEAR and (q.range != q.image or i == len(quantities) - 1):
            _add_range(model, program, i)


@subkernel
def _add_range(model: Model, program: Program, i: int) -> None:
    open_row(program, model.quantities[i].range)
    add_term(model, program, i, ONE)
    if close_row(model, program):
        model.quantities[i].row = program.size[0].rows - 1


@subkernel
def open_row(program: Program, limits: Interval) -> None:
    """Begin a row: the sum of the terms that follow lies within `limits`."""
    size = program.size[0]
    row = program.rows[size.rows]
    row.start = row.end = size.entries
    row.limits, row.is_basic, row.multiplier = limits, False, 0.0


@subkernel
def add_term(model: Model, program: Program, i: int, coefficient: Interval) -> None:
    q, row = model.quantities[i], program.rows[program.size[0].rows]
    if q.op != LINEAR:
        _add_entry(program, i, coefficient)
        return
    row.limits = sweeps.add_product(row.limits, iv.negate(coefficient), q.constant)
    for k in range(q.left, q.right):
        summand = model.summands[k]
        _add_entry(
            program, summand.quantity, sweeps.add_product(ZERO, coefficient, summand.coefficient)
        )


@subkernel
def _add_entry(program: Program, i: int, coefficient: Interval) -> None:
    row = program.rows[program.size[0].rows]
    if row.end < len(program.entries):
        entry = program.entries[row.end]
        entry.quantity, entry.coefficient = i, coefficient
    row.end += 1


@subkernel
def close_row(model: Model, program: Program) -> bool:
    """Scale the row and keep it, unless it is not finite, has no columns or finds no room."""
    size = program.size[0]
    row = program.rows[size.rows]
    if row.end > len(program.entries) or size.rows + 1 == len(program.rows):
        return False
    offset, doubt, squares = 0.0, 0.0, 0.0
    for k in range(row.start, row.end):
        entry = program.entries[k]
        q, middle = model.quantities[entry.quantity], iv.midpoint(entry.coefficient)
        entry.column, entry.weight = max(q.column, 0), middle * q.unit
        offset += middle * q.origin
        squares += entry.weight * entry.weight
        doubt += (0.5 * iv.width(entry.coefficient) + ULP * abs(middle)) * (abs(q.origin) + q.unit)
        if q.column == NOWHERE:
            doubt += iv.magnitude(entry.coefficient) * iv.width(q.range)
    if not (0.0 < squares < inf and doubt < inf and iv.lo(row.limits) <= iv.hi(row.limits)):
        return False
    row.scale = 1.0 / math.sqrt(squares)
    row.low = (iv.lo(row.limits) - offset - doubt) * row.scale
    row.high = (iv.hi(row.limits) - offset + doubt) * row.scale
    for k in range(row.start, row.end):
        program.entries[k].weight *= row.scale
    size.rows, size.entries = size.rows + 1, row.end
    return True


@subkernel
def read_solution(model: Model, program: Program) -> None:
    """Give each quantity its value at the vertex, within its range."""
    for q in model.quantities:
        if q.op == LINEAR:
            value = iv.midpoint(q.constant)
            for k in range(q.left, q.right):
                summand = model.summands[k]
                value += iv.midpoint(summand.coefficient) * model.quantities[summand.quantity].value
        else:
            value = q.origin + (q.unit * program.vertex[q.column] if q.unit > 0.0 else 0.0)
        q.value = iv.least(iv.greatest(value, iv.lo(q.range)), iv.hi(q.range))
