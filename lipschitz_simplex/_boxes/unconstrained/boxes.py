"""How the boxes are examined and good points are found, for a function without rows."""

import functools
import math
import zlib
from collections.abc import Iterator

import numpy as np

from lipschitz_simplex._arrays import Floats, Integers
from lipschitz_simplex._boxes.examine.unconstrained import examine_boxes
from lipschitz_simplex._boxes.points.evaluation import Evaluator
from lipschitz_simplex._boxes.points.multistart import Multistart, sample
from lipschitz_simplex._boxes.points.polishing import polish
from lipschitz_simplex._boxes.points.schedule import Schedule
from lipschitz_simplex._boxes.task import (
    BOUND,
    COST,
    POINT,
    UPPER_BOUND,
)
from lipschitz_simplex._boxes.unconstrained.problem import DerivedProblem, Settings
from lipschitz_simplex._boxes.workspace.sequence import steps_for
from lipschitz_simplex._boxes.workspace.tables import best_cells, tabulate
from lipschitz_simplex._boxes.workspace.unconstrained import Workspace
from lipschitz_simplex._domain import Domain
from lipschitz_simplex._expression.intervals.expression import Expression
from lipschitz_simplex._expression.intervals.operations import Regularity
from lipschitz_simplex._expression.rewriting.poles import with_poles_taken_out
from lipschitz_simplex._expression.rewriting.quotients import with_limits
from lipschitz_simplex._expression.rewriting.regrouping import regroup
from lipschitz_simplex._expression.sums import Enclosure
from lipschitz_simplex._jit import interruptible
from lipschitz_simplex._request.objective import CALLS

_STEPS = steps_for(all_feasible=True)
_COARSE_CELLS, _FINE_CELLS = 128, 2048
_FIRST_SAMPLE = 32  # points
_SAMPLED_ROWS = 1000  # on which the local search works
_BATCH_SECONDS = 0.1  # at most, so that limits are noticed in time
_BEFORE_LIMITS = 16  # boxes of unbounded range, before it pays to look for other forms


class Boxes(DerivedProblem):
    """Between batches of boxes, a local search takes its turn. Checkpoints hold this name."""

    _head_start = 0.0  # seconds, for the local search

    def __init__(self, expression: Expression, domain: Domain, settings: Settings) -> None:
        super().__init__(expression, domain, settings)
        self._box_seconds = len(expression.tape) * (100 + 15 * self._n) * 1e-9  # typically
        self.batch_size = max(1, min(1024, int(_BATCH_SECONDS / self._box_seconds / 2)))
        self._examined = self._unbounded_ranges = self._local_calls = 0  # by this process
        self._has_new_tables, self._local_best = False, math.inf
        self._seed: int | None = None

    @interruptible
    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        if self._seed is None:
            self._seed = zlib.crc32(tasks[0, POINT + self._n :].tobytes())  # its own on each rank
            self._sample_first()
        self._search_locally()
        return super().branch(tasks)

    @interruptible
    def candidate(self, tasks: Floats) -> None:
        """Also try, once for each set of tables, the point that they suggest."""
        super().candidate(tasks)
        if self._has_new_tables and (costs := np.fmin(tasks[:, COST], math.inf)).min() < math.inf:
            self._has_new_tables, x = False, tasks[costs.argmin(), POINT : POINT + self._n]
            x = x if self._best_point is None else self._best_point
            x = best_cells(self._work.tables, self._work.centre_tape, x)
            self._polish_and_offer(math.inf, x)

    def _fill_in(self, tasks: Floats, incumbent: float, cutoff: float) -> None:
        self._schedule.note_boxes(1e-4 + self._apply_steps(tasks, incumbent, cutoff))
        if not self._is_plain:
            self._bound_by_other_forms(tasks, cutoff)

    def _apply_steps(self, tasks: Floats, incumbent: float, cutoff: float) -> float:
        """Examine the tasks, and return an estimate of the time that it took."""
        before, self._examined = self._examined, self._examined + len(tasks)
        if before < _FINE_CELLS // 4 <= self._examined and len(self._work.tables.nodes):
            self._work = self._allocate(_FINE_CELLS)  # they now cost about the work done so far
        examine_boxes(self._work, tasks, incumbent, cutoff)
        return len(tasks) * self._box_seconds

    def _bound_by_other_forms(self, tasks: Floats, cutoff: float) -> None:
        is_wide = (tasks[:, BOUND] == -math.inf) | (tasks[:, UPPER_BOUND] == math.inf)
        rows = np.flatnonzero(is_wide & (tasks[:, BOUND] <= cutoff))
        self._unbounded_ranges += len(rows)
        for enclose, worst in self._other_forms if self._unbounded_ranges > _BEFORE_LIMITS else ():
            for row, lower, upper in zip(rows, *self.extents(tasks[rows]), strict=True):
                self.spend(CALLS, 0)  # there may be many rows, so look at the clock
                costs, regularity = enclose(lower, upper)
                if regularity <= worst:
                    tasks[row, BOUND] = max(tasks[row, BOUND], costs.real)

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
        return Workspace.allocate(tape, self._domain, tables, _STEPS)

    def _improvements(self, x: Floats) -> Iterator[tuple[float, Floats]]:
        return polish(self, self._work, x, self._settings.atol, by_coordinates=not self._is_plain)

    def _sample_first(self) -> None:
        """Enclose the cost on a few boxes that are single points."""
        if not (count := int(min(_FIRST_SAMPLE, self.remaining(CALLS) / 4))):
            return
        self.spend(CALLS, count)
        points = sample(self._domain, count, np.random.default_rng(self._seed))
        tasks = self._new_tasks(points.repeat(2, axis=1))
        self._apply_steps(tasks, math.inf, -math.inf)  # this cutoff ends it after the enclosure
        best = tasks[:, UPPER_BOUND].argmin()
        if tasks[best, UPPER_BOUND] < self._sign * self.incumbent:
            self._polish_and_offer(tasks.item(best, UPPER_BOUND), points[best])

    @functools.cached_property
    def _schedule(self) -> Schedule:
        set_up = 2e-3 + 1e-5 * len(self._expression.tape)
        return Schedule(self._settings.time_limit, self._head_start - set_up)

    @functools.cached_property
    def _evaluator(self) -> Evaluator:
        return Evaluator(self._expression, _SAMPLED_ROWS)

    @functools.cached_property
    def _multistart(self) -> Multistart:
        return Multistart(self._evaluator, self._domain, self._seed or 0, self._settings.atol)

    def _search_locally(self) -> None:
        """Let the local search catch up with its share of the time, and of `maxfun`: a half."""
        if self._schedule.allowed <= 0 or self._settings.objective is None:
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
            self._offer_own(*self._points.in_doubt(x))
        cost, x = search.best
        if cost == -math.inf:
            search.best = math.inf, x
            self._offer_own(*self._points.in_doubt(x))
        elif cost < self._local_best - 0.1 * self._settings.atol:
            self._schedule.note_gain()
            if search.is_improving_best:
                self._confirm_and_offer(self._most(x), x)
            else:
                self._local_best = cost
                self._polish_and_offer(cost, x)
