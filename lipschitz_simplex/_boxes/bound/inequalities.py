"""Writing inequalities between quantities into the linear program, and reading its solution.

An inequality is true if some numbers within its interval coefficients make it so. The simplex
method sees the midpoints, in variables scaled to [0, 1]. Linear forms are written out, so they need
no column.
"""

import math
from math import inf

from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE, FactorableForm, Quantity
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ONE, ULP, ZERO, Interval
from lipschitz_simplex._jit import subkernel

_FAR = 1e6  # stands in for an infinite end, in the simplex method alone
_TILT = 1e-7
_FIXED = 1e-14  # a range that is narrower, for its size, needs no column


@subkernel
def begin_program(model: FactorableForm, program: LinearProgram) -> None:
    """Start anew, with the ranges of the quantities as the only inequalities.

    A reduced cost that should be 0 has a rounding error, which on a half-line would spoil the safe
    bound. So the costs are tilted towards the open end, which gives that error the harmless sign.
    """
    quantities, size = model.quantities, program.size[0]
    size.columns = size.inequalities = size.entries = 0
    size.is_tilted = False
    for i in range(len(quantities)):
        q = quantities[i]
        q.column = q.inequality = NOWHERE
        lower, upper = -_upper_end(iv.negate(q.range)), _upper_end(q.range)
        q.origin, q.unit = lower, 0.0
        if q.op != LINEAR and 1e-100 + _FIXED * abs(lower) < upper - lower < 1e100:
            q.column, q.unit = size.columns, upper - lower
            size.columns += 1
            _add_range(model, program, i)
            inequality = program.inequalities[q.inequality]
            inequality.low, inequality.high = 0.0, 1.0
            tilt = _TILT * (int(upper < iv.hi(q.range)) - int(lower > iv.lo(q.range)))
            program.tilt[q.column], size.is_tilted = tilt, size.is_tilted or tilt != 0.0
    for i in range(len(quantities) - 1):
        q = quantities[i]
        if q.op == LINEAR and q.range != q.image and not _add_tightened(model, program, q):
            _add_range(model, program, i)
    _add_range(model, program, len(quantities) - 1)


@subkernel
def _upper_end(side: Interval) -> float:
    far = iv.greatest(iv.lo(side), 0.0) * 2.0 + _FAR
    return iv.hi(side) if iv.hi(side) < 1e14 * far else far


@subkernel
def _add_range(model: FactorableForm, program: LinearProgram, i: int) -> None:
    open_inequality(program, model.quantities[i].range)
    add_term(model, program, i, ONE)
    if close_inequality(model, program):
        model.quantities[i].inequality = program.size[0].inequalities - 1


@subkernel
def _add_tightened(model: FactorableForm, program: LinearProgram, q: Quantity) -> bool:
    """Write a sum that is limited on one side, with smaller coefficients for its integers.

    Let the sum exceed its limit by at most e. If one step of an integer lowers it by more than e,
    the limit then holds anyway, so a coefficient of e allows the same whole points (Savelsbergh).
    """
    sign = 1.0 if iv.lo(q.range) <= iv.lo(q.image) else -1.0
    allowed, image = (q.range, q.image) if sign > 0.0 else (iv.negate(q.range), iv.negate(q.image))
    excess = iv.hi(iv.subtract(image, iv.point(iv.hi(allowed)))) if iv.hi(allowed) < inf else inf
    if iv.lo(allowed) > iv.lo(image) or not 0.0 < excess < inf:
        return False
    open_inequality(
        program, complex(-inf, iv.hi(q.range)) if sign > 0.0 else complex(iv.lo(q.range), inf)
    )
    inequality, is_tighter = program.inequalities[program.size[0].inequalities], False
    rest = q.constant
    for k in range(q.left, q.right):
        i, coefficient = model.summands[k].quantity, model.summands[k].coefficient
        z = model.quantities[i]
        if z.integral and z.column != NOWHERE and iv.mignitude(coefficient) > 1.001 * excess:
            smaller = iv.point(math.copysign(excess, iv.lo(coefficient)))
            worst = iv.hi(z.range) if sign * iv.lo(coefficient) > 0.0 else iv.lo(z.range)
            rest = sweeps.add_product(rest, iv.subtract(coefficient, smaller), iv.point(worst))
            coefficient, is_tighter = smaller, True
        _add_entry(program, i, coefficient)
    inequality.limits = iv.subtract(inequality.limits, rest)
    return is_tighter and close_inequality(model, program)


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
