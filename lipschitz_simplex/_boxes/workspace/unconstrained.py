"""The scratch arrays in which the kernels examine one box. They are never saved or sent."""

from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Integers
from lipschitz_simplex._boxes.workspace.quadratic import (
    Quadratic,
)
from lipschitz_simplex._boxes.workspace.sequence import ALWAYS_VALID
from lipschitz_simplex._boxes.workspace.tables import Tables
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.tape import Tape
from lipschitz_simplex._expression.intervals.arithmetic import (
    Intervals,
    intervals,
)


class Workspace(NamedTuple):
    """Allocated once, so that no kernel allocates."""

    steps: Integers  # what `examine_boxes` is to do, from `sequence.steps_for`
    domain: Intervals
    box: Intervals
    tape: Tape  # enclosures over the box
    gradient: Intervals
    centre: Intervals  # a point of the box
    centre_tape: Tape  # enclosures at that point
    centre_gradient: Intervals
    tangents: Intervals  # a row for each node, a column for each variable
    cases: Intervals  # two rows, with a column for each node
    model: Quadratic
    tables: Tables

    @staticmethod
    def allocate(
        tape: Tape, domain: Domain, tables: Tables | None = None, steps: Integers = ALWAYS_VALID
    ) -> "Workspace":
        whole = intervals(domain.lower, domain.upper)
        return Workspace(
            steps=steps,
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
