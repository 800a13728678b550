"""The linear relaxation of an integer program, as a HiGHS model that is solved box after box."""

from typing import Any

import attrs
import highspy
import numpy as np
from inputs import mps
from inputs.lines import InputError
from inputs.mps import Floats


@attrs.frozen(eq=False)
class Vertex:
    """An optimum, and the basis from which a nearby program can start."""

    point: Floats
    basis: Any

    def __reduce__(self) -> tuple[Any, ...]:
        """HiGHS's basis does not pickle, but its two lists do."""
        return _unpickled, (self.point, self.basis.col_status, self.basis.row_status)


def _unpickled(point: Floats, columns: list[Any], rows: list[Any]) -> Vertex:
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status, basis.valid, basis.alien = columns, rows, True, False
    return Vertex(point, basis)


class Relaxation:
    """The program without its integrality. Only the bounds of the variables change."""

    def __init__(self, program: mps.Instance) -> None:
        self.columns = np.arange(len(program.costs), dtype=np.int32)
        self.highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")  # it can call an unbounded program infeasible
        count, sign = len(self.columns), 1 if program.sense == "min" else -1
        self.check(highs.addVars(count, np.zeros(count), np.zeros(count)))
        self.check(highs.changeColsCost(count, self.columns, sign * program.costs))
        for row, low, high in zip(
            program.matrix, program.row_lower, program.row_upper, strict=True
        ):
            used = self.columns[row != 0]
            self.check(highs.addRow(low, high, len(used), used, row[used]))

    def solve(self, lower: Floats, upper: Floats, start: Vertex | None) -> Vertex | None:
        """The optimum within a box, or None if the box is infeasible."""
        if (lower > upper).any():
            return None
        highs = self.highs
        self.check(highs.changeColsBounds(len(self.columns), self.columns, lower, upper))
        if start is None:
            highs.clearSolver()
        else:
            highs.setBasis(start.basis)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kInfeasible:
            return None
        if status != highspy.HighsModelStatus.kOptimal:
            verdict = highs.modelStatusToString(status).lower()
            raise InputError(f"bound or rescale the variables, as HiGHS says: {verdict}")
        point = np.minimum(np.maximum(highs.getSolution().col_value, lower), upper)
        return Vertex(point, highs.getBasis())

    def check(self, status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise InputError("bound or rescale the variables, as HiGHS refuses these numbers")
