"""Narrow the range of every quantity: forward from its operands, and backward from its limits.

A point at which an operation is undefined is not feasible, so operands are also cut to the
domains of their operations. Each function returns False if it proves that no point is left.
"""

from math import inf

import numpy as np

from lipschitz_simplex._boxes.contract.hc4 import preimages
from lipschitz_simplex._boxes.model.quantities import (
    LINEAR,
    NOWHERE,
    OPAQUE,
    Model,
    Quantity,
)
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.intervals import elementary
from lipschitz_simplex._expression.intervals.arithmetic import (
    ENTIRE,
    NONNEGATIVE,
    ONE,
    UNIT,
    ZERO,
    Interval,
    absolute,
    add,
    hi,
    hull,
    intersect,
    is_empty,
    lo,
    mignitude,
    multiply,
    negate,
    reciprocal,
    square,
    subtract,
    width,
)
from lipschitz_simplex._expression.intervals.operations import evaluate
from lipschitz_simplex._expression.intervals.sweeps import add_product
from lipschitz_simplex._jit import subkernel

_EMPTY = complex(inf, -inf)
_PASSES = 8
_WORTH_ANOTHER_PASS = 0.9  # the factor by which a variable's range must have shrunk


@subkernel
def propagate(model: Model, tape: Tape) -> bool:
    """Sweep both ways while it pays. `tape` holds enclosures over the ranges of the variables."""
    quantities = model.quantities
    for _ in range(_PASSES):
        if not _forward(model, tape):
            return False
        for i in range(len(quantities) - 1, -1, -1):
            q = quantities[i]
            if is_empty(q.range) or (q.range != q.image and not _backward(model, q)):
                return False
        shrank = False
        for q in quantities:
            if q.op == Op.VARIABLE and q.range != q.image:
                shrank |= not width(q.range) > _WORTH_ANOTHER_PASS * width(q.image)
        if not shrank:
            break
    return _forward(model, tape)


@subkernel
def narrow(q: Quantity, allowed: Interval) -> bool:
    """Cut a quantity's range. That of a whole number ends at whole numbers."""
    kept = intersect(allowed, q.range)
    q.range = complex(np.ceil(lo(kept)), np.floor(hi(kept))) if q.integral else kept
    return not is_empty(q.range)


@subkernel
def domain_of(op: int) -> Interval:
    """The smallest interval that holds every operand for which the operation is defined."""
    if op == Op.SQRT or op == Op.LOG or op == Op.POWER or op == Op.X_LOG_X:
        return NONNEGATIVE
    if op == Op.ARCSIN or op == Op.ARCCOS or op == Op.ARCTANH:
        return UNIT
    return elementary.AT_LEAST_ONE if op == Op.ARCCOSH else ENTIRE


@subkernel
def is_binary(op: int) -> bool:
    return op == Op.MULTIPLY or op == Op.MINIMUM or op == Op.MAXIMUM or op == Op.HYPOT


@subkernel
def apply(q: Quantity, a: Interval, b: Interval) -> Interval:
    """Enclose the quantity's operation on these operands."""
    if q.op == Op.RECIPROCAL:
        return _inverse(a)
    return evaluate(q.op, a, b if is_binary(q.op) else q.constant)


@subkernel
def image_of(model: Model, q: Quantity) -> Interval:
    """Enclose a linear form or an operation, from the ranges of its operands."""
    quantities = model.quantities
    if q.op != LINEAR:
        return apply(q, quantities[q.left].range, quantities[q.right].range)
    total: Interval = q.constant
    for k in range(q.left, q.right):
        summand = model.summands[k]
        summand.before = total
        total = add_product(total, summand.coefficient, quantities[summand.quantity].range)
    return total


@subkernel
def _forward(model: Model, tape: Tape) -> bool:
    for q in model.quantities:
        if q.op == Op.VARIABLE or q.op == OPAQUE:
            q.image = q.range
        elif q.op == LINEAR or _keep_defined(q, model.quantities[q.left]):
            q.image = image_of(model, q)
        else:
            return False
        known = q.limits if q.source == NOWHERE else intersect(q.limits, tape[q.source].value)
        if not narrow(q, intersect(q.image, known)):
            return False
    return True


@subkernel
def _keep_defined(q: Quantity, operand: Quantity) -> bool:
    if q.op == Op.ARCTANH and mignitude(operand.range) >= 1.0:
        return False
    has_pole = q.op == Op.RECIPROCAL or q.op == Op.LOG or (q.op == Op.POWER and hi(q.constant) < 0)
    return narrow(operand, domain_of(q.op)) and not (has_pole and operand.range == ZERO)


@subkernel
def _backward(model: Model, q: Quantity) -> bool:
    if q.op == Op.VARIABLE or q.op == OPAQUE:
        return True
    if q.op == LINEAR:
        return _backward_through_sum(model, q)
    left, right = model.quantities[q.left], model.quantities[q.right]
    for_left, for_right = _operands_for(q, left.range, right.range)
    return narrow(left, for_left) and narrow(right, for_right)


@subkernel
def _backward_through_sum(model: Model, q: Quantity) -> bool:
    """Each summand lies in the range of the sum, less the summands before it and after it."""
    after = ZERO
    for k in range(q.right - 1, q.left - 1, -1):
        summand = model.summands[k]
        other = model.quantities[summand.quantity]
        share = subtract(q.range, add(summand.before, after))
        if not narrow(other, quotient(share, summand.coefficient)):
            return False
        after = add_product(after, summand.coefficient, other.range)
    return True


@subkernel
def _operands_for(q: Quantity, a: Interval, b: Interval) -> tuple[Interval, Interval]:
    """Where the operands must lie for the quantity to lie in its range."""
    value = q.range
    if q.op == Op.MULTIPLY:
        return quotient(value, b), quotient(value, a)
    if q.op == Op.RECIPROCAL:
        size = _with_either_sign(reciprocal(absolute(value)), a)
        return intersect(_inverse(value), size), ENTIRE
    if q.op == Op.TAN:  # 1 + tan^2 = 1 / cos^2, which rules out the surroundings of a pole
        least_square = lo(reciprocal(square(elementary.cos(a))))
        return ENTIRE if least_square <= hi(add(ONE, square(value))) else _EMPTY, ENTIRE
    if q.op == Op.HYPOT:
        return _other_side(value, b, a), _other_side(value, a, b)
    if q.op == Op.POWER:
        return _root(value, q.constant), ENTIRE
    if q.op == Op.INTEGER_POWER:
        size = _root(absolute(value), q.constant)
        if lo(q.constant) % 2 == 0:
            return _with_either_sign(size, a), ENTIRE
        lowest = _root(negate(value), q.constant) if lo(value) < 0.0 else negate(size)
        highest = _root(value, q.constant) if hi(value) > 0.0 else negate(size)
        return complex(-hi(lowest), hi(highest)), ENTIRE
    return preimages(q.op, a, b, value)


@subkernel
def _inverse(a: Interval) -> Interval:
    """1 / x for every x in `a` other than zero, which may be either end."""
    return negate(reciprocal(negate(a))) if lo(a) < 0.0 else reciprocal(a)


@subkernel
def quotient(product: Interval, factor: Interval) -> Interval:
    """Where x must lie for x * factor to meet `product`."""
    if lo(factor) <= 0.0 <= hi(factor) and lo(product) <= 0.0 <= hi(product):
        return ENTIRE
    return multiply(product, _inverse(factor))


@subkernel
def _root(value: Interval, exponent: Interval) -> Interval:
    return elementary.power(value, reciprocal(exponent))


@subkernel
def _other_side(length: Interval, side: Interval, other: Interval) -> Interval:
    return _with_either_sign(elementary.sqrt(subtract(square(length), square(side))), other)


@subkernel
def _with_either_sign(size: Interval, a: Interval) -> Interval:
    if lo(a) > -lo(size):
        return size
    return negate(size) if hi(a) < lo(size) else hull(size, negate(size))
