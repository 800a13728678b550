"""Passes over a tape that enclose a function's value, gradient and Hessian over a region.

The tape is data, so these kernels are compiled once and serve every function. Each pass reads what
the one before left on the tape: `enclose`, `differentiate`, `push_tangents`, `enclose_hessian`.
"""

from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.graph.tape import Node, Tape
from lipschitz_simplex._expression.interval import MINUS_ONE, ONE, ZERO, Interval, Intervals
from lipschitz_simplex._expression.operations import Op, Regularity, dispatch
from lipschitz_simplex._jit import kernel, subkernel


@subkernel
def result(tape: Tape) -> Interval:
    value: Interval = tape[len(tape) - 1].value
    return value


@kernel
def enclose(tape: Tape, box: Intervals) -> Regularity:
    """The natural enclosure: every operation applied to the intervals of its operands."""
    for i in range(len(box)):
        tape[i].value = box[i]
    return enclose_operations(tape, len(box))


@subkernel
def enclose_operations(tape: Tape, start: int) -> Regularity:
    """Enclose the nodes from `start` on, given the values of those before it."""
    worst = Regularity.SMOOTH
    for i in range(start, len(tape)):
        node = tape[i]
        if node.op == Op.CONSTANT:
            continue
        a, b = tape[node.left].value, tape[node.right].value
        node.value = dispatch.enclosure(node.op, a, b)
        if not dispatch.is_arithmetic(node.op):
            found = dispatch.regularity(node.op, a, b)
            worst = found if found > worst else worst
    return worst


@subkernel
def differentiate(tape: Tape, gradient: Intervals) -> None:
    """Enclose the gradient by the chain rule in reverse, at a cost independent of its length."""
    last = len(tape) - 1
    for i in range(last):
        tape[i].adjoint = ZERO
    tape[last].adjoint = ONE
    for i in range(last, len(gradient) - 1, -1):
        node = tape[i]
        if node.op == Op.CONSTANT:
            continue
        left, right = tape[node.left], tape[node.right]
        node.by_left, node.by_right = dispatch.derivatives(
            node.op, left.value, right.value, node.value
        )
        if left.op != Op.CONSTANT:
            left.adjoint = add_product(left.adjoint, node.by_left, node.adjoint)
        if right.op != Op.CONSTANT:
            right.adjoint = add_product(right.adjoint, node.by_right, node.adjoint)
    for i in range(len(gradient)):
        gradient[i] = tape[i].adjoint


@subkernel
def add_product(total: Interval, factor: Interval, a: Interval) -> Interval:
    """total + factor * a, with short cuts for the zeros and ones that fill the chain rule."""
    if a == ZERO or factor == ZERO:
        return total
    term = a if factor == ONE else iv.negate(a) if factor == MINUS_ONE else iv.multiply(factor, a)
    return term if total == ZERO else iv.add(total, term)


@subkernel
def push_tangents(tape: Tape, tangents: Intervals, count: int) -> None:
    """Enclose every node's derivatives along `count` directions, by the chain rule forward.

    The caller puts the directions in the columns of `tangents`, at the places of the variables.
    """
    for i in range(len(tape)):
        node = tape[i]
        if node.op != Op.VARIABLE and node.op != Op.CONSTANT:
            for j in range(count):
                by_left = add_product(ZERO, node.by_left, tangents[node.left, j])
                tangents[i, j] = add_product(by_left, node.by_right, tangents[node.right, j])


@subkernel
def enclose_hessian(tape: Tape, tangents: Intervals, hessian: Intervals, count: int) -> None:
    """Enclose the second derivatives of a smooth function along the tangents' directions.

    They are the sum, over the nodes, of adjoint * second derivative * outer product of the
    operands' tangents.
    """
    for j in range(count):
        for k in range(j + 1):
            hessian[j, k] = ZERO
    for i in range(len(tape)):
        node = tape[i]
        if dispatch.is_curved(node.op):
            _add_curvature(tape, node, tangents, hessian, count)
    for j in range(count):
        for k in range(j):
            hessian[k, j] = hessian[j, k]


@subkernel
def _add_curvature(
    tape: Tape, node: Node, tangents: Intervals, hessian: Intervals, count: int
) -> None:
    left, right = tape[node.left], tape[node.right]
    a, b = left.value, right.value
    twice_by_a = dispatch.second_derivative(node.op, a, b, node.value, node.by_left)
    _add_square(hessian, iv.multiply(node.adjoint, twice_by_a), tangents[node.left], count)
    if right.op == Op.CONSTANT:
        return
    mixed, twice_by_b = dispatch.other_second_derivatives(
        node.op, a, b, node.value, node.by_left, node.by_right
    )
    _add_square(hessian, iv.multiply(node.adjoint, twice_by_b), tangents[node.right], count)
    if left.op != Op.CONSTANT and mixed != ZERO:
        weight = iv.multiply(node.adjoint, mixed)
        _add_cross(hessian, weight, tangents[node.left], tangents[node.right], count)


@subkernel
def _add_square(hessian: Intervals, weight: Interval, u: Intervals, count: int) -> None:
    """Add weight * u u' to the lower triangle."""
    if weight == ZERO:
        return
    for j in range(count):
        if u[j] != ZERO:
            hessian[j, j] = add_product(hessian[j, j], weight, iv.square(u[j]))
            weighted = iv.multiply(weight, u[j])
            for k in range(j):
                hessian[j, k] = add_product(hessian[j, k], weighted, u[k])


@subkernel
def _add_cross(
    hessian: Intervals, weight: Interval, u: Intervals, v: Intervals, count: int
) -> None:
    """Add weight * (u v' + v u') to the lower triangle."""
    for j in range(count):
        if u[j] != ZERO or v[j] != ZERO:
            for k in range(j + 1):
                both = add_product(iv.multiply(u[j], v[k]), v[j], u[k])
                hessian[j, k] = add_product(hessian[j, k], weight, both)
