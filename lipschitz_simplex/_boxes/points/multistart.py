"""Where to start local searches: at samples of the box, and at variations of the best minima.

The random numbers come from a given seed, so the search is the same every time.
"""

import math

import numpy as np

from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._boxes.points.descent import Descents, StoppingRule
from lipschitz_simplex._boxes.points.evaluation import GraphEvaluator
from lipschitz_simplex._domain import Domain

_KEPT = 24  # minima
_PROPOSALS = (64, 16, 48, 2)  # of which each start is the best, generation by generation
_ROUNDS, _PRECISION = 40, 1e-5  # of one descent
_ROUND_SECONDS = 2e-3  # there are so many starts that a round takes about this long
_OVERHEAD_SECONDS = 3e-4  # of a round, apart from evaluations
_SCANS, _SCAN = 2, 24  # lines along each variable, and points on each, to see how rugged it is
_PATIENCE = 25  # generations without gain, before the minima are forgotten

_EARLY, _LATE, _IN_VAIN = 0.03, 0.8, 0.1  # seconds of local search for each second on boxes
_EARLY_SECONDS = 0.3  # most proofs take less, and gain little from a local search
_PATIENCE_SECONDS = 5.0
_REDISCOVERIES = 10  # of the best point, after which a better one is unlikely to be easy to find


def sample(domain: Domain, count: int, generator: np.random.Generator) -> Floats:
    """Points of the box. In a quarter of them, each order of magnitude is equally likely."""
    lower, upper = domain.lower, domain.upper
    shares = generator.random((count, len(lower)))
    points = (1 - shares) * lower + shares * upper
    smallest = np.clip(0.0, lower, upper)
    points[::4] = smallest + (points[::4] - smallest) * 1e-4 ** generator.random(points[::4].shape)
    return np.clip(points, lower, upper)


class Multistart:
    """Each generation chooses starts and descends from them. `step` does a small part of that."""

    def __init__(self, evaluator: GraphEvaluator, domain: Domain, seed: int, atol: float) -> None:
        self._evaluator, self._domain, self._n = evaluator, domain, len(domain.lower)
        self._atol = self._resolution = atol  # costs that are nearer count as one minimum
        self._random = np.random.default_rng(seed)
        self._solve_seconds = 2e-6 + 1e-7 * self._n**2 + 1e-9 * self._n**3
        per_start = evaluator.seconds_for(32 * 4, 32) / 32 + self._solve_seconds
        self._starts = int(np.clip(_ROUND_SECONDS / per_start, 4, 48))
        self._minima, self._costs = np.zeros((0, self._n)), np.zeros(0)
        self._descent: Descents | None = None
        self._overhead, self._stalled = 0.0, 0
        self._ruggedness = np.full(self._n, 1 / self._n)  # each variable's share
        self.generations = 0
        self.rediscoveries = 0
        """How many descents from plain samples have ended at the best cost so far."""
        self._is_sample = np.ones(self._starts, dtype=np.bool_)
        self.best: tuple[float, Floats] = math.inf, domain.lower
        self.undefined: Floats | None = None
        """A start at which the cost was NaN."""

    @property
    def seconds(self) -> float:
        """An estimate of the time taken so far, which is the same on every machine."""
        return self._evaluator.seconds + self._overhead

    @property
    def next_evaluations(self) -> int:
        if self._descent is not None:
            return self._descent.next_evaluations
        return self._starts * self._proposals + _SCANS * _SCAN * self._n * (self.generations == 1)

    @property
    def is_improving_best(self) -> bool:
        """Whether a descent is still under way from the best point."""
        descent = self._descent
        return descent is not None and self.best[0] in descent.costs[descent.active]

    @property
    def _proposals(self) -> int:
        return _PROPOSALS[self.generations % len(_PROPOSALS)]

    @np.errstate(all="ignore")
    def step(self) -> None:
        if self._descent is None:
            descent = self._descent = self._start()
        else:
            descent = self._descent
            descent.step()
        self._overhead += _OVERHEAD_SECONDS + len(descent.active) * self._solve_seconds
        best = descent.costs.argmin()
        if descent.costs[best] < self.best[0]:
            self.rediscoveries *= bool(descent.costs[best] > self.best[0] - self._resolution)
            self.best = descent.costs.item(best), descent.points[best].copy()
        if not len(descent.active):
            is_best = descent.costs <= self.best[0] + self._resolution
            self.rediscoveries += int(np.count_nonzero(is_best & self._is_sample))
            self._keep(descent.points, descent.costs)
            self._descent, self.generations = None, self.generations + 1

    def _start(self) -> Descents:
        shape = self._starts, self._proposals, self._n
        if self.generations == 1:
            self._measure_ruggedness()
        proposals = sample(self._domain, shape[0] * shape[1], self._random)
        proposals = self._random.permutation(proposals).reshape(shape)
        self._is_sample[:] = True
        if len(self._minima):
            proposals = self._varied(proposals)
        costs = self._evaluator.costs(proposals.reshape(-1, self._n)).reshape(shape[:2])
        if (is_nan := np.isnan(costs)).any():
            self.undefined, costs[is_nan] = proposals[is_nan][0], math.inf
        best = np.arange(self._starts), costs.argmin(axis=1)
        goal = self._costs[len(self._costs) // 8] if len(self._costs) else math.inf
        limits = StoppingRule(goal, _PRECISION, self._atol, _ROUNDS)
        return Descents(self._evaluator, self._domain, proposals[best], costs[best], limits)

    def _measure_ruggedness(self) -> None:
        """Count the turns of the cost along each variable. Descent can set those that have few."""
        domain, turns = self._domain, np.ones(self._n)
        for base in sample(domain, _SCANS + 1, self._random)[1:]:
            for i in range(self._n):
                line = np.tile(base, (_SCAN, 1))
                line[:, i] = np.sort(sample(domain, _SCAN, self._random)[:, i])
                rises = np.diff(self._evaluator.costs(line)) > 0
                turns[i] += np.count_nonzero(rises[1:] != rises[:-1])
        self._ruggedness = turns / turns.sum()

    def _varied(self, samples: Floats) -> Floats:
        """Each start takes one of four kinds of proposal, of which three vary a good minimum."""
        random, (starts, count, n) = self._random, samples.shape
        lower, upper = self._domain.lower, self._domain.upper
        ranks = (random.random((starts, 1)) ** 2 * len(self._minima)).astype(np.int64)
        parents = self._minima[ranks]
        first, length = (
            random.choice(n, (starts, 1, 1), p=self._ruggedness),
            random.geometric(0.5, (starts, 1, 1)),
        )
        is_chosen = (np.arange(n) - first) % n < length  # neighbours often belong to one term
        resampled = np.where(is_chosen, samples, parents)
        first, second = self._minima[random.integers(len(self._minima), size=(2, starts, count))]
        differential = parents + random.choice([0.5, 1.0], (starts, 1, 1)) * (first - second)
        reach = 10 ** random.uniform(-2, -0.5, (starts, 1, 1)) * (upper - lower)
        shaken = parents + reach * random.normal(size=samples.shape)
        kinds = random.choice(4, (starts, 1, 1), p=[0.1, 0.55, 0.22, 0.13])
        self._is_sample = kinds.ravel() == 0
        varied: Floats = np.choose(kinds, [samples, resampled, differential, shaken])
        return varied.clip(lower, upper)

    def _keep(self, points: Floats, costs: Floats) -> None:
        """Keep the best minima of different cost, or none if they have led nowhere for long."""
        before = self._costs[0] if len(self._costs) else math.inf
        points, costs = np.vstack([self._minima, points]), np.r_[self._costs, costs]
        order = costs.argsort(kind="stable")
        finite = costs[np.isfinite(costs)]
        self._resolution = self._atol + (1e-4 * np.ptp(finite) if len(finite) else 0.0)
        differs = np.diff(costs[order], prepend=-math.inf) > self._resolution
        self._stalled = 0 if before - costs.min() > self._resolution else self._stalled + 1
        kept = order[differs][: _KEPT if self._stalled < _PATIENCE else 0]
        self._minima, self._costs = points[kept], costs[kept]


class Schedule:
    """Shares the time with the boxes: `allowed` is for how long the search may have run by now.

    Times are estimated from counts of operations, not read from a clock, so a run can be repeated.
    """

    def __init__(self, time_limit: float, head_start: float) -> None:
        self._early = min(_EARLY_SECONDS, time_limit / 20)
        self._seconds = self._last_gain = 0.0
        self.allowed, self.rediscoveries = head_start, 0

    def note_boxes(self, seconds: float) -> None:
        self._seconds += seconds
        is_in_vain = self._seconds > _PATIENCE_SECONDS + 4 * self._last_gain
        is_in_vain |= self.rediscoveries >= _REDISCOVERIES
        share = _EARLY if self._seconds < self._early else _IN_VAIN if is_in_vain else _LATE
        self.allowed += share * seconds

    def note_gain(self) -> None:
        self._last_gain = self._seconds
