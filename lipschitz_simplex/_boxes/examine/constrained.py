"""Examine a box: narrow it, bound the cost in it, find a point, and choose where to split it.

A task's point is the solution of its relaxation. Its cost is that of the rounded point, or infinite
if that point is not nearly feasible.
"""

from math import inf

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound import lagrangian
from lipschitz_simplex._boxes.bound.inequalities import begin_program, read_solution
from lipschitz_simplex._boxes.bound.opaque import relax_opaque
from lipschitz_simplex._boxes.bound.relaxation import add_tangents, relax_operations
from lipschitz_simplex._boxes.bound.safe_bound import minimise_quantity
from lipschitz_simplex._boxes.contract.monotonicity import keep_downhill
from lipschitz_simplex._boxes.contract.propagation import image_of, propagate
from lipschitz_simplex._boxes.model.quantities import NOWHERE, OPAQUE, FactorableForm
from lipschitz_simplex._boxes.points import diving
from lipschitz_simplex._boxes.solvers import simplex_method as simplex
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._boxes.split import strong_branching, violation
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
    load_box,
    store_box,
)
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace, Constraints
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace, middle_of
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ENTIRE, Intervals
from lipschitz_simplex._expression.operations import Op, Regularity
from lipschitz_simplex._jit import kernel, subkernel

# In place of a side to split, a task may ask for one of these.
TIGHTEN = -2  # first narrow every side by optimisation
DIVE, DIVE_UPWARD = -3, -4  # only look for a point whose integers are whole

_SECONDS = 0.2  # of work on one box, after which the steps that can be left out are
_CHEAP_SECONDS = 5e-4  # a box that took longer gets no further pass
_PASSES = 3
_WORTH_ANOTHER_PASS = 0.25  # the factor by which a side must have shrunk
_ROUNDS = 20  # of tangents
_WORTH_ANOTHER_ROUND = 0.005  # the share of the gap that a round must have closed
_ROUNDS_COST = 3.0  # how many times as long as the first solve they may take
_STALLS = 3  # successive rounds that may fail to


@kernel
def examine_boxes(
    space: ConstrainedWorkspace, tasks: Floats, incumbent: float, cutoff: float, ctol: float
) -> None:
    """Fill in each task. Points that cost more than `incumbent` may be cut off."""
    model, program = space.model, space.program
    for k in range(len(tasks)):
        task, size = tasks[k], program.size[0]
        task[COST], request, passes, began = inf, int(task[SPLIT]), 0, size.work
        size.deadline = began + _SECONDS
        load_box(space.sides, task)
        reset_ranges(model, space.sides, incumbent)
        while True:
            if not _examine(space, task, cutoff, ctol, request):
                task[BOUND] = inf
                break
            shrank, passes = store_findings(space, task) <= _WORTH_ANOTHER_PASS, passes + 1
            if task[BOUND] > cutoff or request <= DIVE:
                break
            if request == TIGHTEN:
                if not shrank or passes == 3 * _PASSES or not simplex.has_time(program):
                    request, size.deadline = 0, size.work + _SECONDS
                continue
            is_enough = passes >= _PASSES or size.work > began + _CHEAP_SECONDS
            if not shrank or (is_enough and task[SPLIT] != INDIVISIBLE):
                size.deadline = size.work + _CHEAP_SECONDS + 2.0 * (size.work - began)
                _reconsider_split(model, program, len(space.work.box), task)
                break


@subkernel
def store_findings(space: ConstrainedWorkspace, task: Floats) -> float:
    """Note the bound, the box and a side to split. Return the factor by which the box shrank."""
    task[BOUND] = iv.greatest(iv.lo(space.model.quantities[-1].range), task[BOUND])
    task[SPLIT] = violation.side_to_split(space.model)
    read_sides(space.model, space.sides)
    return store_box(space.sides, task)


@subkernel
def _reconsider_split(
    model: FactorableForm, program: LinearProgram, dimension: int, task: Floats
) -> None:
    side = int(task[SPLIT])
    if 0 <= side < dimension and violation.is_fractional(model.quantities[side]):
        task[SPLIT] = strong_branching.best_integer(model, program, dimension, side)


@kernel
def reset_ranges(model: FactorableForm, sides: Intervals, incumbent: float) -> None:
    """Forget all but the sides of a task, and that the cost must not exceed the incumbent."""
    for q in model.quantities:
        q.range = ENTIRE
    for k in range(len(sides)):
        model.quantities[model.sides[k]].range = sides[k]
    model.quantities[-1].range = complex(-inf, incumbent)


@subkernel
def read_sides(model: FactorableForm, sides: Intervals) -> None:
    for k in range(len(sides)):
        sides[k] = model.quantities[model.sides[k]].range


@kernel
def narrow_box(space: ConstrainedWorkspace, downhill: bool) -> bool:
    """Propagate the ranges, and put those of the variables in `work.box`. False if it is empty."""
    model, work = space.model, space.work
    read_sides(model, work.box)
    regularity = sweeps.enclose(work.tape, work.box)
    if regularity == Regularity.UNDEFINED:
        return False
    if downhill and regularity <= Regularity.STEEP:
        _keep_downhill_where_free(work, space.constraints)
    for i in range(len(work.box)):
        model.quantities[i].range = work.box[i]
    if not propagate(model, work.tape):
        return False
    read_sides(model, work.box)
    return True


@subkernel
def _keep_downhill_where_free(work: Workspace, constraints: Constraints) -> None:
    """The monotonicity test, for each variable that is only in constraints that hold throughout.

    It keeps the lowest face of the box, which is whole for an integer, and never discards it. The
    tape must hold enclosures over the box, of functions that are continuous there.
    """
    sweeps.differentiate(work.tape, work.gradient)
    for c in range(len(constraints.limits)):
        values, limits = work.tape[constraints.outputs[c]].value, constraints.limits[c]
        if iv.lo(values) < iv.lo(limits) or iv.hi(values) > iv.hi(limits):
            for i in range(len(work.box)):
                if constraints.involves[c, i]:
                    work.gradient[i] = ENTIRE
    for i in range(len(work.box)):
        if (iv.lo(work.box[i]) if iv.lo(work.gradient[i]) > 0.0 else -iv.hi(work.box[i])) == -inf:
            work.gradient[i] = ENTIRE  # there is no lowest face
    keep_downhill(work.box, work.gradient, work.domain, False)


@kernel(inline="always")
def _examine(
    space: ConstrainedWorkspace, task: Floats, cutoff: float, ctol: float, request: int
) -> bool:
    """One pass. False if the task holds no feasible point that beats the incumbent."""
    model, program, work = space.model, space.program, space.work
    cost = model.quantities[-1]
    if not narrow_box(space, True):
        return False
    task[UPPER_BOUND] = iv.hi(work.tape[space.constraints.outputs[-1]].value)
    if iv.lo(cost.range) > cutoff:
        return True
    relax(space)
    if not _solve_relaxation(model, program, cutoff, task[BOUND] == -inf or request < 0):
        return False
    if request <= DIVE and not diving.dive(model, program, len(work.box), request == DIVE_UPWARD):
        return False
    note_point(space, task, ctol)
    if iv.lo(cost.range) > cutoff or request <= DIVE:
        return True
    violation.assign_blame(model, program, work.tangents)
    _note_multipliers(model, program, space.constraints.multipliers)
    if request == TIGHTEN and not _tighten_by_optimisation(model, program, len(work.box)):
        return False
    read_sides(model, work.box)
    bound = lagrangian.raise_bound(work, space.constraints, iv.lo(cost.range), cutoff)
    task[BOUND] = iv.greatest(np.ceil(bound - 1e-6) if cost.integral else bound, task[BOUND])
    return True


@kernel
def relax(space: ConstrainedWorkspace) -> None:
    """Write the linear program for the present ranges."""
    begin_program(space.model, space.program)
    relax_operations(space.model, space.program)
    relax_opaque(space.model, space.program, space.work)


@kernel
def goal_of(model: FactorableForm, program: LinearProgram) -> int:
    """The quantity to minimise. If the cost is fixed, any will do to test feasibility."""
    if model.quantities[-1].inequality == NOWHERE:
        return int(program.entries[0].quantity)
    return len(model.quantities) - 1


@subkernel
def _solve_relaxation(
    model: FactorableForm, program: LinearProgram, cutoff: float, is_thorough: bool
) -> bool:
    """Minimise the cost, and add tangents for as long as they raise the bound and are cheap."""
    if program.size[0].columns == 0:
        read_solution(model, program)
        return True
    goal = goal_of(model, program)
    q, stalls, size = model.quantities[goal], 0, program.size[0]
    began, end = size.work, size.deadline
    simplex.start(program, q.inequality, 1.0)
    for count in range(_ROUNDS):
        before = iv.lo(q.range)
        if not minimise_quantity(model, program, goal, 1.0):
            return False
        if count == 0 and not is_thorough:
            end = iv.least(size.work + _CHEAP_SECONDS + _ROUNDS_COST * (size.work - began), end)
        read_solution(model, program)
        gap = iv.least(iv.hi(q.range), cutoff) - before
        stalls = 0 if iv.lo(q.range) - before > _WORTH_ANOTHER_ROUND * gap else stalls + 1
        is_enough = iv.lo(model.quantities[-1].range) > cutoff or stalls == _STALLS
        if is_enough or size.work > end or not add_tangents(model, program):
            break
    return True


@subkernel
def _tighten_by_optimisation(model: FactorableForm, program: LinearProgram, dimension: int) -> bool:
    """Minimise and maximise each variable over the relaxation, unless that end was reached."""
    for q in model.quantities:
        q.is_reached = 0
    for i in range(dimension):
        q = model.quantities[i]
        if q.column == NOWHERE or (q.integral and iv.width(q.range) < 2.0):
            continue
        for end in range(2):
            _note_ends_reached(model, program, dimension)
            if not q.is_reached >> end & 1 and simplex.has_time(program):
                simplex.start(program, q.inequality, 1.0 - 2.0 * end)
                if not minimise_quantity(model, program, i, 1.0 - 2.0 * end):
                    return False
    return True


@subkernel
def _note_ends_reached(model: FactorableForm, program: LinearProgram, dimension: int) -> None:
    for i in range(dimension):
        q = model.quantities[i]
        if q.column != NOWHERE:
            share = program.vertex[q.column]
            q.is_reached |= (share < 1e-12) + 2 * (share > 1.0 - 1e-12)


@subkernel
def _note_multipliers(model: FactorableForm, program: LinearProgram, multipliers: Floats) -> None:
    """A constraint on a single operation has become its range, so its reduced cost counts too."""
    for c in range(len(multipliers)):
        q = model.quantities[model.constraints[c]]
        multipliers[c] = (
            0.0 if q.inequality == NOWHERE else program.inequalities[q.inequality].multiplier
        )
        if q.right - q.left == 1:
            summand = model.summands[q.left]
            single = model.quantities[summand.quantity]
            at_limit = iv.least(abs(q.value - iv.lo(q.limits)), abs(q.value - iv.hi(q.limits)))
            if single.op != Op.VARIABLE and at_limit <= 1e-9 * (iv.width(q.range) + abs(q.value)):
                multipliers[c] += iv.midpoint(single.reduced_cost) / iv.midpoint(
                    summand.coefficient
                )


@kernel(inline="always")
def note_point(space: ConstrainedWorkspace, task: Floats, ctol: float) -> None:
    """Round the solution, and note its cost if it is nearly feasible and the best so far."""
    quantities, tape, x = space.model.quantities, space.work.centre_tape, space.work.centre
    for k in range(len(x), len(space.sides)):
        task[POINT + k] = quantities[space.model.sides[k]].value
    for attempt in range(2):  # the middle of the box is tried if the solution is at a pole
        for i in range(len(x)):
            value = middle_of(quantities[i].range) if attempt else quantities[i].value
            task[POINT + i] = value
            x[i] = iv.point(np.rint(value) if quantities[i].integral else value)
        if sweeps.enclose(tape, x).value <= space.constraints.worst:
            task[COST] = _cost_if_feasible(space, ctol)
            break


@subkernel
def _cost_if_feasible(space: ConstrainedWorkspace, ctol: float) -> float:
    tape, constraints = space.work.centre_tape, space.constraints
    for c in range(len(constraints.limits)):
        values, limits = tape[constraints.outputs[c]].value, constraints.limits[c]
        miss = iv.greatest(iv.lo(limits) - iv.hi(values), iv.lo(values) - iv.hi(limits))
        if miss > ctol + 64 * iv.width(values):
            return inf
    return iv.lo(tape[constraints.outputs[-1]].value)


@kernel
def note_hints(space: ConstrainedWorkspace, x: Intervals) -> None:
    """Give each quantity its value at x, the best point known: tangents there cut best."""
    model, tape = space.model, space.work.centre_tape
    sweeps.enclose(tape, x)
    for i in range(len(model.quantities)):
        q = model.quantities[i]
        if q.op == Op.VARIABLE or q.op == OPAQUE:
            q.range = tape[i if q.op == Op.VARIABLE else q.source].value
        else:
            q.range = image_of(model, q)
        q.hint = iv.midpoint(q.range)
