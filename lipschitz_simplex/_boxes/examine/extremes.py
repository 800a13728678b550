"""The kernels with which `open_bounds` asks how far the relaxation lets a quantity go."""

from math import inf

from lipschitz_simplex._boxes.bound.inequalities import begin_program
from lipschitz_simplex._boxes.bound.relaxation import add_tangent, relax_operations
from lipschitz_simplex._boxes.bound.safe_bound import combine_rows, safe_bound
from lipschitz_simplex._boxes.contract.propagation import is_binary
from lipschitz_simplex._boxes.model.quantities import LINEAR, NOWHERE, Model
from lipschitz_simplex._boxes.workspace.constrained import Room
from lipschitz_simplex._boxes.workspace.simplex_method import INFEASIBLE, Program, solve, start
from lipschitz_simplex._expression.graph.nodes import Op
from lipschitz_simplex._expression.intervals.arithmetic import hi, lo, width
from lipschitz_simplex._jit import kernel, subkernel


@kernel
def relax_box(room: Room, with_planes: bool) -> bool:
    """Write the relaxation for the present ranges. False if it is proved to have no point."""
    model, program = room.model, room.program
    begin_program(model, program)
    if with_planes:
        relax_operations(model, program)
        _add_far_tangents(model, program)
    if program.size[0].columns == 0:
        return True
    goal = model.quantities[program.entries[0].quantity].row  # any will do
    start(program, goal, 1.0)
    return not (
        solve(program, goal, 1.0) == INFEASIBLE and safe_bound(model, program, goal, 0.0) > 0
    )


@subkernel
def _add_far_tangents(model: Model, program: Program) -> None:
    """Steep tangents, by which a convex function outgrows the other terms of a sum."""
    for i in range(len(model.quantities)):
        q = model.quantities[i]
        if q.column != NOWHERE and Op.SQUARE <= q.op < LINEAR and not is_binary(q.op):
            operand = model.quantities[q.left].range
            for at in -1e3, -1e1, 1e1, 1e3:
                if lo(operand) < at < hi(operand) and width(operand) == inf:
                    for side in 1.0, -1.0:
                        add_tangent(model, program, i, at, side)


@kernel
def weigh_rows(model: Model, program: Program, i: int, sign: float) -> float:
    """A number b with sign * z[i] >= b + d'z, for the reduced costs d left in the quantities."""
    goal = model.quantities[i].row
    start(program, goal, sign)
    solve(program, goal, sign)
    return lo(combine_rows(model, program, goal, sign))
