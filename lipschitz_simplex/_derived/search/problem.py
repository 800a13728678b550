"""The rules for the template that derived bounds on boxes and on simplices have in common."""

import contextlib
import functools
import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._derived.intervals.expression import Expression
from lipschitz_simplex._derived.intervals.operations import Regularity
from lipschitz_simplex._derived.steps.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
)
from lipschitz_simplex._derived.steps.workspace import Workspace
from lipschitz_simplex._derived.tracing.record import check, scattered_points
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._errors import ObjectiveError, format_point
from lipschitz_simplex._objective import CALLS, Objective


class DerivedProblem(bb.BatchProblem[Floats]):
    """Minimises an expression, and reports in the sign of the objective it was traced from.

    Examining a region also shrinks it, and `bound` may not change a task. So `roots` and `branch`
    examine the tasks they make, and the other rules read the findings from the row.
    """

    batch_size = 1024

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
        self.sense = objective.sense if objective else "min"
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._expression, self._domain, self._objective = expression, domain, objective
        self._atol, self._x0, self._all_optima = atol, x0, all_optima
        self._n = len(domain.lower)
        self._rounding = 0.0  # how wide the enclosure is at the best point this process found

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
        tasks[:, BOUND], tasks[:, UPPER_BOUND] = -math.inf, math.inf
        self._examine(tasks)
        if self._x0 is not None:
            cost = self._expression.enclose(self._x0, self._x0)[0][-1].imag
            cost, x = self._improved(cost, self._x0)
            worse = tasks[:, COST] > cost
            tasks[worse, COST], tasks[worse, POINT : POINT + self._n] = cost, x
        return tasks

    def bound(self, tasks: Floats) -> Floats:
        return self._sign * tasks[:, BOUND]

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        self.spend(CALLS, 2 * len(tasks))
        children = tasks.repeat(2, axis=0)
        self._halve(children)
        self._examine(children)
        return children, np.arange(len(children)) >> 1

    def candidate(self, tasks: Floats) -> None:
        """Offer the best point. It is not returned, as polishing may take it out of its task."""
        best = tasks[tasks[:, COST].argmin()]
        cost, x = self._improved(best.item(COST), best[POINT : POINT + self._n])
        if cost < self._sign * self.incumbent:
            cost, x = self._confirmed(cost, x)
            self.offer(self._sign * cost, x.copy())

    def indivisible(self, tasks: Floats) -> Flags:
        if self._all_optima:
            resolved = tasks[:, UPPER_BOUND] <= tasks[:, BOUND] + max(self._atol, self._rounding)
        else:
            resolved = tasks[:, BOUND] >= self._sign * self.incumbent - self._rounding
        indivisible: Flags = resolved | (tasks[:, SPLIT] == INDIVISIBLE)
        return indivisible

    def fingerprint(self) -> Mapping[str, object]:
        """The tape, as sampled values would miss a needle. Old checkpoints hold its digest."""
        tape, domain = self._expression.tape, self._domain
        return {
            "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
            "constants": tape["value"].real.copy(),
            "bounds": np.array([domain.lower, domain.upper]),
            "simplices": domain.simplices,
            "all_optima": self._all_optima,
        }

    def largest_magnitude(self) -> float:
        """A proved upper bound on the objective's absolute value. It may be loose, or infinite."""
        costs = self._expression.enclose(self._domain.lower, self._domain.upper)[0][-1]
        return float(max(-costs.real, costs.imag))

    def verify(self, x: Floats, value: float) -> None:
        """Refuse the result unless the objective's own value at x agrees with the tracing."""
        assert self._objective is not None
        check(self._expression, self._objective, x, value)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_work"}

    @functools.cached_property
    def _work(self) -> Workspace:
        return self._allocate()

    def _allocate(self) -> Workspace:
        return Workspace.allocate(self._expression.tape, self._domain)

    def _examine(self, tasks: Floats) -> None:
        self._fill_in(tasks, self._sign * self.incumbent, self._sign * self.cutoff)
        first = tasks[tasks[:, COST].argmin()]  # a NaN, if there is one
        if math.isnan(first[COST]):
            raise ObjectiveError(
                f"the objective is undefined, or overflows, at x = "
                f"{format_point(first[POINT : POINT + self._n])}; it must be finite on the whole "
                "domain, so narrow the bounds or define it there"
            )

    def _improved(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """A point at least as good as x, and the most it may cost."""
        return cost, x

    def _confirmed(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """A new best point, with the objective's own word where rounding makes a difference.

        That is where the enclosure is wide for the accuracy wanted, or where an argument may have
        been rounded out of its operation's domain. If it was, a point slightly inward is tried.
        """
        for share in 0.0, 1e-15, 1e-14, 1e-13, 1e-12:
            moved = x + share * (scattered_points(self._domain)[0] - x) if share else x
            values, regularity = self._expression.enclose(moved, moved)
            least, most = values[-1].real, max(cost, values[-1].imag)
            self._rounding = most - least if least > -math.inf else 0.0
            clear = regularity < Regularity.CLIPPED and most - least < 0.1 * self._atol
            if clear or self._objective is None:
                return most, moved
            self.spend(CALLS)
            with contextlib.suppress(ObjectiveError), np.errstate(all="ignore"):
                own = self._sign * self._objective.value(moved)
                return most if self._all_optima else own, moved  # no optimiser may be cut off
        return math.inf, x
