"""Getting samples: no x is evaluated twice, and all processes have calls to make."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, are_inside
from lipschitz_simplex._errors import DomainError, format_point
from lipschitz_simplex._estimate.samples import FAILED, NO_EXCESS, Observation, Samples
from lipschitz_simplex._estimate.simulation import Simulation
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._request.objective import CALLS
from lipschitz_simplex._request.request import Evaluations

VALUES, EXCESSES = "values", "excesses"
"""The problem's memos: for the bytes of each x, the objective's value, and its excess as bytes."""

Job: TypeAlias = tuple[Floats, Floats]
"""An x to evaluate, and its point."""

_COLUMNS = 32  # points for each call of a vectorised objective
_GROWTH = 4  # a batch is at most this fraction of the calls so far, if that fills the processes


class BlackBox:
    """The user's functions as one search sees them."""

    def __init__(
        self, problem: bb.Problem[Any, Floats], simulation: Simulation, space: Space
    ) -> None:
        self._problem, self._simulation, self._space = problem, simulation, space
        self._sign = 1.0 if simulation.objective.sense == "min" else -1.0
        self._values: dict[bytes, float] = problem.memo(VALUES)
        self._excesses: dict[bytes, bytes] = problem.memo(EXCESSES)
        self._limit_count: int | None = None
        self.samples = Samples(space.dimension)

    def recall(self, earlier: Evaluations, feasible: FeasibleSet) -> None:
        """Take in the values of a checkpoint, and the user's, which lack the constraints'."""
        for x, value in zip(earlier[0], earlier[1].tolist(), strict=True):
            self._values.setdefault(x.tobytes(), value)
        xs, _ = from_memo(self._values, len(feasible.lower))
        xs = xs[are_inside(feasible, xs) & (xs == xs.round())[:, feasible.integral].all(axis=1)]
        lacking = [x for x in xs if not self._is_known(x.tobytes())]
        for index, excess in self._problem.map(self._simulation.excess, lacking) if lacking else ():
            self._excesses[lacking[index].tobytes()] = excess.tobytes()
        for x, point in zip(xs, self._space.from_x(xs), strict=True):
            self._admit(x, point)

    def evaluate(
        self, points: Floats, ahead: Iterable[Floats] = (), most_turns: int = 1
    ) -> list[Observation]:
        """A sample for each point.

        Processes that would be idle evaluate points from `ahead`, which will be asked for soon.
        Each process makes up to `most_turns` calls, which evens out calls of different lengths.
        """
        xs = self._space.to_x(points)
        jobs = dict(self._unknown(xs, points))
        if jobs and self._width > 1:
            turns = min(most_turns, len(self._values) // (_GROWTH * self._width))
            size = self._width * max(turns, math.ceil(len(jobs) / self._width))
            self._fill(jobs, ahead, size)
        self._call(list(jobs.values()))
        return list(map(self._sample, xs, points))

    def look_up(self, points: Floats) -> list[Observation] | None:
        """The same, if it takes no call."""
        xs = self._space.to_x(points)
        return None if any(self._unknown(xs, points)) else list(map(self._sample, xs, points))

    def evaluate_at(self, x: Floats) -> None:
        """Evaluate the user's own x, which no point may give to the last bit."""
        xs = x[np.newaxis] + 0.0
        self._call([job for _, job in self._unknown(xs, self._space.from_x(xs))])

    @property
    def _width(self) -> int:
        return _COLUMNS if self._takes_columns else self._problem.map_width

    @property
    def _takes_columns(self) -> bool:
        is_plain = not self._simulation.constraints and self._problem.map_width == 1
        return self._simulation.objective.vectorized and is_plain

    def _is_known(self, key: bytes) -> bool:
        return key in (self._excesses if self._simulation.constraints else self._values)

    def _unknown(self, xs: Floats, points: Floats) -> Iterator[tuple[bytes, Job]]:
        for x, point in zip(xs, points, strict=True):
            if not self._is_known(key := x.tobytes()):
                yield key, (x, point)

    def _fill(self, jobs: dict[bytes, Job], ahead: Iterable[Floats], size: int) -> None:
        spare = itertools.chain.from_iterable(
            self._unknown(self._space.to_x(points), points) for points in ahead
        )
        while len(jobs) < size and (entry := next(spare, None)):
            jobs.setdefault(*entry)

    def _call(self, jobs: list[Job]) -> None:
        xs = [x for x, _ in jobs]
        if self._takes_columns:
            answers = self._call_with_columns(xs)
        else:
            answers = self._problem.map(self._simulation.run, xs, spend=CALLS)
        for index, (value, excess) in answers:
            self._values[key := xs[index].tobytes()] = value
            if self._simulation.constraints:
                self._excesses[key] = excess.tobytes()
            self._admit(*jobs[index])

    def _call_with_columns(self, xs: list[Floats]) -> Iterator[tuple[int, tuple[float, Floats]]]:
        """All at once, or as many as the budget allows before it ends the search."""
        done = 0
        while done < len(xs):
            count = max(1, int(min(len(xs) - done, self._problem.remaining(CALLS))))
            self._problem.spend(CALLS, count)
            values = self._simulation.objective.unchecked_values(np.array(xs[done : done + count]))
            yield from enumerate(((value, NO_EXCESS) for value in values.tolist()), start=done)
            done += count

    def _admit(self, x: Floats, point: Floats) -> None:
        sample = self._sample(x, point)
        if sample.rank != FAILED:
            self._check_count(len(sample.excess), x)
        self.samples.add(sample)
        if sample.rank < (0.0, self._sign * self._problem.incumbent):
            self._problem.offer(self._sign * sample.cost, x.copy())

    def _check_count(self, count: int, x: Floats) -> None:
        if self._limit_count not in (None, count):
            raise DomainError(
                "a constraint must always return as many numbers, or else NaN; but one returned "
                f"more or fewer at x = {format_point(x)}"
            )
        self._limit_count = count

    def _sample(self, x: Floats, point: Floats) -> Observation:
        cost, violation, excess = self._sign * self._values[x.tobytes()], 0.0, NO_EXCESS
        if self._simulation.constraints:
            excess = np.frombuffer(self._excesses[x.tobytes()])
            violation = self._simulation.violation(excess)
        if violation == math.inf or not (violation or cost < math.inf):
            return Observation(point, math.inf, math.inf)
        has_cost = math.isfinite(cost) or not violation
        return Observation(point, cost if has_cost else math.inf, violation, excess)


def from_memo(memo: Mapping[bytes, float], n: int) -> Evaluations:
    """The points of n variables that a memo holds, and their values."""
    points = np.frombuffer(b"".join(memo), dtype=np.float64).reshape(len(memo), n)
    return points.copy(), np.array(list(memo.values()), dtype=np.float64)
