"""The relaxation of opaque quantities: the mean-value form, as a pair of parallel planes."""

from math import inf

from lipschitz_simplex._boxes.bound.inequalities import add_term, close_inequality, open_inequality
from lipschitz_simplex._boxes.model.quantities import NOWHERE, OPAQUE, FactorableForm
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace, enclose_centre
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.interval import ONE, ZERO
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel, subkernel


@kernel
def enclose_slopes(work: Workspace) -> Regularity:
    """Enclose each node over `work.box`, and its gradient in `work.tangents`."""
    regularity = sweeps.enclose(work.tape, work.box)
    sweeps.differentiate(work.tape, work.gradient)
    for i in range(len(work.box)):
        work.tangents[i, i] = ONE
    sweeps.push_tangents(work.tape, work.tangents, len(work.box))
    return regularity


@kernel(inline="always")
def relax_opaque(model: FactorableForm, program: LinearProgram, work: Workspace) -> None:
    """`work.box` must hold the ranges of the variables."""
    count = 0
    for q in model.quantities:
        count += q.op == OPAQUE and q.column != NOWHERE
    if count and enclose_slopes(work) < Regularity.SINGULAR:
        enclose_centre(work)
        for i in range(len(model.quantities)):
            if model.quantities[i].op == OPAQUE and model.quantities[i].column != NOWHERE:
                _add_mean_value_form(model, program, work, i)


@subkernel
def _add_mean_value_form(
    model: FactorableForm, program: LinearProgram, work: Workspace, i: int
) -> None:
    """f(x) - m'x lies in f(c) - m'c + (G - m)'(X - c), where m is the middle of the gradient G."""
    source = model.quantities[i].source
    slopes, rest = work.tangents[source], work.centre_tape[source].value
    for j in range(len(work.box)):
        if not iv.magnitude(slopes[j]) < inf:
            return
        middle = iv.point(iv.midpoint(slopes[j]))
        rest = sweeps.add_product(
            rest, iv.subtract(slopes[j], middle), iv.subtract(work.box[j], work.centre[j])
        )
        rest = sweeps.add_product(rest, iv.point(-iv.midpoint(slopes[j])), work.centre[j])
    open_inequality(program, rest)
    add_term(model, program, i, ONE)
    for j in range(len(work.box)):
        if slopes[j] != ZERO:
            add_term(model, program, j, iv.point(-iv.midpoint(slopes[j])))
    close_inequality(model, program)
