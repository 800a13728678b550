"""Rigorous conclusions from inexact multipliers (Neumaier and Shcherbina, 2004).

For any multipliers y, a cost c'z equals y'Az + d'z, with the reduced costs d = c - A'y. The limits
of the inequalities enclose Az, and the ranges enclose z. So interval arithmetic gives a true bound:
poor multipliers can loosen it, but cannot falsify it.
"""

from math import inf

from lipschitz_simplex._boxes.contract.propagation import narrow
from lipschitz_simplex._boxes.model.quantities import LINEAR, FactorableForm
from lipschitz_simplex._boxes.solvers import simplex_method as simplex
from lipschitz_simplex._boxes.solvers.simplex_method import INFEASIBLE, LinearProgram
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ZERO, Interval
from lipschitz_simplex._jit import subkernel


@subkernel
def minimise_quantity(model: FactorableForm, program: LinearProgram, i: int, sign: float) -> bool:
    """Minimise `sign` times a quantity, from the basis at hand, and narrow ranges by the result.

    The quantity must have an inequality. Returns False if no point is left.
    """
    goal = model.quantities[i].inequality
    if simplex.solve(program, goal, sign) == INFEASIBLE:
        if is_contradiction(model, program):
            return False
        if not program.size[0].is_tilted:
            return True
        simplex.follow_contradiction(program, goal, sign)
    return narrow_by_multipliers(model, program, i, sign)


@subkernel
def is_contradiction(model: FactorableForm, program: LinearProgram) -> bool:
    """Whether the multipliers prove that no point meets the inequalities."""
    return safe_bound(model, program, 0, 0.0) > 0.0


@subkernel
def narrow_by_multipliers(
    model: FactorableForm, program: LinearProgram, i: int, sign: float
) -> bool:
    """Bound `sign` times a quantity from below, and narrow the other ranges by that."""
    q = model.quantities[i]
    bound = safe_bound(model, program, q.inequality, sign)
    if bound == -inf:
        return True
    constant = q.constant if q.op == LINEAR else ZERO
    if not narrow(q, iv.add(iv.scale(sign, complex(bound, inf)), constant)):
        return False
    most = iv.hi(iv.scale(sign, program.inequalities[q.inequality].limits))
    return _narrow_by_reduced_costs(model, bound, most)


@subkernel
def safe_bound(model: FactorableForm, program: LinearProgram, goal: int, sign: float) -> float:
    """A number that `sign` times the sum in inequality `goal` is never below."""
    total = combine_inequalities(model, program, goal, sign)
    for q in model.quantities:
        total = sweeps.add_product(total, q.reduced_cost, q.range)
    return iv.lo(total)


@subkernel
def combine_inequalities(
    model: FactorableForm, program: LinearProgram, goal: int, sign: float
) -> Interval:
    """Enclose y'Az, and leave the reduced costs in the quantities."""
    for q in model.quantities:
        q.reduced_cost = ZERO
    _add_to_reduced_costs(model, program, goal, sign)
    total = ZERO
    for r in range(program.size[0].columns, program.size[0].inequalities):
        inequality = program.inequalities[r]
        if inequality.multiplier != 0.0:
            share = iv.scale(inequality.multiplier, inequality.limits)
            if abs(inequality.multiplier) < inf and iv.lo(share) > -inf:
                total = iv.add(total, share)
                _add_to_reduced_costs(model, program, r, -inequality.multiplier)
    return total


@subkernel
def _add_to_reduced_costs(
    model: FactorableForm, program: LinearProgram, r: int, factor: float
) -> None:
    for k in range(program.inequalities[r].start, program.inequalities[r].end):
        entry = program.entries[k]
        q = model.quantities[entry.quantity]
        q.reduced_cost = sweeps.add_product(q.reduced_cost, iv.point(factor), entry.coefficient)


@subkernel
def _narrow_by_reduced_costs(model: FactorableForm, bound: float, most: float) -> bool:
    """No term of d'z can rise above its least value by more than the goal can above its bound."""
    if most == inf:
        return True
    room = iv.subtract(iv.point(most), iv.point(bound))
    for q in model.quantities:
        if iv.mignitude(q.reduced_cost) > 0.0:
            cheapest = iv.lo(q.range) if iv.lo(q.reduced_cost) > 0.0 else iv.hi(q.range)
            allowed = complex(-inf, iv.hi(iv.add(iv.scale(cheapest, q.reduced_cost), room)))
            if not narrow(q, iv.other_factor(allowed, q.reduced_cost)):
                return False
    return True
