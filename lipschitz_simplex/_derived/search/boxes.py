"""Derived bounds on a box."""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._derived.graph.regrouping import regroup
from lipschitz_simplex._derived.intervals.expression import Expression
from lipschitz_simplex._derived.search.problem import DerivedProblem
from lipschitz_simplex._derived.steps.bisection import (
    halve_boxes,
)
from lipschitz_simplex._derived.steps.examination import examine_boxes
from lipschitz_simplex._derived.steps.newton import newton_step
from lipschitz_simplex._derived.steps.sequence import steps_for
from lipschitz_simplex._derived.steps.tables import best_cells, tabulate
from lipschitz_simplex._derived.steps.task import (
    POINT,
)
from lipschitz_simplex._derived.steps.workspace import Workspace
from lipschitz_simplex._objective import CALLS

_STEPS = steps_for(all_feasible=True)
_NEWTON_STEPS = 50
_COARSE_CELLS, _FINE_CELLS = 128, 2048


class Boxes(DerivedProblem):
    """The geometry of a task is the lower and upper end of each side in turn."""

    _examined = 0  # boxes, by this process
    _has_new_tables = False

    def corners(self, task: Floats) -> Floats:
        return task[POINT + self._n :].reshape(-1, 2).T

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        ends = tasks[:, POINT + self._n :]
        return ends[:, ::2], ends[:, 1::2]

    def _geometry_of_roots(self) -> Floats:
        return np.column_stack([self._domain.lower, self._domain.upper]).reshape(1, -1)

    def _halve(self, pairs: Floats) -> None:
        halve_boxes(pairs, self._n)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        before, self._examined = self._examined, self._examined + len(tasks)
        if before < _FINE_CELLS // 4 <= self._examined and len(self._work.tables.nodes):
            self._work = self._allocate(_FINE_CELLS)  # they now cost about the work done so far
        examine_boxes(self._work, tasks, incumbent, cutoff)

    def _allocate(self, cells: int = _COARSE_CELLS) -> Workspace:
        graph, expression = self._expression.graph, self._expression
        if (result := regroup(graph, expression.positions[-1])) != expression.positions[-1]:
            expression = Expression.of(graph, result, "min")
        tables = tabulate(graph, expression.tape, expression.positions, self._domain, cells)
        self._has_new_tables = len(tables.nodes) > 0
        return Workspace.allocate(expression.tape, self._domain, tables, _STEPS)

    def _improved(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """Polish a new best point, and once for each set of tables the point that they suggest."""
        if cost < self._sign * self.incumbent:
            cost, x = self._polished(cost, x)
        if self._has_new_tables and cost < math.inf:
            self._has_new_tables = False
            suggested = best_cells(self._work.tables, self._work.centre_tape, x)
            return min((cost, x), self._polished(math.inf, suggested), key=lambda pair: pair[0])
        return cost, x

    def _polished(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """Newton's method in a trust region, for as long as it gains and the budget allows."""
        trial, reach, converged = x.copy(), 0.25, False
        for step in range(int(min(_NEWTON_STEPS, self.remaining(CALLS)))):
            self.spend(CALLS)
            target = np.empty_like(x)
            found, promised = newton_step(self._work, trial, reach, target)
            if found <= cost or step == 0:
                cost, x, trial = found, trial, target
            else:
                trial, reach, promised = x.copy(), reach / 8, math.inf
            if converged or reach < 1e-9:
                break
            converged = not promised > 1e-6 * self._atol + 1e-14 * abs(cost)
        return cost, x
