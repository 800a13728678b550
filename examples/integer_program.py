"""Mixed-integer linear programs, by linear relaxation (Land and Doig, with Dakin's branching).

Usage: python examples/integer_program.py [FILE] [--json] [solver options]
"""

import math
import sys
from collections.abc import Iterator

import attrs
import command
import numpy as np
from inputs import mps
from inputs.lines import InputError
from inputs.mps import Floats
from scipy.optimize import linprog

import bbtemplate as bb

Values = dict[str, float]


@attrs.frozen(eq=False)
class Task:
    """A box. All rules need the optimum of its relaxation, so that is found once and kept."""

    lower: Floats
    upper: Floats
    point: Floats


class IntegerProgram(bb.Problem[Task, Values]):
    """Solve a mixed-integer linear program from an MPS file. The solution names the variables."""

    def __init__(self, program: mps.Instance) -> None:
        self.program = program
        self.sense = program.sense
        # linprog minimises, subject to rows @ x <= limits.
        self.costs = program.costs if program.sense == "min" else -program.costs
        limits = np.concatenate([program.row_upper, -program.row_lower])
        self.rows = np.concatenate([program.matrix, -program.matrix])[limits < math.inf]
        self.limits = limits[limits < math.inf]

    def roots(self) -> Iterator[Task]:
        yield from self.relax(self.program.lower, self.program.upper)

    def bound(self, task: Task) -> float:
        return float(self.program.costs @ task.point + self.program.offset)

    def branch(self, task: Task) -> Iterator[Task]:
        """Split at the most fractional variable: x <= floor or x >= ceiling."""
        fractions = abs(task.point - self.rounded(task))
        j = fractions.argmax()
        # Nearly whole is not enough: a large coefficient can make the rounded point infeasible.
        if fractions[j] < 1e-12 and self.candidate(task):
            return
        if fractions[j] == 0:
            raise InputError("linprog's optimum violates a constraint; rescale the program")
        lower, upper = task.lower.copy(), task.upper.copy()
        upper[j], lower[j] = math.floor(task.point[j]), math.ceil(task.point[j])
        yield from self.relax(task.lower, upper)
        yield from self.relax(lower, task.upper)

    def candidate(self, task: Task) -> tuple[float, Values] | None:
        """The relaxation's optimum, rounded, if that is feasible."""
        solution = dict(zip(self.program.names, self.rounded(task).tolist(), strict=True))
        value = self.program.evaluate(solution)
        return None if value is None else (value, solution)

    def rounded(self, task: Task) -> Floats:
        return np.where(self.program.is_integer, task.point.round(), task.point) + 0.0  # no -0.0

    def relax(self, lower: Floats, upper: Floats) -> Iterator[Task]:
        """The task for a box, unless even its relaxation is infeasible."""
        box = np.column_stack([lower, upper])
        # Presolve can call an unbounded program infeasible.
        lp = linprog(self.costs, self.rows, self.limits, bounds=box, options={"presolve": False})
        if lp.success:
            yield Task(lower, upper, lp.x.clip(lower, upper))
        elif not lp.message.startswith("The problem is infeasible"):
            raise InputError(f"bound or rescale the variables, as linprog says: {lp.message}")


if __name__ == "__main__":
    # A box is left at its best point, so the runners-up in it are never seen.
    sys.exit(command.run(IntegerProgram, mps.read, mps.generate, omit=("keep", "within")))
