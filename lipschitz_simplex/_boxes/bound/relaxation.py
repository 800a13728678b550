"""Linear inequalities that hold between each operation and its operands, within their ranges.

A `side` of 1 asks for a plane below the operation, and -1 for one above it. An operation's record
names the kind of planes that it gets.
"""

import math
from math import inf

from lipschitz_simplex._boxes.bound.inequalities import add_term, close_inequality, open_inequality
from lipschitz_simplex._boxes.contract.propagation import apply, is_binary
from lipschitz_simplex._boxes.model.quantities import (
    LINEAR,
    NOWHERE,
    OPAQUE,
    FactorableForm,
    Quantity,
)
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.sweeps import add_product
from lipschitz_simplex._expression.interval import NONNEGATIVE, ONE, ZERO, Interval
from lipschitz_simplex._expression.operations import (
    Op,
    Relaxation,
    dispatch,
)
from lipschitz_simplex._jit import subkernel

_WORTH_A_TANGENT = 1e-8  # an error in the relaxation, as a share of the quantity's range


@subkernel
def relax_operations(model: FactorableForm, program: LinearProgram) -> None:
    """Add the planes that do not depend on a solution of the linear program."""
    for i in range(len(model.quantities)):
        q = model.quantities[i]
        kind = dispatch.relaxation(q.op)
        if q.column == NOWHERE or kind == Relaxation.NONE:
            continue
        if kind == Relaxation.MCCORMICK:
            _add_mccormick_planes(model, program, i)
        elif kind == Relaxation.MINIMUM or kind == Relaxation.MAXIMUM:
            _relax_extremum(model, program, i, 1.0 if kind == Relaxation.MAXIMUM else -1.0)
        elif kind == Relaxation.NORM:
            _add_plane_over_corners(model, program, i, -1.0)
            left, right = model.quantities[q.left], model.quantities[q.right]
            _add_tangent_to_length(model, program, i, left.hint, right.hint)
        else:
            _relax_function(model, program, i)


@subkernel
def add_tangents(model: FactorableForm, program: LinearProgram) -> bool:
    """Cut off the solution where it misses an operation; say whether any inequality was added."""
    before = program.size[0].inequalities
    for i in range(len(model.quantities)):
        q = model.quantities[i]
        is_norm = dispatch.relaxation(q.op) == Relaxation.NORM
        if q.column == NOWHERE or (is_binary(q.op) and not is_norm):
            continue
        error = error_of(model, i)
        if abs(error) > _WORTH_A_TANGENT * q.unit:
            a, b = model.quantities[q.left].value, model.quantities[q.right].value
            if not is_norm:
                add_tangent(model, program, i, a, 1.0 if error > 0.0 else -1.0)
            elif error > 0.0:
                _add_tangent_to_length(model, program, i, a, b)
    return bool(program.size[0].inequalities > before)


@subkernel
def error_of(model: FactorableForm, i: int) -> float:
    """How far an operation on the values of its operands is above the quantity's own value."""
    q = model.quantities[i]
    if q.op == Op.VARIABLE or q.op == LINEAR or q.op == OPAQUE:
        return 0.0
    exact = apply(
        q, iv.point(model.quantities[q.left].value), iv.point(model.quantities[q.right].value)
    )
    return float(iv.greatest(iv.lo(exact) - q.value, 0.0) + iv.least(iv.hi(exact) - q.value, 0.0))


@subkernel
def yields_to_tangents(q: Quantity, error: float) -> bool:
    """Whether an error is on a side where the operation is convex."""
    if q.op == OPAQUE or is_binary(q.op):
        return dispatch.relaxation(q.op) == Relaxation.NORM and error > 0.0
    return _is_concave(q.curvature, -1.0 if error > 0.0 else 1.0)


@subkernel
def _add_plane(
    model: FactorableForm,
    program: LinearProgram,
    i: int,
    side: float,
    p: Interval,
    r: Interval,
    rest: Interval,
) -> bool:
    """The inequality that keeps quantity - p * left - r * right on one side of `rest`."""
    q = model.quantities[i]
    end = iv.lo(rest) if side > 0.0 else iv.hi(rest)
    if not abs(end) + iv.magnitude(p) + iv.magnitude(r) < 1e100:
        return False
    open_inequality(program, complex(end, inf) if side > 0.0 else complex(-inf, end))
    add_term(model, program, i, ONE)
    if p != ZERO:
        add_term(model, program, q.left, iv.negate(p))
    if r != ZERO:
        add_term(model, program, q.right, iv.negate(r))
    return close_inequality(model, program)


@subkernel
def _add_mccormick_planes(model: FactorableForm, program: LinearProgram, i: int) -> None:
    """At each corner (s, t) of the ranges, (a - s)(b - t) has a known sign."""
    q = model.quantities[i]
    a, b = model.quantities[q.left].range, model.quantities[q.right].range
    for corner in range(4):
        s, t = (
            iv.point(iv.hi(a) if corner & 1 else iv.lo(a)),
            iv.point(iv.hi(b) if corner & 2 else iv.lo(b)),
        )
        side = 1.0 if corner == 0 or corner == 3 else -1.0
        _add_plane(model, program, i, side, t, s, iv.negate(iv.multiply(s, t)))


@subkernel
def _relax_extremum(model: FactorableForm, program: LinearProgram, i: int, side: float) -> None:
    _add_plane(model, program, i, side, ONE, ZERO, ZERO)
    _add_plane(model, program, i, side, ZERO, ONE, ZERO)
    _add_plane_over_corners(model, program, i, -side)


@subkernel
def _add_plane_over_corners(
    model: FactorableForm, program: LinearProgram, i: int, side: float
) -> None:
    """A convex function less a plane is greatest at a corner, and a concave one is least there.

    So any slopes will do. Those of the two triangles that make up the envelope are used.
    """
    q = model.quantities[i]
    a, b = model.quantities[q.left].range, model.quantities[q.right].range
    if not iv.magnitude(a) + iv.magnitude(b) < 1e100:
        return
    for corner in range(4):
        s, t = (
            iv.point(iv.hi(a) if corner & 1 else iv.lo(a)),
            iv.point(iv.hi(b) if corner & 2 else iv.lo(b)),
        )
        p = _slope(apply(q, iv.point(iv.lo(a)), t), apply(q, iv.point(iv.hi(a)), t), a)
        r = _slope(apply(q, s, iv.point(iv.lo(b))), apply(q, s, iv.point(iv.hi(b))), b)
        rest = complex(inf, -inf)
        for other in range(4):
            u, v = (
                iv.point(iv.hi(a) if other & 1 else iv.lo(a)),
                iv.point(iv.hi(b) if other & 2 else iv.lo(b)),
            )
            rest = iv.hull(rest, iv.subtract(apply(q, u, v), add_product(iv.multiply(p, u), r, v)))
        _add_plane(model, program, i, side, p, r, rest)


@subkernel
def _slope(at_lower: Interval, at_upper: Interval, over: Interval) -> Interval:
    slope = (iv.hi(at_upper) - iv.hi(at_lower)) / iv.width(over) if iv.width(over) > 0.0 else 0.0
    return iv.point(slope if abs(slope) < inf else 0.0)


@subkernel
def _add_tangent_to_length(
    model: FactorableForm, program: LinearProgram, i: int, a: float, b: float
) -> None:
    """A vector is at least as long as its product with any vector no longer than 1."""
    length = math.hypot(a, b) * (1.0 + 4e-15)
    if 1e-100 < length < 1e100:
        _add_plane(model, program, i, 1.0, iv.point(a / length), iv.point(b / length), ZERO)


@subkernel
def _relax_function(model: FactorableForm, program: LinearProgram, i: int) -> None:
    """An operation on one operand: a chord on its concave side, and tangents on any other."""
    q = model.quantities[i]
    operand = model.quantities[q.left]
    a = operand.range
    value = apply(q, a, a)
    slope = dispatch.derivatives(q.op, a, q.constant, value)[0]
    q.curvature = dispatch.second_derivative(q.op, a, q.constant, value, slope)
    if dispatch.relaxation(q.op) == Relaxation.CONVEX:
        q.curvature = NONNEGATIVE
    for k in range(2):
        side = 1.0 - 2.0 * k
        if _is_concave(q.curvature, side):
            _add_chord(model, program, i, iv.lo(a), iv.hi(a), side)
            continue
        add_tangent(model, program, i, iv.lo(a), side)
        add_tangent(model, program, i, iv.hi(a), side)
        inside = iv.lo(a) < operand.hint < iv.hi(a)
        add_tangent(model, program, i, operand.hint if inside else iv.midpoint(a), side)


@subkernel
def _is_concave(curvature: Interval, side: float) -> bool:
    return iv.hi(curvature) <= 0.0 if side > 0.0 else iv.lo(curvature) >= 0.0


@subkernel
def _add_chord(
    model: FactorableForm, program: LinearProgram, i: int, s: float, t: float, side: float
) -> None:
    """A concave function less a line is least at an end."""
    if not abs(s) + abs(t) < 1e100:
        return
    q = model.quantities[i]
    at_s, at_t = apply(q, iv.point(s), ZERO), apply(q, iv.point(t), ZERO)
    if iv.magnitude(at_s) + iv.magnitude(at_t) < 1e100:  # no end is a pole
        slope = _slope(at_s, at_t, complex(s, t))
        rest = iv.hull(iv.subtract(at_s, iv.scale(s, slope)), iv.subtract(at_t, iv.scale(t, slope)))
        _add_plane(model, program, i, side, slope, ZERO, rest)


@subkernel
def add_tangent(
    model: FactorableForm, program: LinearProgram, i: int, at: float, side: float
) -> None:
    """A tangent, moved slightly inward if the function is too steep at an end of the range."""
    operand = model.quantities[model.quantities[i].left]
    a = operand.range
    if _is_concave(model.quantities[i].curvature, side) or not abs(at) < 1e100:
        return
    if not _add_tangent_at(model, program, i, at, side) and iv.width(a) < inf:
        moved = iv.least(
            iv.greatest(at, iv.lo(a) + 1e-3 * iv.width(a)), iv.hi(a) - 1e-3 * iv.width(a)
        )
        _add_tangent_at(model, program, i, moved, side)


@subkernel
def _add_tangent_at(
    model: FactorableForm, program: LinearProgram, i: int, at: float, side: float
) -> bool:
    """The tangent to f(x) + alpha (x - lo)(x - hi) / 2, which is convex and below f (alpha-BB).

    Alpha makes up for the most negative curvature of f. For the other side, all is mirrored.
    """
    q = model.quantities[i]
    operand, x = model.quantities[q.left], iv.point(at)
    alpha = (
        iv.greatest(-iv.lo(q.curvature), 0.0) if side > 0.0 else iv.least(-iv.hi(q.curvature), 0.0)
    )
    if q.op == Op.SQUARE and operand.integral and abs(at) < 1e7:
        k = float(math.floor(at))  # no whole number x has (x - k)(x - k - 1) < 0
        return _add_plane(
            model, program, i, side, iv.point(2 * k + 1), ZERO, iv.point(-k * (k + 1))
        )
    value = apply(q, x, x)
    slope = dispatch.derivatives(q.op, x, q.constant, value)[0]
    if alpha != 0.0:
        if not abs(alpha) + iv.width(operand.range) < inf:
            return False
        s, t = (
            iv.subtract(x, iv.point(iv.lo(operand.range))),
            iv.subtract(x, iv.point(iv.hi(operand.range))),
        )
        half = iv.scale(0.5, iv.point(alpha))
        value, slope = (
            add_product(value, half, iv.multiply(s, t)),
            add_product(slope, half, iv.add(s, t)),
        )
    return _add_plane(
        model, program, i, side, slope, ZERO, iv.subtract(value, iv.multiply(slope, x))
    )
