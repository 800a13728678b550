"""Split: choose among fractional integers by trying both sides of each in the linear program.

What a trial gained for each unit of rounding is remembered as the variable's *pseudocosts*. They
say which variables are worth a trial in later boxes.

Precondition: the program is solved, and the quantities hold its solution.
"""

from math import inf

from lipschitz_simplex._boxes.model.quantities import NOWHERE, FactorableForm, Quantity
from lipschitz_simplex._boxes.solvers import simplex_method as simplex
from lipschitz_simplex._boxes.solvers.simplex_method import INFEASIBLE, LinearProgram
from lipschitz_simplex._boxes.split.violation import is_fractional
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._jit import subkernel

_PIVOTS = 30  # in a trial
_MOST_TRIALS = 24
_LOOK_AHEAD = 3  # variables that fail to beat the best, after which no more are tried
_NEGLIGIBLE = 1e-7  # a gain, as a share of the bound


@subkernel
def best_integer(model: FactorableForm, program: LinearProgram, dimension: int, choice: int) -> int:
    """The variable whose two sides raise the bound most, or `choice` if none raises it."""
    cost = model.quantities[-1]
    little, count = _NEGLIGIBLE * (1e-3 + abs(cost.value)), 0
    for i in range(dimension):
        q = model.quantities[i]
        q.promise = _promise(q, little) if is_fractional(q) and q.column != NOWHERE else 0.0
        count += q.promise > 0.0
    if count < 2 or cost.inequality == NOWHERE:
        return choice
    simplex.save(program)
    best_score, failures = 2.0 * little * little, 0
    for _ in range(min(count, _MOST_TRIALS)):
        i = _most_promising(model, dimension)
        q = model.quantities[i]
        was_known, q.promise = q.trials > 0, 0.0
        score = _try_both_sides(program, cost.inequality, q, little)
        failures = 0 if score > best_score else failures + was_known
        if score > best_score:
            choice, best_score = i, score
        if score == inf or failures == _LOOK_AHEAD or not simplex.has_time(program):
            break
    return choice


@subkernel
def _promise(q: Quantity, little: float) -> float:
    """The product of the gains that the pseudocosts predict. A new variable goes first."""
    below = q.value % 1.0
    if q.trials == 0:
        return float(1e200 * below * (1.0 - below))
    return float((q.down_cost * below + little) * (q.up_cost * (1.0 - below) + little))


@subkernel
def _most_promising(model: FactorableForm, dimension: int) -> int:
    best = 0
    for i in range(dimension):
        if model.quantities[i].promise > model.quantities[best].promise:
            best = i
    return best


@subkernel
def _try_both_sides(program: LinearProgram, goal: int, q: Quantity, little: float) -> float:
    """The product of the two gains. It is infinite if a side seems to hold no better point."""
    down, up = _gain(program, goal, q, False), _gain(program, goal, q, True)
    below, weight = q.value % 1.0, 1.0 / min(q.trials + 1, 4)
    q.trials += 1
    if down < inf:
        q.down_cost += weight * (down / below - q.down_cost)
    if up < inf:
        q.up_cost += weight * (up / (1.0 - below) - q.up_cost)
    return (down + little) * (up + little)


@subkernel
def _gain(program: LinearProgram, goal: int, q: Quantity, is_up: bool) -> float:
    before = simplex.activity(program, goal)
    is_empty = solve_one_side(program, q, is_up, _PIVOTS) == INFEASIBLE
    gain = (simplex.activity(program, goal) - before) / program.inequalities[goal].scale
    simplex.restore(program)
    return inf if is_empty else iv.greatest(gain, 0.0)


@subkernel
def solve_one_side(program: LinearProgram, q: Quantity, is_up: bool, pivots: int) -> int:
    """Keep a fractional variable above its value or below it, until the program is restored."""
    side, whole = program.inequalities[q.inequality], q.value // 1.0
    if is_up:
        side.low = (whole + 1.0 - q.origin) / q.unit
    else:
        side.high = (whole - q.origin) / q.unit
    return simplex.pivot_until_feasible(program, pivots)
