"""Mixed-integer linear programs, by linear relaxation (Land and Doig, with Dakin's branching).

It needs highspy, which is the project's `lp` extra.

Usage: python examples/integer_program.py [FILE] [--json] [solver options]
"""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

import command
import numpy as np
from inputs import mps
from inputs.lines import InputError
from inputs.mps import Floats
from linear_relaxation import Relaxation, Vertex

import bbtemplate as bb

Values = dict[str, float]


class Box(NamedTuple):
    lower: Floats
    upper: Floats


class IntegerProgram(bb.Problem[Box, Values]):
    """Solve a mixed-integer linear program from an MPS file. The solution names the variables."""

    def __init__(self, program: mps.Instance) -> None:
        self.program = program
        self.sense = program.sense

    @bb.per_process
    def relaxation(self) -> Relaxation:
        """The solver's model does not pickle, so each process builds its own."""
        return Relaxation(self.program)

    @bb.per_task
    def optimum(self, box: Box, parent: Vertex | None) -> Vertex | None:
        """One linear program serves all rules. It starts from the parent's, a few pivots away."""
        self.spend("linear_programs")
        return self.relaxation.solve(box.lower, box.upper, start=parent)

    def roots(self) -> Iterator[Box]:
        yield Box(self.program.lower, self.program.upper)

    def bound(self, box: Box) -> float:
        if (vertex := self.optimum(box)) is None:
            return math.inf if self.sense == "min" else -math.inf
        return float(self.program.costs @ vertex.point + self.program.offset)

    def branch(self, box: Box) -> Iterator[Box]:
        """Split at the most fractional variable: x <= floor or x >= ceiling."""
        point = self.point(box)
        fractions = abs(point - self.rounded(point))
        j = fractions.argmax()
        # Nearly whole is not enough: a large coefficient can make the rounded point infeasible.
        if fractions[j] < 1e-12 and self.program.is_feasible(self.rounded(point)):
            return
        if fractions[j] == 0:
            raise InputError("the relaxation's optimum violates a constraint; rescale the program")
        lower, upper = box.lower.copy(), box.upper.copy()
        upper[j], lower[j] = math.floor(point[j]), math.ceil(point[j])
        yield Box(box.lower, upper)
        yield Box(lower, box.upper)

    def candidate(self, box: Box) -> tuple[float, Values] | None:
        """The relaxation's optimum, rounded, if that is feasible."""
        x = self.rounded(self.point(box))
        if not self.program.is_feasible(x):
            return None
        value = float(self.program.costs @ x + self.program.offset)
        return value, dict(zip(self.program.names, x.tolist(), strict=True))

    def point(self, box: Box) -> Floats:
        vertex = self.optimum(box)
        assert vertex is not None  # a box without one is never branched or asked for a candidate
        return vertex.point

    def rounded(self, point: Floats) -> Floats:
        return np.where(self.program.is_integer, point.round(), point) + 0.0  # no -0.0


if __name__ == "__main__":
    # A box is left at its best point, so the runners-up in it are never seen.
    sys.exit(command.run(IntegerProgram, mps.read, mps.generate, omit=("keep", "within")))
