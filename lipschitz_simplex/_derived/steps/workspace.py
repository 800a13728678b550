"""The scratch arrays in which the kernels examine one region. They are never saved or sent."""

from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Integers
from lipschitz_simplex._derived.graph.tape import Tape
from lipschitz_simplex._derived.intervals.arithmetic import (
    Intervals,
    intervals,
)
from lipschitz_simplex._derived.steps.quadratic import (
    Quadratic,
)
from lipschitz_simplex._derived.steps.sequence import ALWAYS_VALID
from lipschitz_simplex._derived.steps.tables import Tables
from lipschitz_simplex._domain import Domain


class Workspace(NamedTuple):
    """Allocated once, so that no kernel allocates."""

    steps: Integers  # what `examine_boxes` is to do, from `sequence.steps_for`
    domain: Intervals
    box: Intervals  # the region, if it is a box
    vertices: Intervals  # the region, if it is a simplex
    tape: Tape  # enclosures over the region
    gradient: Intervals
    centre: Intervals  # a point of the region
    centre_tape: Tape  # enclosures at that point
    centre_gradient: Intervals
    tangents: Intervals  # a row for each node, a column for each direction
    model: Quadratic
    tables: Tables

    @staticmethod
    def allocate(
        tape: Tape, domain: Domain, tables: Tables | None = None, steps: Integers = ALWAYS_VALID
    ) -> "Workspace":
        whole = intervals(domain.lower, domain.upper)
        directions = len(whole) if domain.simplices is None else domain.simplices.shape[1]
        return Workspace(
            steps=steps,
            domain=whole,
            box=whole.copy(),
            vertices=np.zeros((directions, len(whole)), dtype=np.complex128),
            tape=tape.copy(),
            gradient=np.zeros_like(whole),
            centre=np.zeros_like(whole),
            centre_tape=tape.copy(),
            centre_gradient=np.zeros_like(whole),
            tangents=np.zeros((len(tape), directions), dtype=np.complex128),
            model=Quadratic.empty(directions),
            tables=tables or Tables.none(),
        )
