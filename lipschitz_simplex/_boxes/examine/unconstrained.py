"""Examine boxes: apply the workspace's steps to each, until one of them settles the matter."""

from math import inf

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.bound.centre import enclose_centre, note_point
from lipschitz_simplex._boxes.bound.mean_value import mean_value_form
from lipschitz_simplex._boxes.bound.pieces import piecewise_form
from lipschitz_simplex._boxes.bound.taylor import second_order_form, taylor_model
from lipschitz_simplex._boxes.contract.hc4 import keep_below
from lipschitz_simplex._boxes.contract.monotonicity import keep_downhill
from lipschitz_simplex._boxes.contract.stationarity import keep_stationary
from lipschitz_simplex._boxes.split.bisection import (
    cross_section,
    is_resolved,
    side_at_a_jump,
    side_to_split,
)
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    SPLIT,
    load_box,
    note_range,
    store_box,
)
from lipschitz_simplex._boxes.workspace.sequence import Step
from lipschitz_simplex._boxes.workspace.tables import enclose_with_tables, keep_matching_cells
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._expression.intervals.arithmetic import (
    hi,
    width,
)
from lipschitz_simplex._expression.intervals.cases import tighten_by_cases
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.intervals.sweeps import (
    differentiate,
    enclose,
    result,
)
from lipschitz_simplex._jit import kernel

_PASSES = 4
_WORTH_ANOTHER_PASS = 0.5  # the factor by which a side must have shrunk


@kernel
def examine_boxes(work: Workspace, tasks: Floats, incumbent: float, cutoff: float) -> None:
    """Fill in each task: contract its box, bound its cost, find a point, choose a side to split."""
    box = work.box
    for row in range(len(tasks)):
        task = tasks[row]
        task[COST], passes = inf, 0
        load_box(box, task)
        while True:
            regularity, at_centre = _apply_steps(work, task, incumbent, cutoff)
            shrank, passes = store_box(box, task) <= _WORTH_ANOTHER_PASS, passes + 1
            rounding = width(result(work.centre_tape)) if at_centre < Regularity.JUMP else 0.0
            if is_resolved(task, rounding):
                task[SPLIT] = INDIVISIBLE
            elif regularity >= Regularity.JUMP:
                task[SPLIT] = _split_at_a_jump(work, cutoff - task[BOUND])
            else:
                task[SPLIT] = side_to_split(box, work.gradient, work.domain, result(work.tape))
            if task[BOUND] > cutoff or not shrank or (passes >= _PASSES and task[SPLIT] >= 0):
                break


@kernel(inline="always")
def _split_at_a_jump(work: Workspace, gap: float) -> int:
    scratch = work.centre_gradient
    if gap >= 0.0:  # or the box is about to be dropped
        cross_section(work.box, work.gradient, scratch)
        enclose(work.tape, scratch)
        differentiate(work.tape, scratch)
    return side_at_a_jump(work.box, work.gradient, scratch, work.domain, gap)


@kernel(inline="always")
def _apply_steps(
    work: Workspace, task: Floats, incumbent: float, cutoff: float
) -> tuple[Regularity, Regularity]:
    """One pass over `work.box`. Return the regularity on it, and that at its centre."""
    tape, box, model, tables = work.tape, work.box, work.model, work.tables
    regularity = at_centre = Regularity.UNDEFINED
    is_enclosed, is_left = False, True
    for k in range(len(work.steps)):
        if not is_enclosed:
            regularity, is_enclosed = enclose_with_tables(tape, box, tables), True
            if regularity >= Regularity.JUMP:
                tighten_by_cases(tape, work.cases[0], work.cases[1])
            note_range(task, result(tape))
        if task[BOUND] > cutoff or not is_left:
            break
        step, worst = work.steps[k, 0], work.steps[k, 1]
        if regularity > worst:
            continue
        if step == Step.PROPAGATION and incumbent < hi(result(tape)):
            is_left = keep_below(tape, box, incumbent) and keep_matching_cells(tape, box, tables)
            is_enclosed = not is_left
        elif step == Step.GRADIENT:
            differentiate(tape, work.gradient)
        elif step == Step.MONOTONICITY:
            is_left = keep_downhill(box, work.gradient, work.domain, regularity < Regularity.STEEP)
        elif step == Step.CENTRE:
            at_centre = enclose_centre(work)
        elif step == Step.CANDIDATE:
            note_point(task, work.centre, result(work.centre_tape), at_centre.value, incumbent)
        elif step == Step.MEAN_VALUE:
            costs, is_steep = mean_value_form(work)
            note_range(task, costs)
            if is_steep and regularity < Regularity.STEEP:  # by overflow
                regularity = Regularity.STEEP
        elif step == Step.PIECES and regularity == Regularity.JUMP:
            scratch = work.centre_gradient
            note_range(task, piecewise_form(tape, box, work.centre_tape, work.centre, scratch))
        elif step == Step.TAYLOR_MODEL:
            taylor_model(work)
        elif step == Step.STATIONARITY:
            is_left = keep_stationary(box, work.centre, work.tangents, model, work.domain)
        elif step == Step.SECOND_ORDER:
            note_range(task, second_order_form(model, result(work.centre_tape), len(box)))
    if not is_left:
        task[BOUND] = inf
    return regularity, at_centre
