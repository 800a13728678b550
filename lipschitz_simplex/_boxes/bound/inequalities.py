"""Writing inequalities between quantities into the linear program, and reading its solution.

An inequality is true if some numbers within its interval coefficients make it so. The simplex
method sees the midpoints, in variables scaled to [0, 1]. Linear forms are written out, so they need
no column.
"""

import math
from math import inf

from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE, FactorableForm
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ONE, ULP, ZERO, Interval
from lipschitz_simplex._jit import subkernel

_FAR = 1e6  # stands in for an infinite end, in the simplex method alone
_FIXED = 1e-14  # a range that is narrower, for its size, needs no column


@subkernel
def begin_program(model: FactorableForm, program: LinearProgram) -> None:
    """Start anew, with the ranges of the quantities as the only inequalities."""
    quantities, size = model.quantities, program.size[0]
    size.columns = size.inequalities = size.entries = 0
    for i in range(len(quantities)):
        q = quantities[i]
        q.column = q.inequality = NOWHERE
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
            inequality = program.inequalities[q.inequality]
            inequality.low, inequality.high = 0.0, 1.0
    for i in range(len(quantities)):
        q = quantities[i]
        if q.op == LINEAR and (q.range != q.image or i == len(quantities) - 1):
            _add_range(model, program, i)


@subkernel
def _add_range(model: FactorableForm, program: LinearProgram, i: int) -> None:
    open_inequality(program, model.quantities[i].range)
    add_term(model, program, i, ONE)
    if close_inequality(model, program):
        model.quantities[i].inequality = program.size[0].inequalities - 1


@subkernel
def open_inequality(program: LinearProgram, limits: Interval) -> None:
    """Begin an inequality: the sum of the terms that follow lies within `limits`."""
    size = program.size[0]
    inequality = program.inequalities[size.inequalities]
    inequality.start = inequality.end = size.entries
    inequality.limits, inequality.is_basic, inequality.multiplier = limits, False, 0.0


@subkernel
def add_term(model: FactorableForm, program: LinearProgram, i: int, coefficient: Interval) -> None:
    q, inequality = model.quantities[i], program.inequalities[program.size[0].inequalities]
    if q.op != LINEAR:
        _add_entry(program, i, coefficient)
        return
    inequality.limits = sweeps.add_product(inequality.limits, iv.negate(coefficient), q.constant)
    for k in range(q.left, q.right):
        summand = model.summands[k]
        _add_entry(
            program, summand.quantity, sweeps.add_product(ZERO, coefficient, summand.coefficient)
        )


@subkernel
def _add_entry(program: LinearProgram, i: int, coefficient: Interval) -> None:
    inequality = program.inequalities[program.size[0].inequalities]
    if inequality.end < len(program.entries):
        entry = program.entries[inequality.end]
        entry.quantity, entry.coefficient = i, coefficient
    inequality.end += 1


@subkernel
def close_inequality(model: FactorableForm, program: LinearProgram) -> bool:
    """Scale the inequality and keep it, unless it is not finite, has no columns or does not fit."""
    size = program.size[0]
    inequality = program.inequalities[size.inequalities]
    if inequality.end > len(program.entries) or size.inequalities + 1 == len(program.inequalities):
        return False
    offset, doubt, squares = 0.0, 0.0, 0.0
    for k in range(inequality.start, inequality.end):
        entry = program.entries[k]
        q, middle = model.quantities[entry.quantity], iv.midpoint(entry.coefficient)
        entry.column, entry.weight = max(q.column, 0), middle * q.unit
        offset += middle * q.origin
        squares += entry.weight * entry.weight
        doubt += (0.5 * iv.width(entry.coefficient) + ULP * abs(middle)) * (abs(q.origin) + q.unit)
        if q.column == NOWHERE:
            doubt += iv.magnitude(entry.coefficient) * iv.width(q.range)
    if not (
        0.0 < squares < inf and doubt < inf and iv.lo(inequality.limits) <= iv.hi(inequality.limits)
    ):
        return False
    inequality.scale = 1.0 / math.sqrt(squares)
    inequality.low = (iv.lo(inequality.limits) - offset - doubt) * inequality.scale
    inequality.high = (iv.hi(inequality.limits) - offset + doubt) * inequality.scale
    for k in range(inequality.start, inequality.end):
        program.entries[k].weight *= inequality.scale
    size.inequalities, size.entries = size.inequalities + 1, inequality.end
    return True


@subkernel
def read_solution(model: FactorableForm, program: LinearProgram) -> None:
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
