"""Narrow the range of every quantity: forward from its operands, and backward from its limits.

A point at which an operation is undefined is not feasible, so operands are also cut to the
domains of their operations. Each function returns False if it proves that no point is left.
"""

import numpy as np

from lipschitz_simplex._boxes.model.quantities import (
    LINEAR,
    NOWHERE,
    OPAQUE,
    FactorableForm,
    Quantity,
)
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.sweeps import add_product
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import ZERO, Interval
from lipschitz_simplex._expression.operations import Op, Relaxation, dispatch
from lipschitz_simplex._jit import subkernel

_PASSES = 8
_WORTH_ANOTHER_PASS = 0.9  # the factor by which a variable's range must have shrunk


@subkernel
def propagate(model: FactorableForm, tape: Tape) -> bool:
    """Sweep both ways while it pays. `tape` holds enclosures over the ranges of the variables."""
    quantities = model.quantities
    for _ in range(_PASSES):
        if not _forward(model, tape):
            return False
        for i in range(len(quantities) - 1, -1, -1):
            q = quantities[i]
            if iv.is_empty(q.range) or (q.range != q.image and not _backward(model, q)):
                return False
        shrank = False
        for q in quantities:
            if q.op == Op.VARIABLE and q.range != q.image:
                shrank |= not iv.width(q.range) > _WORTH_ANOTHER_PASS * iv.width(q.image)
        if not shrank:
            break
    return _forward(model, tape)


@subkernel
def narrow(q: Quantity, allowed: Interval) -> bool:
    """Cut a quantity's range. That of a whole number ends at whole numbers."""
    kept = iv.intersect(allowed, q.range)
    q.range = complex(np.ceil(iv.lo(kept)), np.floor(iv.hi(kept))) if q.integral else kept
    return not iv.is_empty(q.range)


@subkernel
def is_binary(op: int) -> bool:
    """Whether the right operand is a quantity too, and not the same one or an exponent."""
    kind = dispatch.relaxation(op)
    is_extremum = kind == Relaxation.MINIMUM or kind == Relaxation.MAXIMUM
    return is_extremum or kind == Relaxation.MCCORMICK or kind == Relaxation.NORM


@subkernel
def apply(q: Quantity, a: Interval, b: Interval) -> Interval:
    """Enclose the quantity's operation on these operands."""
    return dispatch.enclosure(q.op, a, b if is_binary(q.op) else q.constant)


@subkernel
def image_of(model: FactorableForm, q: Quantity) -> Interval:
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
def _forward(model: FactorableForm, tape: Tape) -> bool:
    for q in model.quantities:
        if q.op == Op.VARIABLE or q.op == OPAQUE:
            q.image = q.range
        elif q.op == LINEAR or _keep_defined(q, model.quantities[q.left]):
            q.image = image_of(model, q)
        else:
            return False
        known = q.limits if q.source == NOWHERE else iv.intersect(q.limits, tape[q.source].value)
        if not narrow(q, iv.intersect(q.image, known)):
            return False
    return True


@subkernel
def _keep_defined(q: Quantity, operand: Quantity) -> bool:
    is_in_domain = narrow(operand, dispatch.domain(q.op))
    return is_in_domain and not dispatch.is_pole(q.op, operand.range, q.constant)


@subkernel
def _backward(model: FactorableForm, q: Quantity) -> bool:
    if q.op == Op.VARIABLE or q.op == OPAQUE:
        return True
    if q.op == LINEAR:
        return _backward_through_sum(model, q)
    left, right = model.quantities[q.left], model.quantities[q.right]
    b = right.range if is_binary(q.op) else q.constant
    for_left, for_right = dispatch.preimages(q.op, left.range, b, q.range)
    return narrow(left, for_left) and narrow(right, for_right)


@subkernel
def _backward_through_sum(model: FactorableForm, q: Quantity) -> bool:
    """Each summand lies in the range of the sum, less the summands before it and after it."""
    after = ZERO
    for k in range(q.right - 1, q.left - 1, -1):
        summand = model.summands[k]
        other = model.quantities[summand.quantity]
        share = iv.subtract(q.range, iv.add(summand.before, after))
        if not narrow(other, iv.other_factor(share, summand.coefficient)):
            return False
        after = add_product(after, summand.coefficient, other.range)
    return True
