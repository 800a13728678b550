"""Examine the boxes of a function without constraints: cheap steps first, until one settles it.

Precondition: every point of the domain is feasible.
"""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound import mean_value, pieces, taylor
from lipschitz_simplex._boxes.contract import hc4, monotonicity, stationarity
from lipschitz_simplex._boxes.model import tables
from lipschitz_simplex._boxes.split import bisection
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    SPLIT,
    load_box,
    note_point,
    note_range,
    store_box,
)
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace, enclose_centre
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import cases, sweeps
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel

_PASSES = 4
_WORTH_ANOTHER_PASS = 0.5  # the factor by which a side must have shrunk


@kernel
def examine_boxes(work: Workspace, tasks: Floats, incumbent: float, cutoff: float) -> None:
    """Fill in each task: contract its box, bound its cost, find a point, choose a side to split."""
    for k in range(len(tasks)):
        task = tasks[k]
        task[COST], passes = inf, 0
        load_box(work.box, task)
        while True:
            regularity, is_left = _enclose(work, task, incumbent, cutoff)
            at_centre = Regularity.UNDEFINED
            if not is_left:
                task[BOUND] = inf
            elif task[BOUND] <= cutoff:
                regularity, at_centre = _use_derivatives(work, task, regularity, incumbent, cutoff)
            shrank, passes = store_box(work.box, task) <= _WORTH_ANOTHER_PASS, passes + 1
            _choose_side(work, task, regularity, at_centre, cutoff)
            if task[BOUND] > cutoff or not shrank or (passes >= _PASSES and task[SPLIT] >= 0):
                break


@kernel(inline="always")
def _enclose(
    work: Workspace, task: Floats, incumbent: float, cutoff: float
) -> tuple[Regularity, bool]:
    """Enclose the cost, cut off what cannot beat the incumbent, and enclose what is left."""
    tape, box, regularity, is_left = work.tape, work.box, Regularity.UNDEFINED, True
    for is_last in False, True:
        regularity = tables.enclose_with_tables(tape, box, work.tables)
        if regularity >= Regularity.JUMP:
            cases.tighten_by_cases(tape, work.cases[0], work.cases[1])
        note_range(task, sweeps.result(tape))
        may_cut = regularity <= Regularity.SINGULAR and incumbent < iv.hi(sweeps.result(tape))
        if is_last or task[BOUND] > cutoff or not may_cut:
            break
        is_left = hc4.keep_below(tape, box, incumbent)
        is_left = is_left and tables.keep_matching_cells(tape, box, work.tables)
        if not is_left:
            break
    return regularity, is_left


@kernel(inline="always")
def _use_derivatives(
    work: Workspace, task: Floats, regularity: Regularity, incumbent: float, cutoff: float
) -> tuple[Regularity, Regularity]:
    """The steps that the regularity on the box allows. Return it, and that at the centre."""
    tape, box = work.tape, work.box
    sweeps.differentiate(tape, work.gradient)
    if regularity <= Regularity.CLIPPED and not monotonicity.keep_downhill(
        box, work.gradient, work.domain, regularity < Regularity.STEEP
    ):
        task[BOUND] = inf
        return regularity, Regularity.UNDEFINED
    at_centre = enclose_centre(work)
    note_point(task, work.centre, sweeps.result(work.centre_tape), at_centre.value, incumbent)
    if regularity <= Regularity.JUMP:
        costs, is_steep = mean_value.mean_value_form(work)
        note_range(task, costs)
        if is_steep and regularity < Regularity.STEEP:  # by overflow
            regularity = Regularity.STEEP
    if task[BOUND] <= cutoff and regularity == Regularity.JUMP:
        scratch = work.centre_gradient
        note_range(task, pieces.piecewise_form(tape, box, work.centre_tape, work.centre, scratch))
    elif task[BOUND] <= cutoff and regularity == Regularity.SMOOTH:
        _use_second_derivatives(work, task)
    return regularity, at_centre


@kernel(inline="always")
def _use_second_derivatives(work: Workspace, task: Floats) -> None:
    taylor.taylor_model(work)
    if stationarity.keep_stationary(work.box, work.centre, work.tangents, work.model, work.domain):
        at_centre = sweeps.result(work.centre_tape)
        note_range(task, taylor.second_order_form(work.model, at_centre, len(work.box)))
    else:
        task[BOUND] = inf


@kernel(inline="always")
def _choose_side(
    work: Workspace, task: Floats, regularity: Regularity, at_centre: Regularity, cutoff: float
) -> None:
    box, gradient, on_section = work.box, work.gradient, work.centre_gradient
    costs = sweeps.result(work.tape)
    rounding = iv.width(sweeps.result(work.centre_tape)) if at_centre < Regularity.JUMP else 0.0
    if regularity >= Regularity.JUMP and task[BOUND] <= cutoff:
        bisection.cross_section(box, gradient, on_section)
        sweeps.enclose(work.tape, on_section)
        sweeps.differentiate(work.tape, on_section)
    bisection.choose_side(
        task, box, work.domain, costs, gradient, on_section, regularity.value, rounding, cutoff
    )
