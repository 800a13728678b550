"""Algorithm 1 of Paulavičius, Žilinskas and Grothey: the rules, for the template to run."""

import functools
import math
from collections.abc import Mapping

import attrs
import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Flags, Floats, Integers
from lipschitz_simplex._domain import SLIVER, Domain
from lipschitz_simplex._jit import kernel, wake_numba
from lipschitz_simplex._lipschitz import Lipschitz, complete
from lipschitz_simplex._objective import CALLS, Objective
from lipschitz_simplex._simplicial import bisection, identity, rules, statistical, triangulation
from lipschitz_simplex._simplicial import tasks as layout
from lipschitz_simplex._simplicial.climber import Climber
from lipschitz_simplex._simplicial.memory import ValueTable
from lipschitz_simplex._simplicial.rounding import EPSILON
from lipschitz_simplex._simplicial.sampler import Sampler
from lipschitz_simplex._simplicial.slopes import SlopeCheck

_PATIENCE = 100_000  # bisections still made once the accuracy is known to be out of reach


@attrs.define(eq=False, slots=False, kw_only=True)
class SimplicialProblem(bb.BatchProblem[Floats]):
    """A task is a simplex with the objective's values at its vertices, and a solution a point."""

    objective: Objective
    domain: Domain
    lipschitz: Lipschitz
    rule: str
    atol: float
    rtol: float
    memory: int
    """The bytes for remembered values; with none, each bisection calls the objective."""
    x0: Floats | None = None
    optimum: float | None = None
    all_optima: bool = False
    climbs: bool = False
    """Whether to seek a good incumbent early. Bounds need then only say what it prunes."""

    def __attrs_post_init__(self) -> None:
        lower, upper = self.domain.lower, self.domain.upper
        self.sense = self.objective.sense
        self._sign = 1.0 if self.sense == "max" else -1.0
        self._m, self._n = triangulation.vertex_count(self.domain), len(lower)
        self._constants = complete(self.lipschitz, int(np.count_nonzero(lower < upper)))
        self._linf = min(self._constants)  # each constant is valid with the 1-norm of a step
        rules.check_applicable(self.rule, self._constants, upper - lower)
        # How much f can change when the last bit of a coordinate does.
        largest = float(np.abs([lower, upper])[:, lower < upper].max(initial=0))
        self._grain = EPSILON * self._linf * largest
        self._futile_bisections = 0
        wake_numba()

    def roots(self) -> Floats:
        """Line 1: cover the domain by simplices. `x0` joins them as a simplex of no size."""
        points, corners = triangulation.triangulate(self.domain)
        if self.x0 is not None:
            points = np.vstack([self.x0, points])
            corners = np.vstack([np.zeros_like(corners[0]), corners + 1])
        values = self._sampler.values(points, self)
        tasks = layout.pack(points[corners], values[corners])
        if self.domain.simplices is not None:  # rounded vertices, and slivers left out
            sliver = SLIVER * self._linf * (self.domain.upper - self.domain.lower).max()
            tasks[:, layout.DRIFT] = self._n * (self._grain + 2 * sliver)
        tasks[:, layout.CEILING] = self._upper_bounds(tasks, -math.inf).max()
        return tasks

    def bound(self, tasks: Floats) -> Floats:
        """Line 8."""
        return self._sign * self._upper_bounds(tasks, self._sign * self.cutoff)

    def branch(self, tasks: Floats) -> tuple[Floats, Integers]:
        """Line 10: halve each simplex through its longest edge."""
        if not self.memory and len(tasks) > self.remaining(CALLS):
            self.spend(CALLS, len(tasks))  # refused now, before some of the calls are wasted
        edges, midpoints = np.empty((len(tasks), 2), np.int64), np.empty((len(tasks), self._n))
        bisection.find_midpoints(tasks, self._m, self._n, edges, midpoints)
        values = self._sampler.values(midpoints, self)
        if self.climbs:
            self._climber.climb(midpoints, values, self._accuracy(), self)
        halves = np.empty((2 * len(tasks), tasks.shape[1]))
        bisection.split(tasks, self._m, self._linf, edges, midpoints, values, halves)
        self._futile_bisections += len(tasks) * self._is_accuracy_out_of_reach()
        return halves, np.arange(len(halves)) >> 1

    def candidate(self, tasks: Floats) -> tuple[Floats, Floats]:
        """Lines 6 and 7: the best vertex, unless climbing has found a better point."""
        row, vertex = _best_vertex(tasks, self._m, self._n)
        best = np.append(self.vertices(tasks)[row, vertex], self._values(tasks)[row, vertex])
        if self.climbs and self._sampler.best is not None and self._sampler.best[-1] > best[-1]:
            best = self._sampler.best
        return self._sign * best[-1:], best[np.newaxis, :-1]

    def priority(self, tasks: Floats) -> Floats:
        """Equation (1), where f* is the user's figure or else the largest initial bound."""
        optima = tasks[:, [layout.CEILING]].copy()
        if self.optimum is not None:
            optima[:] = self._sign * self.optimum
        criteria = np.empty(len(tasks))
        statistical.criteria(tasks, self._m, self._n, optima, criteria)
        return criteria

    def indivisible(self, tasks: Floats) -> Flags:
        """Simplices at the limit of floating point, or that are near-optimal all over."""
        marks = np.ones(len(tasks), dtype=bool)
        if self._futile_bisections < _PATIENCE or not self._is_accuracy_out_of_reach():
            bisection.mark_too_small(tasks, self._m, self._n, self._linf, marks)
        if self.all_optima:
            spread = self._upper_bounds(tasks, -math.inf) - self._values(tasks).min(axis=1)
            marks |= spread <= self._accuracy()
        return marks

    def fingerprint(self) -> Mapping[str, object]:
        """Rule, accuracy and selection may change on a resume, as every old bound stays true."""
        return {
            "objective": self._signature,
            "sense": self.sense,
            "domain": self.domain.corners(),
            "lipschitz": attrs.astuple(self.lipschitz),
            "all_optima": self.all_optima,
        }

    def batch_within(self, budget: float) -> int:
        """A batch size at which a dive, of about 16 batches, takes a fifth of `budget` bytes."""
        row_bytes = 8 * layout.row_length(self._m, self._n)
        return int(max(16, min(self.batch_size, budget / (80 * row_bytes))))

    def vertices(self, tasks: Floats) -> Floats:
        """The tasks' vertices, shaped (count, m, n)."""
        return layout.vertices_of(tasks, self._m, self._n)

    def extents(self, tasks: Floats) -> tuple[Floats, Floats]:
        """The lower and upper corners of a box around each task."""
        return self.vertices(tasks).min(axis=1), self.vertices(tasks).max(axis=1)

    def best_evaluated(self) -> tuple[float, Floats] | None:
        """This process's best value and point, even if a limit kept it from becoming a vertex."""
        self._sampler.check_best()
        best = self._sampler.best
        return None if best is None else (self._sign * float(best[-1]) + 0.0, best[:-1].copy())

    def _values(self, tasks: Floats) -> Floats:
        return layout.values_of(tasks, self._m, self._n)

    def _upper_bounds(self, tasks: Floats, cutoff: float) -> Floats:
        m, n, slopes = self._m, self._n, self._sampler.slopes
        bounds, excess = rules.upper_bounds(
            tasks, m, n, self._constants, self.rule, cutoff, self.climbs
        )
        if excess > slopes.noise:
            for samples in np.dstack([self.vertices(tasks), self._values(tasks)]):
                slopes.compare(samples, samples)
        return bounds

    def _accuracy(self) -> float:
        known = math.isfinite(self.incumbent)
        return max(self.atol, self.rtol * abs(self.incumbent)) if known else self.atol

    def _is_accuracy_out_of_reach(self) -> bool:
        """Near a smooth peak, halving down to the last bit would take longer than anyone has."""
        return self._accuracy() < self._grain + 2 * EPSILON * abs(self.incumbent) < math.inf

    @functools.cached_property
    def _sampler(self) -> Sampler:
        """Made on first use, so that each rank has its own and none is sent between them."""
        noise = 1000 * self._n * self._grain
        slopes = SlopeCheck(self.lipschitz, self._constants, self._sign, noise)
        table = ValueTable(self._n, self.memory) if self.memory else None
        return Sampler(self.objective, slopes, table)

    @functools.cached_property
    def _climber(self) -> Climber:
        return Climber(self._sampler, self.domain, self._linf)

    @functools.cached_property
    def _signature(self) -> list[object]:
        return identity.of_objective(self.objective, self.domain)


@kernel(_nrt=False)
def _best_vertex(tasks: Floats, m: int, n: int) -> tuple[int, int]:
    highest, place = -math.inf, (0, 0)
    for row in range(len(tasks)):
        for vertex in range(m):
            if tasks[row, m * n + vertex] > highest:
                highest, place = tasks[row, m * n + vertex], (row, vertex)
    return place
