"""The rules for the template: branch and bound on boxes, without constraints."""

import functools
import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._boxes.examine.unconstrained import examine_boxes
from lipschitz_simplex._boxes.model.tables import best_cells, tabulate
from lipschitz_simplex._boxes.points.costs import PointCosts
from lipschitz_simplex._boxes.points.evaluation import GraphEvaluator
from lipschitz_simplex._boxes.points.multistart import Multistart, Schedule, sample
from lipschitz_simplex._boxes.points.polishing import polish
from lipschitz_simplex._boxes.rules import fingerprints
from lipschitz_simplex._boxes.rules.base import MOST_UNSETTLED, BoxProblem, SearchSettings, is_due
from lipschitz_simplex._boxes.split.bisection import halve_boxes
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    INDIVISIBLE,
    POINT,
    SPLIT,
    UPPER_BOUND,
    new_tasks,
)
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.enclosures.expression import Expression
from lipschitz_simplex._expression.interval import ULP, intervals
from lipschitz_simplex._expression.operations import Op, Regularity
from lipschitz_simplex._expression.rewriting.poles import with_poles_taken_out
from lipschitz_simplex._expression.rewriting.quotients import with_limits
from lipschitz_simplex._expression.rewriting.regrouping import regroup
from lipschitz_simplex._expression.sums import Enclosure, enclosure
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.objective import CALLS

_COARSE_CELLS, _FINE_CELLS = 128, 2048
_FIRST_SAMPLE = 32  # points
_SAMPLED_ROWS = 1000  # on which the local search works
_BATCH_SECONDS = 0.1  # at most, so that limits are noticed in time
_BEFORE_LIMITS = 16  # boxes of unbounded range, before it pays to look for other forms
_HALVINGS = 64  # of each side, on the way to a pole


class Boxes(BoxProblem):
    """Between batches of boxes, a local search takes its turn. Checkpoints hold this name."""

    _head_start = 0.0  # seconds, for the local search

    def __init__(self, expression: Expression, domain: Domain, settings: SearchSettings) -> None:
        super().__init__(len(domain.lower), settings)
        self._expression, self._domain = expression, domain
        self._box_seconds = len(expression.tape) * (100 + 15 * self._n) * 1e-9  # typically
        self.batch_size = max(1, min(1024, int(_BATCH_SECONDS / self._box_seconds / 2)))
        self._best_point: Floats | None = None  # of those that this process has found
        self._has_new_tables = False
        self._seed: int | None = None
        self._local_calls, self._local_best = 0, math.inf
        self._unbounded_ranges = 0  # tasks whose costs had an infinite end, in this process
        self._unbounded = 0  # tasks that were branched without a bound
        self._thin_batches = 0  # of such tasks that were indivisible
        self._has_endless_gap = False  # it met a point around which there is no bound, and no pole
        self._unsettled = 0  # tasks there, or at an overflow

    @interruptible
    def roots(self) -> Floats:
        if (x0 := self.settings.x0) is not None:
            self._polish_and_offer(self._most(x0), x0)
        tasks = new_tasks(intervals(self._domain.lower, self._domain.upper)[np.newaxis])
        self._examine(tasks)
        return tasks

    @interruptible
    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        if self._seed is None:
            self._seed = zlib.crc32(tasks[0, POINT + self._n :].tobytes())  # its own on each rank
            self._sample_first()
        self._search_locally()
        if not self._is_plain:
            unbounded, before = tasks[tasks[:, BOUND] == -math.inf], self._unbounded
            self._unbounded += len(unbounded)
            if is_due(before, self._unbounded, 8 * _HALVINGS * self._n):
                self._look_for_a_pole(unbounded)
        return self._children(tasks), np.arange(2 * len(tasks)) >> 1

    @interruptible
    def candidate(self, tasks: Floats) -> None:
        """Offer the best point and, once for each set of tables, the point that they suggest.

        Neither is returned, as polishing may take it out of its task.
        """
        best = tasks[np.fmin(tasks[:, COST], math.inf).argmin()]
        if best[COST] < self.best_cost:
            self._polish_and_offer(best.item(COST), self.point_of(best))
        if self._has_new_tables and (costs := np.fmin(tasks[:, COST], math.inf)).min() < math.inf:
            self._has_new_tables, x = False, self.point_of(tasks[costs.argmin()])
            x = x if self._best_point is None else self._best_point
            x = best_cells(self._work.tables, self._work.centre_tape, x)
            self._polish_and_offer(math.inf, x)

    def indivisible(self, tasks: Floats) -> Flags:
        rounding = self._costs.rounding
        if self.settings.all_optima:
            resolved = tasks[:, UPPER_BOUND] <= tasks[:, BOUND] + max(self.settings.atol, rounding)
        else:
            resolved = tasks[:, BOUND] >= self.best_cost - rounding
        indivisible: Flags = resolved | (tasks[:, SPLIT] == INDIVISIBLE)
        if self._is_plain:
            return indivisible
        if len(unbounded := tasks[indivisible & (tasks[:, BOUND] == -math.inf)]):
            self._thin_batches += 1
            if is_due(self._thin_batches - 1, self._thin_batches, 1):
                self._look_for_a_pole(unbounded)
        self._try_corners(tasks[tasks[:, SPLIT] == INDIVISIBLE])
        is_endless = self._has_endless_gap & (tasks[:, BOUND] == -math.inf)
        is_unsettled: Flags = is_endless | np.isnan(tasks[:, COST])
        self._unsettled += int(is_unsettled.sum())
        return indivisible | is_unsettled if self._unsettled > MOST_UNSETTLED else indivisible

    def fingerprint(self) -> bb.Fingerprint:
        expression, domain, settings = self._expression, self._domain, self.settings
        items = fingerprints.items(expression, domain, settings.all_optima)
        tolerances = fingerprints.tolerances(expression, domain) if settings.has_checkpoint else {}
        return bb.Fingerprint(
            items, library="lipschitz_simplex", tolerances=tolerances, revise=self._revise
        )

    @functools.cached_property
    def _costs(self) -> PointCosts:
        expression = self._expression
        has_limits = not {Op.SINC, Op.X_LOG_X}.isdisjoint(expression.tape["op"].tolist())
        is_literal = not has_limits and expression.graph.roundoff <= ULP
        objective = self.settings.objective
        return PointCosts(
            self._enclosure(expression), self._domain, objective, self.spend, is_literal
        )

    @functools.cached_property
    def _is_plain(self) -> bool:
        """Whether the cost is certainly continuous and finite on the whole domain."""
        costs, regularity = self._costs.enclose(self._domain.lower, self._domain.upper)
        return regularity < Regularity.JUMP and costs.imag - costs.real < math.inf

    def _as_searched(self, expression: Expression) -> Expression:
        is_widened = self.settings.has_checkpoint
        return fingerprints.widened(expression, self._domain) if is_widened else expression

    def _enclosure(self, expression: Expression) -> Enclosure:
        return enclosure(self._as_searched(expression))

    def _most(self, x: Floats) -> float:
        costs, regularity = self._costs.enclose(x, x)
        return costs.imag if regularity < Regularity.SINGULAR else math.inf

    def _children(self, tasks: Floats) -> Floats:
        self.spend(CALLS, 2 * len(tasks))
        children = tasks.repeat(2, axis=0)
        halve_boxes(children, self._n)
        self._examine(children)
        return children

    def _examine(self, tasks: Floats) -> None:
        cutoff = self.cutoff_cost
        self._schedule.note_boxes(1e-4 + self._apply_steps(tasks, self.best_cost, cutoff))
        if not self._is_plain:
            self._bound_by_other_forms(tasks, cutoff)
        first = tasks[tasks[:, COST].argmin()]  # a NaN, if there is one
        if math.isnan(first[COST]):
            self._offer_own(*self._costs.in_doubt(self.point_of(first)))

    def _apply_steps(self, tasks: Floats, incumbent: float, cutoff: float) -> float:
        """Examine the tasks, and return an estimate of the time that it took."""
        before, self.examined = self.examined, self.examined + len(tasks)
        if before < _FINE_CELLS // 4 <= self.examined and len(self._work.tables.nodes):
            self._work = self._allocate(_FINE_CELLS)  # they now cost about the work done so far
        examine_boxes(self._work, tasks, incumbent, cutoff)
        return len(tasks) * self._box_seconds

    def _bound_by_other_forms(self, tasks: Floats, cutoff: float) -> None:
        is_wide = (tasks[:, BOUND] == -math.inf) | (tasks[:, UPPER_BOUND] == math.inf)
        wide = np.flatnonzero(is_wide & (tasks[:, BOUND] <= cutoff))
        self._unbounded_ranges += len(wide)
        for enclose, worst in self._other_forms if self._unbounded_ranges > _BEFORE_LIMITS else ():
            for k, lower, upper in zip(wide, *self.extents(tasks[wide]), strict=True):
                self.check_limits()  # there may be many, so look at the clock
                costs, regularity = enclose(lower, upper)
                if regularity <= worst:
                    tasks[k, BOUND] = max(tasks[k, BOUND], costs.real)

    @functools.cached_property
    def _other_forms(self) -> list[tuple[Enclosure, Regularity]]:
        """Enclosures for a 0/0 and for poles, with the worst regularity at which each holds."""
        graph, cost = self._expression.graph, self._expression.positions[-1]

        def enclosure_of(node: int) -> Enclosure:
            return self._enclosure(Expression.of(graph, node, "min"))

        def may_vanish(node: int) -> bool:
            values = enclosure_of(node)(self._domain.lower, self._domain.upper)[0]
            return values.real <= 0 <= values.imag

        forms = [
            (with_limits(graph, cost), Regularity.JUMP),
            (with_poles_taken_out(graph, cost, may_vanish), Regularity.SINGULAR),
        ]
        return [(enclosure_of(node), worst) for node, worst in forms if node != cost]

    @functools.cached_property
    def _work(self) -> Workspace:
        return self._allocate(_COARSE_CELLS)

    def _allocate(self, cells: int) -> Workspace:
        graph, expression = self._expression.graph, self._expression
        if (result := regroup(graph, expression.positions[-1])) != expression.positions[-1]:
            expression = Expression.of(graph, result, "min")
        tape = self._as_searched(expression).tape
        tables = tabulate(graph, tape, expression.positions, self._domain, cells)
        self._has_new_tables = len(tables.nodes) > 0
        return Workspace.allocate(tape, self._domain, tables)

    def _look_for_a_pole(self, unbounded: Floats) -> None:
        """Follow a task that has no bound down to a point, and see why."""
        for _ in range(_HALVINGS * self._n):
            task = unbounded[np.fmin(unbounded[:, COST], math.inf).argmin()][np.newaxis]
            if task[0, SPLIT] == INDIVISIBLE:
                break
            children = self._children(task)
            if not len(unbounded := children[children[:, BOUND] == -math.inf]):
                return
        x = self.point_of(task[0])
        if self._costs.diverges(x):
            self._offer_own(-math.inf, x)
        self._has_endless_gap = True

    def _try_corners(self, thin: Floats) -> None:
        """The optimum may be a single point, on the better side of a jump."""
        if len(thin := thin[thin[:, UPPER_BOUND] > thin[:, BOUND] + self.settings.atol]):
            lower, upper = self.extents(thin[[thin[:, BOUND].argmin()]])
            self._offer_own(*self._costs.best_corner(lower[0], upper[0]))

    def _improvements(self, x: Floats) -> Iterator[tuple[float, Floats]]:
        return polish(self, self._work, x, self.settings.atol, by_coordinates=not self._is_plain)

    def _sample_first(self) -> None:
        """Enclose the cost on a few boxes that are single points."""
        if not (count := int(min(_FIRST_SAMPLE, self.remaining(CALLS) / 4))):
            return
        self.spend(CALLS, count)
        points = sample(self._domain, count, np.random.default_rng(self._seed))
        tasks = new_tasks(intervals(points, points))
        self._apply_steps(tasks, math.inf, -math.inf)  # this cutoff ends it after the enclosure
        best = tasks[:, UPPER_BOUND].argmin()
        if tasks[best, UPPER_BOUND] < self.best_cost:
            self._polish_and_offer(tasks.item(best, UPPER_BOUND), points[best])

    @functools.cached_property
    def _schedule(self) -> Schedule:
        set_up = 2e-3 + 1e-5 * len(self._expression.tape)
        return Schedule(self.settings.time_limit, self._head_start - set_up)

    @functools.cached_property
    def _evaluator(self) -> GraphEvaluator:
        return GraphEvaluator(self._expression, _SAMPLED_ROWS)

    @functools.cached_property
    def _multistart(self) -> Multistart:
        return Multistart(self._evaluator, self._domain, self._seed or 0, self.settings.atol)

    def _search_locally(self) -> None:
        """Let the local search catch up with its share of the time, and of `maxfun`: a half."""
        if self._schedule.allowed <= 0 or self.settings.objective is None:
            return
        search = self._multistart
        while search.seconds < self._schedule.allowed:
            if self._local_calls + 2 * search.next_evaluations > self.remaining(CALLS):
                break
            self.spend(CALLS, search.next_evaluations)
            self._local_calls += search.next_evaluations
            search.step()
        self._schedule.rediscoveries = search.rediscoveries
        if (x := search.undefined) is not None:
            search.undefined = None
            self._offer_own(*self._costs.in_doubt(x))
        cost, x = search.best
        if cost == -math.inf:
            search.best = math.inf, x
            self._offer_own(*self._costs.in_doubt(x))
        elif cost < self._local_best - 0.1 * self.settings.atol:
            self._schedule.note_gain()
            if search.is_improving_best:
                self._confirm_and_offer(self._most(x), x)
            else:
                self._local_best = cost
                self._polish_and_offer(cost, x)

    def _polish_and_offer(self, cost: float, x: Floats) -> None:
        try:
            for better in self._improvements(x):
                cost, x = better
        finally:  # a limit may end the polishing
            self._confirm_and_offer(cost, x)

    def _confirm_and_offer(self, cost: float, x: Floats) -> None:
        if cost < self.best_cost:
            atol, all_optima = self.settings.atol, self.settings.all_optima
            cost, x = self._costs.confirmed(cost, x, atol, is_upper=all_optima)
            if self.offer(self.sign * cost, x.copy()):
                self._best_point = x.copy()

    def _offer_own(self, cost: float, x: Floats) -> None:
        """Offer the objective's own value. Under `all_optima` it must not cut off an optimiser."""
        if self.settings.all_optima and math.isfinite(cost):
            cost += 1e-12 * abs(cost)
        self.offer(self.sign * cost, x.copy())

    def _revise(self, changed: set[str], solutions: list[Any]) -> list[tuple[float, Any]] | None:
        """Of a search for another function, only the points are of use."""
        if not changed:
            return None
        lower, upper = self._domain.lower, self._domain.upper
        points = [x for x in solutions if np.shape(x) == lower.shape]
        costs = [(self._most(x), x) for x in points if np.all((lower <= x) & (x <= upper))]
        return [(self.sign * cost, x) for cost, x in costs if math.isfinite(cost)]
