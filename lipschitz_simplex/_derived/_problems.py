"""Branch and bound with derived bounds, as rules for the template: on boxes and on simplices."""

import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._derived._box_kernels import examine_boxes, halve_boxes, newton_step
from lipschitz_simplex._derived._operations import Regularity
from lipschitz_simplex._derived._regrouping import regroup
from lipschitz_simplex._derived._simplex_kernels import COUNT, examine_simplices, halve_simplices
from lipschitz_simplex._derived._tables import tabulate
from lipschitz_simplex._derived._tracing import SETUP_CALLS, Expression, check, scattered_points
from lipschitz_simplex._derived._workspace import (
    BOUND,
    CEILING,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    Workspace,
)
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point
from lipschitz_simplex._objective import CALLS, Objective

_NEWTON_STEPS = 50


class DerivedProblem(bb.BatchProblem[Floats]):
    """What boxes and simplices share.

    Examining a region also shrinks it, and `bound` may not change a task. So `roots` and `branch`
    examine the tasks they make, and the other rules read the findings from the row.
    """

    batch_size = 1024
    setup_calls = SETUP_CALLS
    reevaluate = True  # values here are the safe ends of enclosures, not the function's own

    def __init__(
        self,
        expression: Expression,
        domain: Domain,
        objective: Objective | None = None,
        *,
        atol: float = 0.0,
        x0: Floats | None = None,
        all_optima: bool = False,
    ) -> None:
        """Without an `objective`, the expression itself is minimised."""
        self.sense = objective.sense if objective else "min"
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._expression, self._domain, self._objective = expression, domain, objective
        self._atol, self._x0, self._all_optima = atol, x0, all_optima
        self._n = len(domain.lower)

    def verify(self, x: Floats, value: float) -> None:
        """Refuse the result unless the objective's own value at x agrees with the tracing."""
        assert self._objective is not None
        check(self._expression, self._objective, x, value)

    @abstractmethod
    def corners(self, task: Floats) -> Floats:
        """A simplex's vertices, or the lower and upper corner of a box, as rows."""

    @abstractmethod
    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners of a box around each task."""

    @abstractmethod
    def _geometry_of_roots(self) -> Floats: ...

    @abstractmethod
    def _halve(self, pairs: Floats) -> None: ...

    @abstractmethod
    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None: ...

    def roots(self) -> Floats:
        geometry = self._geometry_of_roots()
        tasks = np.hstack([np.zeros((len(geometry), POINT + self._n)), geometry])
        tasks[:, BOUND], tasks[:, CEILING] = -math.inf, math.inf
        self._examined(tasks)
        if self._x0 is not None:
            cost = self._expression.enclose(self._x0, self._x0)[0][-1].imag
            cost, x = self._improved(cost, self._x0)
            if cost < tasks[:, COST].min():
                tasks[:, COST], tasks[:, POINT : POINT + self._n] = cost, x
        return tasks

    def bound(self, tasks: Floats) -> Floats:
        return self._sign * tasks[:, BOUND]

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        self.spend(CALLS, 2 * len(tasks))
        children = tasks.repeat(2, axis=0)
        self._halve(children)
        return self._examined(children), np.arange(len(children)) >> 1

    def candidate(self, tasks: Floats) -> tuple[Floats, Floats] | None:
        best = tasks[tasks[:, COST].argmin()]
        cost, x = self._improved(best.item(COST), best[POINT : POINT + self._n])
        if not cost < self._sign * self.incumbent:
            return None
        cost, x = self._where_defined(cost, x)
        return np.array([self._sign * cost]), x[np.newaxis]

    def indivisible(self, tasks: Floats) -> Flags:
        indivisible: Flags = tasks[:, SPLIT] == INDIVISIBLE
        if self._all_optima:  # every point is within atol of the optimum, and so is the incumbent
            indivisible |= tasks[:, CEILING] <= tasks[:, BOUND] + self._atol
        return indivisible

    def fingerprint(self) -> Mapping[str, object]:
        tape, domain = self._expression.tape, self._domain
        return {
            "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
            "constants": tape["value"].real.copy(),
            "bounds": np.array([domain.lower, domain.upper]),
            "simplices": domain.simplices,
            "all optima": self._all_optima,
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_work"}

    @functools.cached_property
    def _work(self) -> Workspace:
        return self._allocate()

    def _allocate(self) -> Workspace:
        return Workspace.allocate(self._expression.tape, self._domain)

    def _examined(self, tasks: Floats) -> Floats:
        self._fill_in(tasks, self._sign * self.incumbent, self._sign * self.cutoff)
        worst = tasks[tasks[:, COST].argmin()]  # the first NaN, if there is one
        if math.isnan(worst[COST]):
            raise ObjectiveError(
                f"the objective is undefined, or overflows, at x = "
                f"{format_point(worst[POINT : POINT + self._n])}; it must be finite on the whole "
                "domain, so narrow the bounds or define it there"
            )
        return tasks

    def _improved(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """A point at least as good as x."""
        return cost, x

    def _where_defined(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """Step inward from a point at which rounding alone makes the function itself NaN."""
        if self._objective is None or not self._may_clip:
            return cost, x
        inward = scattered_points(self._domain)[0] - x
        for share in 0.0, 1e-15, 1e-14, 1e-13, 1e-12:
            moved = x + share * inward
            values, regularity = self._expression.enclose(moved, moved)
            if regularity < Regularity.CLIPPED or self._is_finite_at(self._objective, moved):
                return max(cost, values[-1].imag), moved
        return math.inf, x

    @functools.cached_property
    def _may_clip(self) -> bool:
        _, regularity = self._expression.enclose(self._domain.lower, self._domain.upper)
        return regularity >= Regularity.CLIPPED

    def _is_finite_at(self, objective: Objective, x: Floats) -> bool:
        self.spend(CALLS)
        try:
            with np.errstate(all="ignore"):
                objective.value(x)
        except ObjectiveError:
            return False
        return True


class Boxes(DerivedProblem):
    """The search of a box."""

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        ends = tasks[:, POINT + self._n :]
        return ends[:, ::2], ends[:, 1::2]

    def corners(self, task: Floats) -> Floats:
        return task[POINT + self._n :].reshape(-1, 2).T

    def _geometry_of_roots(self) -> Floats:
        return np.column_stack([self._domain.lower, self._domain.upper]).reshape(1, -1)

    def _allocate(self) -> Workspace:
        graph, expression = self._expression.graph, self._expression
        if (result := regroup(graph, expression.positions[-1])) != expression.positions[-1]:
            expression = Expression.of(graph, result, "min")
        tables = tabulate(graph, expression.tape, expression.positions, self._domain)
        return Workspace.allocate(expression.tape, self._domain, tables)

    def _halve(self, pairs: Floats) -> None:
        halve_boxes(pairs, self._n)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        examine_boxes(self._work, tasks, incumbent, cutoff)

    def _improved(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """Polish a new best point by Newton's method in a trust region."""
        if not cost < self._sign * self.incumbent:
            return cost, x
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


class Simplices(DerivedProblem):
    """The search of a domain that is tiled by simplices."""

    def _vertices(self, tasks: Floats) -> Floats:
        """(tasks, vertices, n). A simplex reduced to a face has its first vertex repeated."""
        vertices = tasks[:, POINT + self._n : COUNT].reshape(len(tasks), -1, self._n)
        in_use = np.arange(vertices.shape[1]) < tasks[:, COUNT, np.newaxis]
        return np.where(in_use[..., np.newaxis], vertices, vertices[:, :1])

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        vertices = self._vertices(tasks)
        return vertices.min(axis=1), vertices.max(axis=1)

    def corners(self, task: Floats) -> Floats:
        return task[POINT + self._n : COUNT].reshape(-1, self._n)[: int(task[COUNT])]

    def _geometry_of_roots(self) -> Floats:
        simplices = self._domain.simplices
        assert simplices is not None
        count_and_depth = np.tile([simplices.shape[1], 0], (len(simplices), 1))
        return np.hstack([simplices.reshape(len(simplices), -1), count_and_depth])

    def _halve(self, pairs: Floats) -> None:
        halve_simplices(pairs, self._n)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        examine_simplices(self._work, tasks, incumbent, cutoff)


def problem_type(domain: Domain) -> type[Boxes] | type[Simplices]:
    return Boxes if domain.simplices is None else Simplices
