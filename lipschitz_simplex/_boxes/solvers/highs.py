"""The same linear programs as those of `simplex_method`, solved by HiGHS.

It is faster where they are large, and can look for a solution whose integers are whole. Nothing
that it returns is trusted: see `safe_bound`.
"""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from lipschitz_simplex._arrays import Flags, Floats
from lipschitz_simplex._boxes.solvers.simplex_method import (
    INFEASIBLE,
    SOLVED,
    UNFINISHED,
    LinearProgram,
)

_OPTIONS = {
    "output_flag": False,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class SparseSolver:
    """Minimises the inequality `goal`. `check` is called often, and may raise to end the work.

    Column j is passed as `units[j]` times its value, so that an integer can keep its whole steps.
    """

    def __init__(
        self, program: LinearProgram, goal: int, units: Floats, check: Callable[[], object]
    ) -> None:
        self._program, self._goal, self._units, self._check = program, goal, units, check
        self._passed = columns = len(units)  # the inequalities that HiGHS knows
        self._error: BaseException | None = None
        self._highs = highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        costs = self._matrix(goal, goal + 1).toarray()[0] - program.tilt[:columns] / units
        highs.addVars(columns, np.zeros(columns), units)
        highs.changeColsCost(columns, np.arange(columns, dtype=np.int32), costs)

    def solve(self) -> int:
        """As `simplex_method.solve`. It goes on from its last basis, with any new inequalities."""
        highs, program = self._highs, self._program
        highs.setOptionValue("presolve", "off")  # which would lose the proof of infeasibility
        status = self._run(highs.cbSimplexInterrupt)
        others = program.inequalities[len(self._units) : self._passed]
        if status == highspy.HighsModelStatus.kInfeasible:
            _, has_ray, ray = highs.getDualRay()
            others["multiplier"] = ray * others["scale"] if has_ray else 0.0
            return INFEASIBLE
        solution = highs.getSolution()
        if solution.value_valid and solution.dual_valid:
            program.vertex[: len(self._units)] = solution.col_value / self._units
            scales = others["scale"] / program.inequalities["scale"][self._goal]
            others["multiplier"] = solution.row_dual * scales
        return SOLVED if status == highspy.HighsModelStatus.kOptimal else UNFINISHED

    def find_whole(self, integral: Flags, nodes: int) -> bool:
        """Put in `vertex` the first solution found in which these columns are whole, if any."""
        highs, columns = self._highs, np.flatnonzero(integral).astype(np.int32)
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        count = len(self._units)  # with no costs, no time goes into raising a bound
        highs.changeColsCost(count, np.arange(count, dtype=np.int32), np.zeros(count))
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setOptionValue("mip_max_improving_sols", 1)
        self._run(highs.cbMipInterrupt)
        if is_found := bool((solution := highs.getSolution()).value_valid):
            self._program.vertex[: len(self._units)] = solution.col_value / self._units
        return is_found

    def _run(self, interruptions: Any) -> Any:
        count = int(self._program.size["inequalities"][0])
        new, matrix = (
            self._program.inequalities[self._passed : count],
            self._matrix(self._passed, count),
        )
        self._highs.addRows(
            len(new),
            new["low"].copy(),
            new["high"].copy(),
            matrix.nnz,
            matrix.indptr[:-1],
            matrix.indices,
            matrix.data,
        )
        self._passed = count
        interruptions.subscribe(self._interrupt_if_due)
        try:
            self._highs.run()
        finally:
            interruptions.clear()
        if self._error is not None:
            raise self._error
        return self._highs.getModelStatus()

    def _interrupt_if_due(self, event: Any) -> None:
        """An exception must not pass through HiGHS, so it is raised again afterwards."""
        try:
            self._check()
        except BaseException as error:
            self._error = error
            event.interrupt()

    def _matrix(self, first: int, end: int) -> Any:
        """The weights of some inequalities, with those of one column added up."""
        chosen = self._program.inequalities[first:end]
        starts = np.append(chosen["start"], chosen["end"][-1:] if len(chosen) else 0)
        entries = self._program.entries[starts[0] : starts[-1]]
        columns = entries["column"].copy()
        matrix = sparse.csr_matrix(
            (entries["weight"] / self._units[columns], columns, starts - starts[0]),
            shape=(len(chosen), len(self._units)),
        )
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix
