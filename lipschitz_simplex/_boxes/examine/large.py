"""Examine a box under constraints, with HiGHS in place of the dense simplex method.

No kernel can call HiGHS, so Python goes through the main steps of `constrained`. Those that need
many solves, or the Hessian, are left out.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound import safe_bound
from lipschitz_simplex._boxes.bound.inequalities import read_solution
from lipschitz_simplex._boxes.bound.relaxation import add_tangents
from lipschitz_simplex._boxes.examine import constrained as steps
from lipschitz_simplex._boxes.model.quantities import NOWHERE, FactorableForm
from lipschitz_simplex._boxes.solvers.highs import SparseSolver
from lipschitz_simplex._boxes.solvers.simplex_method import INFEASIBLE, LinearProgram
from lipschitz_simplex._boxes.split.violation import assign_blame
from lipschitz_simplex._boxes.task import BOUND, COST, INDIVISIBLE, POINT, SPLIT
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._jit import kernel

Check = Callable[[], object]
_MOST_POINTS = 5
_SHARES = 0.06, 0.14, 0.24, 0.36, 0.62, 0.8  # of the ranges, at which they start with tangents
_ROUNDS = 20  # of tangents
_WORTH_ANOTHER_ROUND = 0.02  # the share of the gap that a round must have closed


def examine_box(
    space: ConstrainedWorkspace,
    task: Floats,
    incumbent: float,
    cutoff: float,
    ctol: float,
    check: Check,
) -> None:
    """Fill in a task, as `constrained.examine_boxes` does."""
    task[COST], space.sides[:] = math.inf, task[POINT + len(space.sides) :].view(np.complex128)
    while _relax(space, incumbent) and _solve_relaxation(space, cutoff, check):
        has_shrunk = conclude(space, task, ctol) < 0.5
        if task[SPLIT] != INDIVISIBLE or not has_shrunk:
            return
    task[BOUND] = math.inf


def whole_points(space: ConstrainedWorkspace, nodes: int, check: Check) -> Iterator[Floats]:
    """Points of the root's relaxation with whole integers, each found within so many nodes.

    Tangents cut each one off before the next is sought, as in outer approximation.
    """
    own: Any = copy.deepcopy({"model": space.model, "program": space.program})
    space = space._replace(**own)  # the caller uses its own between the points
    space.sides[:] = space.sides_of(space.work.domain)
    if not (_relax(space, math.inf) and space.program.size["columns"][0]):
        return
    quantities = space.model.quantities
    columns = quantities[quantities["column"] != NOWHERE]
    is_variable = columns["op"] == Op.VARIABLE
    for share, end in itertools.product(_SHARES, (0.0, 1.0)):  # tangents below and above
        space.program.vertex[: len(columns)] = np.where(is_variable, share, end)
        read_and_refine(space.model, space.program)
    integral = columns["integral"] & is_variable
    goal = int(quantities["inequality"][steps.goal_of(space.model, space.program)])
    solver = SparseSolver(space.program, goal, np.where(integral, columns["unit"], 1.0), check)
    for _ in range(_MOST_POINTS):
        if not solver.find_whole(integral, nodes):
            return
        is_cut_off = read_and_refine(space.model, space.program)
        yield np.array(quantities["value"][: len(space.work.box)])
        if not is_cut_off:
            return


def _relax(space: ConstrainedWorkspace, incumbent: float) -> bool:
    steps.reset_ranges(space.model, space.sides, incumbent)
    if is_left := steps.narrow_box(space, True):
        steps.relax(space)
    return is_left


def _solve_relaxation(space: ConstrainedWorkspace, cutoff: float, check: Check) -> bool:
    model, program = space.model, space.program
    if not (columns := int(program.size["columns"][0])):
        read_and_refine(model, program)
        return True
    goal, ranges = steps.goal_of(model, program), model.quantities["range"]
    solver = SparseSolver(
        program, int(model.quantities["inequality"][goal]), np.ones(columns), check
    )
    for count in range(_ROUNDS):
        before = ranges.item(goal).real
        is_infeasible = solver.solve() == INFEASIBLE
        if not use_multipliers(model, program, goal, is_infeasible):
            return False
        bound, gap = ranges.item(goal).real, min(cutoff - before, 1 + abs(before))
        has_stalled = bound - before <= _WORTH_ANOTHER_ROUND * gap and count > 1
        if (
            not read_and_refine(model, program)
            or is_infeasible
            or has_stalled
            or ranges[-1].real > cutoff
        ):
            break
    return True


@kernel
def use_multipliers(
    model: FactorableForm, program: LinearProgram, goal: int, is_infeasible: bool
) -> bool:
    """Narrow the ranges by what they prove. False if no point is left."""
    if is_infeasible:
        return not safe_bound.is_contradiction(model, program)
    return safe_bound.narrow_by_multipliers(model, program, goal, 1.0)


@kernel
def read_and_refine(model: FactorableForm, program: LinearProgram) -> bool:
    """Read the solution, and say whether any tangent cuts it off."""
    read_solution(model, program)
    return add_tangents(model, program)


@kernel
def conclude(space: ConstrainedWorkspace, task: Floats, ctol: float) -> float:
    """Note the point, the bound and the side to split. Return how far the box shrank."""
    steps.note_point(space, task, ctol)
    assign_blame(space.model, space.program, space.work.tangents)
    return steps.store_findings(space, task)
