"""The integer programming example, compared with the same rules using SciPy's `linprog`.

The example keeps one model in HiGHS, and starts each linear program (LP) from its parent's
answer.
"""

import math
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from report import print_table, timed
from scipy.optimize import linprog

import bbtemplate as bb

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from inputs import mps
from integer_program import Box, IntegerProgram
from linear_relaxation import Vertex


class ColdStarts(IntegerProgram):
    """For the generated programs, which maximise under upper limits alone."""

    @bb.per_task
    def optimum(self, box: Box) -> Vertex | None:
        program, bounds = self.program, np.column_stack(box)
        options = {"presolve": False}
        lp = linprog(
            -program.costs, program.matrix, program.row_upper, bounds=bounds, options=options
        )
        return Vertex(lp.x.clip(*box), None) if lp.success else None


def row(size: tuple[int, int]) -> list[Any]:
    program, rates, programs = mps.generate(*size), [], math.nan
    for kind in (ColdStarts, IntegerProgram):
        seconds, result = timed(partial(bb.solve, kind(program), node_limit=500))
        rates.append(result.stats.nodes / seconds)
        programs = result.stats.counts.get("linear_programs", 0) / result.stats.nodes
    cold, warm = rates
    return [*size, f"{cold:,.0f}", f"{warm:,.0f}", f"{warm / cold:.1f}x", f"{programs:g}"]


if __name__ == "__main__":
    header = ["variables", "rows", "tasks/s, `linprog`", "warm-started", "faster by", "LPs a task"]
    print_table(header, map(row, [(15, 5), (30, 5), (40, 15), (80, 30)]))
