"""The arrays in which the kernels examine a box. They are never saved or sent."""

import sys
from typing import NamedTuple

import numpy as np

from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.model.lifting import lift
from lipschitz_simplex._boxes.model.poles import Poles
from lipschitz_simplex._boxes.model.quantities import LINEAR, OPAQUE, FactorableForm
from lipschitz_simplex._boxes.model.system import System
from lipschitz_simplex._boxes.solvers.simplex_method import LinearProgram
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.interval import ENTIRE, Intervals
from lipschitz_simplex._expression.operations import Regularity

_INEQUALITIES_PER_QUANTITY = 32
_MOST_FOR_A_HESSIAN = 200  # variables: beyond that, the Lagrangian's bound may take seconds


class Constraints(NamedTuple):
    """The constraints, as the steps that read the tape see them."""

    outputs: Integers  # where each is on the tape, and last the cost
    limits: Intervals
    involves: Flags
    places: Integers  # where the multiplier of each is on the tape
    multipliers: Floats
    worst: int  # the worst regularity at which a point may be feasible
    pause: Integers  # of the Lagrangian's bound: how many boxes are left of it, and its length


class ConstrainedWorkspace(NamedTuple):
    """Allocated once, so that no kernel allocates."""

    model: FactorableForm
    program: LinearProgram
    constraints: Constraints
    work: Workspace  # the box, and the tape with its derivatives
    sides: Intervals  # of a task: the box, then the ranges of some sums

    @staticmethod
    def allocate(system: System, box: Intervals) -> "ConstrainedWorkspace":
        absorbers = Poles.of(system, box).absorbers
        model = lift(system, box, absorbers)
        quantities = model.quantities
        is_linear = quantities["op"] == LINEAR
        lengths = np.where(is_linear, quantities["right"] - quantities["left"], 1)
        operations = quantities[~is_linear]
        per_inequality = 1 + lengths[operations["left"]] + lengths[operations["right"]]
        per_inequality[operations["op"] == OPAQUE] = 1 + len(box)
        inequalities = len(quantities) + _INEQUALITIES_PER_QUANTITY * len(operations)
        entries = int(lengths.sum() + _INEQUALITIES_PER_QUANTITY * per_inequality.sum())
        multipliers = np.zeros(len(system.results))
        return ConstrainedWorkspace(
            model,
            LinearProgram.allocate(len(operations), inequalities, entries),
            Constraints(
                outputs=system.outputs,
                limits=system.limits,
                involves=system.involves,
                places=system.multipliers,
                multipliers=multipliers,
                worst=int(Regularity.SINGULAR if absorbers else Regularity.JUMP),
                pause=np.array([0 if len(box) <= _MOST_FOR_A_HESSIAN else sys.maxsize, 0]),
            ),
            Workspace.allocate(system.tape, Domain(box.real, box.imag)),
            np.append(box, np.full(len(model.sides) - len(box), ENTIRE)),
        )

    def sides_of(self, boxes: Intervals) -> Intervals:
        """A box, or several, followed by the sides of the sums, of which nothing is known yet."""
        sides = np.full((*boxes.shape[:-1], len(self.sides)), ENTIRE)
        sides[..., : boxes.shape[-1]] = boxes
        return sides

    def note_widths(self) -> None:
        """Take the present ranges as those of the root."""
        ranges = self.model.quantities["range"]
        with np.errstate(all="ignore"):
            self.model.quantities["first_width"] = abs(ranges.imag - ranges.real)
