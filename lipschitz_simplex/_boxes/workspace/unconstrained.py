"""The scratch arrays in which the kernels examine one box. They are never saved or sent."""

from math import inf
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._boxes.model.tables import Tables
from lipschitz_simplex._boxes.solvers.quadratic import Quadratic
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression import interval as iv
from lipschitz_simplex._expression.enclosures import sweeps
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.interval import Interval, Intervals
from lipschitz_simplex._expression.operations import Regularity
from lipschitz_simplex._jit import kernel, subkernel


class Workspace(NamedTuple):
    """Allocated once, so that no kernel allocates."""

    domain: Intervals
    box: Intervals
    tape: Tape  # enclosures over the box
    gradient: Intervals
    centre: Intervals  # a point of the box
    centre_tape: Tape  # enclosures at that point
    centre_gradient: Intervals
    tangents: Intervals  # for each node and each variable
    cases: Intervals  # two for each node
    model: Quadratic
    tables: Tables

    @staticmethod
    def allocate(tape: Tape, domain: Domain, tables: Tables | None = None) -> "Workspace":
        whole = iv.intervals(domain.lower, domain.upper)
        return Workspace(
            domain=whole,
            box=whole.copy(),
            tape=tape.copy(),
            gradient=np.zeros_like(whole),
            centre=np.zeros_like(whole),
            centre_tape=tape.copy(),
            centre_gradient=np.zeros_like(whole),
            tangents=np.zeros((len(tape), len(whole)), dtype=np.complex128),
            cases=np.zeros((2, len(tape)), dtype=np.complex128),
            model=Quadratic.empty(len(whole)),
            tables=tables or Tables.none(),
        )


@kernel(inline="always")
def enclose_centre(work: Workspace) -> Regularity:
    """Put the middle of the box in `centre`, and enclose the cost there."""
    for i in range(len(work.box)):
        work.centre[i] = iv.point(middle_of(work.box[i]))
    return sweeps.enclose(work.centre_tape, work.centre)


@subkernel
def middle_of(side: Interval) -> float:
    """That of a half-line is its point nearest to zero."""
    if iv.width(side) < inf:
        return iv.midpoint(side)
    return iv.least(iv.greatest(0.0, iv.lo(side)), iv.hi(side))
