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
from lipschitz_simplex._derived._simplex_kernels import COUNT, examine_simplices, halve_simplices
from lipschitz_simplex._derived._tracing import CALLS, Expression, scattered_points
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
from lipschitz_simplex._objective import Objective

_NEWTON_STEPS = 50


class DerivedProblem(bb.BatchProblem[Floats]):
    """What boxes and simplices share.

    Examining a region also shrinks it, and `bound` may not change a task. So `roots` and `branch`
    examine the tasks they make, and the other rules read the findings from the row.
    """

    batch_size = 1024
    setup_calls = CALLS
    reevaluate = True  # values here are the safe ends of enclosures, not the function's own

    def __init__(
        self,
        expression: Expression,
        domain: Domain,
        objective: Objective | None = None,
        resolution: float = 0.0,
    ) -> None:
        """A region is not split once its costs differ by at most `resolution`."""
        self.sense = objective.sense if objective else "min"
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._expression, self._domain, self._objective = expression, domain, objective
        self._resolution, self._n = resolution, len(domain.lower)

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
        return self._examined(tasks)

    def bound(self, tasks: Floats) -> Floats:
        return self._sign * tasks[:, BOUND]

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        self.spend("nfev", 2 * len(tasks))
        children = tasks.repeat(2, axis=0)
        self._halve(children)
        return self._examined(children), np.arange(len(children)) >> 1

    def candidate(self, tasks: Floats) -> tuple[Floats, Floats] | None:
        best = tasks[tasks[:, COST].argmin()]
        cost, x = self._improved(best.item(COST), best[POINT : POINT + self._n], len(tasks))
        if not cost < self._sign * self.incumbent:
            return None
        cost, x = self._where_defined(cost, x)
        return np.array([self._sign * cost]), x[np.newaxis]

    def indivisible(self, tasks: Floats) -> Flags:
        indivisible: Flags = tasks[:, SPLIT] == INDIVISIBLE
        if self._resolution:
            indivisible |= tasks[:, CEILING] <= tasks[:, BOUND] + self._resolution
        return indivisible

    def fingerprint(self) -> Mapping[str, object]:
        tape, domain = self._expression.tape, self._domain
        return {
            "operations": np.array([tape["op"], tape["left"], tape["right"]], dtype=np.int64),
            "constants": tape["value"].real.copy(),
            "bounds": np.array([domain.lower, domain.upper]),
            "simplices": domain.simplices,
            "all optima": self._resolution > 0,
        }

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_work"}

    @functools.cached_property
    def _work(self) -> Workspace:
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

    def _improved(self, cost: float, x: Floats, count: int) -> tuple[float, Floats]:
        """A point at least as good as x, the best of `count` tasks."""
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
        self.spend("nfev")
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

    def _geometry_of_roots(self) -> Floats:
        return np.column_stack([self._domain.lower, self._domain.upper]).reshape(1, -1)

    def _halve(self, pairs: Floats) -> None:
        halve_boxes(pairs, self._n)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        examine_boxes(self._work, tasks, incumbent, cutoff)

    def _improved(self, cost: float, x: Floats, count: int) -> tuple[float, Floats]:
        if cost < self._sign * self.incumbent:
            return self._polished(cost, x)
        return cost, x

    def _polished(self, cost: float, x: Floats) -> tuple[float, Floats]:
        """Newton's method in a trust region, for as long as it gains and the budget allows."""
        trial, reach = x.copy(), 0.25
        for _ in range(int(min(_NEWTON_STEPS, self.remaining("nfev")))):
            self.spend("nfev")
            target = np.empty_like(x)
            found = newton_step(self._work, trial, reach, target)
            if found <= cost:
                gain, cost, x, trial = cost - found, found, trial, target
                if 0 < gain < 1e-13 * abs(cost) or (x == target).all():
                    break
            else:
                reach, trial = reach / 4, x
        return cost, x


class Simplices(DerivedProblem):
    """The search of a domain that is tiled by simplices."""

    def vertices(self, tasks: Floats) -> Floats:
        """(tasks, vertices, n). A simplex reduced to a face has its first vertex repeated."""
        vertices = tasks[:, POINT + self._n : COUNT].reshape(len(tasks), -1, self._n)
        in_use = np.arange(vertices.shape[1]) < tasks[:, COUNT, np.newaxis]
        return np.where(in_use[..., np.newaxis], vertices, vertices[:, :1])

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        vertices = self.vertices(tasks)
        return vertices.min(axis=1), vertices.max(axis=1)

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
