"""Derive finite bounds where none were given, from the constraints and the cost of a solution."""

import math

import numpy as np

from lipschitz_simplex._boxes.bound.inequalities import begin_program
from lipschitz_simplex._boxes.bound.relaxation import add_tangent, relax_operations
from lipschitz_simplex._boxes.bound.safe_bound import combine_inequalities, is_contradiction
from lipschitz_simplex._boxes.contract.propagation import is_binary
from lipschitz_simplex._boxes.examine.constrained import narrow_box, reset_ranges
from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE, OPAQUE, FactorableForm
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.points.newton import LARGEST
from lipschitz_simplex._boxes.solvers.simplex_method import INFEASIBLE, LinearProgram, solve, start
from lipschitz_simplex._boxes.workspace.constrained import ConstrainedWorkspace
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.interval import Intervals
from lipschitz_simplex._expression.operations import Op
from lipschitz_simplex._jit import kernel, subkernel

_SECONDS = 0.4  # of work on linear programs


def is_closed(box: Intervals) -> bool:
    return bool((abs(box.view(np.float64)) < LARGEST).all())


def narrowed(system: System, box: Intervals, incumbent: float) -> Intervals | None:
    """A box with every feasible point that costs at most `incumbent`; None if there is none."""
    space = ConstrainedWorkspace.allocate(system, box)
    reset_ranges(space.model, box, incumbent)
    ranges, was_open = space.model.quantities["range"], math.inf
    while narrow_box(space, False):
        still = int(np.isinf([ranges.real, ranges.imag]).sum())
        if is_closed(space.work.box) or still == was_open or not _has_time(space):
            return space.work.box.copy()
        was_open = still
        if not (_close_by_duality(space, False) and _close_by_duality(space, True)):
            break
    return None


def _has_time(space: ConstrainedWorkspace) -> bool:
    return space.program.is_dense and space.program.size["work"][0] < _SECONDS


def _close_by_duality(space: ConstrainedWorkspace, with_planes: bool) -> bool:
    """Bound open quantities by the linear relaxation. False if that has no point.

    Inexact multipliers leave small reduced costs on open quantities, so each shows only that
    |z| <= size + t / 2, where t is the largest |z| among those. If all of those have such a proof,
    then t <= 2 * size. Without the planes of the operations, fewer quantities are drawn in.
    """
    if not relax_box(space, with_planes):
        return False
    quantities = space.model.quantities
    ranges = quantities["range"]
    is_open = np.isinf(ranges.imag - ranges.real) & (quantities["op"] != LINEAR)
    proofs = {}
    for i in np.flatnonzero(is_open & (quantities["inequality"] != NOWHERE)).tolist():
        ends = [
            _limit(space, i, sign, end) for sign, end in ((1, ranges[i].real), (-1, ranges[i].imag))
        ]
        proofs[i] = max(size for size, _ in ends), ends[0][1] | ends[1][1]
    closed = {i for i, (size, _) in proofs.items() if size < LARGEST}
    while unsupported := {i for i in closed if not proofs[i][1] <= closed}:
        closed -= unsupported
    for i in closed:
        reach = 2 * max(proofs[j][0] for j in closed)
        ranges[i] = complex(max(ranges[i].real, -reach), min(ranges[i].imag, reach))
    return True


def _limit(space: ConstrainedWorkspace, i: int, sign: int, end: float) -> tuple[float, set[int]]:
    """The size for one end of a quantity, and the open quantities that its proof rests on."""
    if math.isfinite(end):
        return abs(end), set()
    if not _has_time(space):
        return math.inf, set()
    size = abs(_weigh_inequalities(space.model, space.program, i, float(sign)))
    reduced, ranges = space.model.quantities["reduced_cost"], space.model.quantities["range"]
    rests_on, weight = set(), 0.0
    for j in np.flatnonzero(reduced).tolist():
        d, z = complex(reduced[j]), complex(ranges[j])
        ends = [z.real] * (d.imag > 0) + [z.imag] * (d.real < 0)  # where d * z may be least
        if (farthest := max(map(abs, ends))) < math.inf:
            size += max(-d.real, d.imag) * farthest
        else:
            rests_on.add(j)
            weight += max(-d.real, d.imag)
    return 1.001 * size + 1e-300 if weight < 0.49 else math.inf, rests_on  # room for rounding


@kernel
def relax_box(space: ConstrainedWorkspace, with_planes: bool) -> bool:
    """Write the relaxation for the present ranges. False if it is proved to have no point."""
    model, program = space.model, space.program
    begin_program(model, program)
    if with_planes:
        relax_operations(model, program)
        _add_far_tangents(model, program)
    if program.size[0].columns == 0:
        return True
    start(program, 0, 1.0)  # any goal will do
    return not (solve(program, 0, 1.0) == INFEASIBLE and is_contradiction(model, program))


@subkernel
def _add_far_tangents(model: FactorableForm, program: LinearProgram) -> None:
    """Steep tangents, by which a convex function outgrows the other terms of a sum."""
    for i in range(len(model.quantities)):
        q = model.quantities[i]
        if q.column != NOWHERE and q.op != Op.VARIABLE and q.op != OPAQUE and not is_binary(q.op):
            operand = model.quantities[q.left].range
            for at in -1e3, -1e1, 1e1, 1e3:
                if iv.lo(operand) < at < iv.hi(operand) and iv.width(operand) == math.inf:
                    for side in 1.0, -1.0:
                        add_tangent(model, program, i, at, side)


@kernel
def _weigh_inequalities(
    model: FactorableForm, program: LinearProgram, i: int, sign: float
) -> float:
    """A number b with sign * z[i] >= b + d'z, for the reduced costs d left in the quantities."""
    goal = model.quantities[i].inequality
    start(program, goal, sign)
    solve(program, goal, sign)
    return iv.lo(combine_inequalities(model, program, goal, sign))
