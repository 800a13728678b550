"""Derived bounds on a box, as rules for the template."""

import functools
import math
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.split.bisection import halve_boxes
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
)
from lipschitz_simplex._boxes.unconstrained import fingerprint
from lipschitz_simplex._boxes.unconstrained.points import Points
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.graph.ops import Op
from lipschitz_simplex._expression.intervals.arithmetic import ULP
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.sums import Enclosure, enclosure
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.objective import CALLS, Objective

_MOST_UNSETTLED = 20_000  # tasks at an overflow or a 0/0, before all such tasks are set aside
_HALVINGS = 64  # of each side, on the way to a pole


def _is_due(before: int, after: int, unit: int) -> bool:
    """Whether a count has just reached 1, 2, 4, 8 ... units. That keeps a costly check rare."""
    return (after // unit).bit_length() > (before // unit).bit_length()


@attrs.frozen(kw_only=True, eq=False)
class Settings:
    """What a search needs to know of the user's request."""

    objective: Objective | None = None
    atol: float = 0.0
    x0: Floats | None = None
    all_optima: bool = False
    has_checkpoint: bool = False
    time_limit: float = math.inf


class DerivedProblem(bb.BatchProblem[Floats]):
    """Minimises an expression, and reports in the sign of the objective it was traced from.

    Examining a box also shrinks it, and `bound` may not change a task. So `roots` and `branch`
    examine the tasks they make, and the other rules read the findings from the row.
    """

    def __init__(self, expression: Expression, domain: Domain, settings: Settings) -> None:
        self.sense = settings.objective.sense if settings.objective else "min"
        self._sign = 1.0 if self.sense == "min" else -1.0
        self._expression, self._domain, self._settings = expression, domain, settings
        self._n = len(domain.lower)
        self._best_point: Floats | None = None  # of those that this process has found
        self._unbounded = 0  # tasks without a bound, that this process has met
        self._thin_batches = 0  # of such tasks that were indivisible
        self._has_endless_gap = False  # it met a point around which there is no bound, and no pole
        self._unsettled = 0  # tasks there, or at an overflow

    @abstractmethod
    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        """Apply the steps to each task."""

    @abstractmethod
    def _improvements(self, x: Floats) -> Iterator[tuple[float, Floats]]:
        """Ever better points near x, each with its cost."""

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners of each task."""
        ends = tasks[:, POINT + self._n :]
        return ends[:, ::2], ends[:, 1::2]

    @interruptible
    def roots(self) -> Floats:
        if (x0 := self._settings.x0) is not None:
            self._polish_and_offer(self._most(x0), x0)
        sides = np.column_stack([self._domain.lower, self._domain.upper])
        tasks = self._new_tasks(sides.reshape(1, -1))
        self._examine(tasks)
        return tasks

    def bound(self, tasks: Floats) -> Floats:
        return self._sign * tasks[:, BOUND]

    @interruptible
    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        if not self._is_plain:
            unbounded, before = tasks[tasks[:, BOUND] == -math.inf], self._unbounded
            self._unbounded += len(unbounded)
            if _is_due(before, self._unbounded, 8 * _HALVINGS * self._n):
                self._look_for_a_pole(unbounded)
        return self._children(tasks), np.arange(2 * len(tasks)) >> 1

    @interruptible
    def candidate(self, tasks: Floats) -> None:
        """Offer the best point. It is not returned, as polishing may take it out of its task."""
        best = tasks[np.fmin(tasks[:, COST], math.inf).argmin()]
        if best[COST] < self._sign * self.incumbent:
            self._polish_and_offer(best.item(COST), best[POINT : POINT + self._n])

    def indivisible(self, tasks: Floats) -> Flags:
        rounding = self._points.rounding
        if self._settings.all_optima:
            resolved = tasks[:, UPPER_BOUND] <= tasks[:, BOUND] + max(self._settings.atol, rounding)
        else:
            resolved = tasks[:, BOUND] >= self._sign * self.incumbent - rounding
        indivisible: Flags = resolved | (tasks[:, SPLIT] == INDIVISIBLE)
        if self._is_plain:
            return indivisible
        if len(unbounded := tasks[indivisible & (tasks[:, BOUND] == -math.inf)]):
            self._thin_batches += 1
            if _is_due(self._thin_batches - 1, self._thin_batches, 1):
                self._look_for_a_pole(unbounded)
        self._try_corners(tasks[tasks[:, SPLIT] == INDIVISIBLE])
        is_endless = self._has_endless_gap & (tasks[:, BOUND] == -math.inf)
        is_unsettled: Flags = is_endless | np.isnan(tasks[:, COST])
        self._unsettled += int(is_unsettled.sum())
        return indivisible | is_unsettled if self._unsettled > _MOST_UNSETTLED else indivisible

    def fingerprint(self) -> bb.Fingerprint:
        expression, domain, settings = self._expression, self._domain, self._settings
        items = fingerprint.items(expression, domain, settings.all_optima)
        tolerances = fingerprint.tolerances(expression, domain) if settings.has_checkpoint else {}
        return bb.Fingerprint(
            items, library="lipschitz_simplex", tolerances=tolerances, revise=self._revise
        )

    def __getstate__(self) -> dict[str, Any]:
        """Scratch arrays and the like are made anew in each process."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), functools.cached_property)
        }

    @functools.cached_property
    def _points(self) -> Points:
        expression = self._expression
        has_limits = not {Op.SINC, Op.X_LOG_X}.isdisjoint(expression.tape["op"].tolist())
        is_literal = not has_limits and expression.graph.roundoff <= ULP
        objective = self._settings.objective
        return Points(self._enclosure(expression), self._domain, objective, self.spend, is_literal)

    @functools.cached_property
    def _is_plain(self) -> bool:
        """Whether the cost is certainly continuous and finite on the whole domain."""
        costs, regularity = self._points.enclose(self._domain.lower, self._domain.upper)
        return regularity < Regularity.JUMP and costs.imag - costs.real < math.inf

    def _as_searched(self, expression: Expression) -> Expression:
        is_widened = self._settings.has_checkpoint
        return fingerprint.widened(expression, self._domain) if is_widened else expression

    def _enclosure(self, expression: Expression) -> Enclosure:
        return enclosure(self._as_searched(expression))

    def _most(self, x: Floats) -> float:
        costs, regularity = self._points.enclose(x, x)
        return costs.imag if regularity < Regularity.SINGULAR else math.inf

    def _new_tasks(self, sides: Floats) -> Floats:
        tasks = np.hstack([np.zeros((len(sides), POINT + self._n)), sides])
        tasks[:, BOUND], tasks[:, UPPER_BOUND] = -math.inf, math.inf
        return tasks

    def _children(self, tasks: Floats) -> Floats:
        self.spend(CALLS, 2 * len(tasks))
        children = tasks.repeat(2, axis=0)
        halve_boxes(children, self._n)
        self._examine(children)
        return children

    def _examine(self, tasks: Floats) -> None:
        self._fill_in(tasks, self._sign * self.incumbent, self._sign * self.cutoff)
        first = tasks[tasks[:, COST].argmin()]  # a NaN, if there is one
        if math.isnan(first[COST]):
            self._offer_own(*self._points.in_doubt(first[POINT : POINT + self._n]))

    def _look_for_a_pole(self, unbounded: Floats) -> None:
        """Follow a task that has no bound down to a point, and see why."""
        for _ in range(_HALVINGS * self._n):
            task = unbounded[np.fmin(unbounded[:, COST], math.inf).argmin()][np.newaxis]
            if task[0, SPLIT] == INDIVISIBLE:
                break
            children = self._children(task)
            if not len(unbounded := children[children[:, BOUND] == -math.inf]):
                return
        x = task[0, POINT : POINT + self._n]
        if self._points.diverges(x):
            self._offer_own(-math.inf, x)
        self._has_endless_gap = True

    def _try_corners(self, thin: Floats) -> None:
        """The optimum may be a single point, on the better side of a jump."""
        if len(thin := thin[thin[:, UPPER_BOUND] > thin[:, BOUND] + self._settings.atol]):
            lower, upper = self.extents(thin[[thin[:, BOUND].argmin()]])
            self._offer_own(*self._points.best_corner(lower[0], upper[0]))

    def _polish_and_offer(self, cost: float, x: Floats) -> None:
        try:
            for better in self._improvements(x):
                cost, x = better
        finally:  # a limit may end the polishing
            self._confirm_and_offer(cost, x)

    def _confirm_and_offer(self, cost: float, x: Floats) -> None:
        if cost < self._sign * self.incumbent:
            atol, all_optima = self._settings.atol, self._settings.all_optima
            cost, x = self._points.confirmed(cost, x, atol, is_upper=all_optima)
            if self.offer(self._sign * cost, x.copy()):
                self._best_point = x.copy()

    def _offer_own(self, cost: float, x: Floats) -> None:
        """Offer the objective's own value. Under `all_optima` it must not cut off an optimiser."""
        if self._settings.all_optima and math.isfinite(cost):
            cost += 1e-12 * abs(cost)
        self.offer(self._sign * cost, x.copy())

    def _revise(self, changed: set[str], solutions: list[Any]) -> list[tuple[float, Any]] | None:
        """Of a search for another function, only the points are of use."""
        if not changed:
            return None
        lower, upper = self._domain.lower, self._domain.upper
        points = [x for x in solutions if np.shape(x) == lower.shape]
        costs = [(self._most(x), x) for x in points if np.all((lower <= x) & (x <= upper))]
        return [(self._sign * cost, x) for cost, x in costs if math.isfinite(cost)]
