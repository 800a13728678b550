"""Find a point: round one integer after another, and solve the linear program again each time.

Precondition: the program is solved, and the quantities hold its solution.
"""

from math import inf

from lipschitz_simplex._boxes.bound.inequalities import read_solution
from lipschitz_simplex._boxes.bound.relaxation import add_tangents
from lipschitz_simplex._boxes.model.quantities import NOWHERE, FactorableForm
from lipschitz_simplex._boxes.solvers import simplex_method as simplex
from lipschitz_simplex._boxes.solvers.simplex_method import SOLVED, LinearProgram
from lipschitz_simplex._boxes.split.strong_branching import solve_one_side
from lipschitz_simplex._boxes.split.violation import is_fractional
from lipschitz_simplex._jit import subkernel

_PIVOTS = 2000  # for one solve
_ROUNDINGS_PER_ROUND = 4  # of tangents
_LAST_ROUNDS = 8  # of tangents, once the integers are whole


@subkernel
def dive(model: FactorableForm, program: LinearProgram, dimension: int, upward: bool) -> bool:
    """Leave in the quantities a solution whose integers are whole. False if none was found.

    Rounding `upward` suits integers that open or assign something. Otherwise it is to the nearest.
    """
    last_rounds = 0
    for step in range(1, 4 * dimension + 2 * _LAST_ROUNDS):
        i, is_up = _next_to_round(model, dimension, upward)
        if i == NOWHERE:
            last_rounds += 1
            if last_rounds > _LAST_ROUNDS or not add_tangents(model, program):
                return True
        else:
            if step % _ROUNDINGS_PER_ROUND == 0:
                add_tangents(model, program)
            simplex.save(program)
            if solve_one_side(program, model.quantities[i], is_up, _PIVOTS) != SOLVED:
                simplex.restore(program)
                solve_one_side(program, model.quantities[i], not is_up, 0)
        if simplex.pivot_until_feasible(program, _PIVOTS) != SOLVED or not simplex.has_time(
            program
        ):
            break
        read_solution(model, program)
    return False


@subkernel
def _next_to_round(model: FactorableForm, dimension: int, upward: bool) -> tuple[int, bool]:
    """The fractional variable that has the shortest way to go, and whether that way is up."""
    best, is_up, shortest = NOWHERE, True, inf
    for i in range(dimension):
        q = model.quantities[i]
        if is_fractional(q) and q.column != NOWHERE:
            down, up = inf if upward else q.value % 1.0, -q.value % 1.0
            if min(down, up) < shortest:
                best, is_up, shortest = i, up <= down, min(down, up)
    return best, is_up
