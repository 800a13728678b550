"""Enclosures together with their derivatives by x, and the chain rule for them."""

from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures.sweeps import add_product
from lipschitz_simplex._expression.interval import ONE, ZERO, Interval, Intervals
from lipschitz_simplex._expression.sums.kernel import Program, run
from lipschitz_simplex._expression.sums.programs import NOTHING
from lipschitz_simplex._jit import kernel, subkernel


class Jets(NamedTuple):
    """Of each variable, and then of each sum. A Hessian has only its lower triangle."""

    values: Intervals
    gradients: Intervals
    hessians: Intervals

    @staticmethod
    def allocate(dimension: int, sums: int) -> "Jets":
        count = dimension + sums
        return Jets(
            values=np.zeros(count, dtype=np.complex128),
            gradients=np.eye(count, dimension, dtype=np.complex128) * ONE,
            hessians=np.zeros((count, dimension, dimension), dtype=np.complex128),
        )


@kernel
def enclose_sum(
    program: Program, derived_by: Integers, table: Floats, inputs: Integers, jets: Jets, output: int
) -> int:
    """Fill in the jet `output` from the jets `inputs`, and return the sum's regularity."""
    gradient, hessian = jets.gradients[output], jets.hessians[output]
    for k in range(len(inputs)):
        program.scalars[k] = jets.values[inputs[k]]
    regularity = run(program, table)
    for i in range(len(gradient)):
        gradient[i] = ZERO
        for j in range(i + 1):
            hessian[i, j] = ZERO
    for k in range(len(program.totals)):
        total, first, second = program.totals[k], derived_by[k, 0], derived_by[k, 1]
        if first == NOTHING:
            jets.values[output] = total
        elif second == NOTHING:
            _add_multiple(gradient, total, jets.gradients[inputs[first]])
            for i in range(len(gradient)):
                _add_multiple(hessian[i], total, jets.hessians[inputs[first], i])
        else:
            u, v = jets.gradients[inputs[first]], jets.gradients[inputs[second]]
            _add_outer(hessian, total, u, v, first == second)
    return regularity


@subkernel
def _add_multiple(totals: Intervals, factor: Interval, values: Intervals) -> None:
    for i in range(len(values)):
        totals[i] = add_product(totals[i], factor, values[i])


@subkernel
def _add_outer(
    hessian: Intervals, weight: Interval, u: Intervals, v: Intervals, same: bool
) -> None:
    """Add weight * u u' if u and v are the same, and weight * (u v' + v u') if not."""
    for i in range(len(u)):
        for j in range(i + 1 if u[i] != ZERO or v[i] != ZERO else 0):
            entry = iv.square(u[i]) if same and i == j else iv.multiply(u[i], v[j])
            entry = entry if same else iv.add(entry, iv.multiply(v[i], u[j]))
            hessian[i, j] = add_product(hessian[i, j], weight, entry)
