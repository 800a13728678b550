"""Getting costs: no x is evaluated twice, and all processes have calls to make."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._domain import FeasibleSet, are_inside
from lipschitz_simplex._estimate.samples import Samples
from lipschitz_simplex._estimate.space import Space
from lipschitz_simplex._request.objective import CALLS, Objective
from lipschitz_simplex._request.request import Evaluations

MEMO = "values"
"""The problem's memo, which has the objective's own value for the bytes of each x."""

_COLUMNS = 32  # points for each call of a vectorised objective
_GROWTH = 4  # a batch is at most this fraction of the calls so far, if that fills the processes


class Evaluator:
    """The objective as one search sees it: a cost that is infinite where the simulation fails."""

    def __init__(
        self, problem: bb.Problem[Any, Floats], objective: Objective, space: Space
    ) -> None:
        self._problem, self._objective, self._space = problem, objective, space
        self._sign = 1.0 if objective.sense == "min" else -1.0
        self._values: dict[bytes, float] = problem.memo(MEMO)
        self.samples = Samples(space.dimension)

    def recall(self, earlier: Evaluations, feasible: FeasibleSet) -> None:
        """Take in the values of a checkpoint and those that the user gave."""
        for x, value in zip(earlier[0], earlier[1].tolist(), strict=True):
            self._values.setdefault(x.tobytes(), value)
        xs, values = from_memo(self._values, len(feasible.lower))
        inside = are_inside(feasible, xs)
        xs, values = xs[inside], values[inside]
        for x, point, value in zip(xs, self._space.from_x(xs), values.tolist(), strict=True):
            self._record(x, point, value)

    def costs(
        self, points: Floats, ahead: Iterable[Floats] = (), most_turns: int = 1
    ) -> list[float]:
        """The cost at each point.

        Processes that would be idle evaluate points from `ahead`, which will be asked for soon.
        Each process makes up to `most_turns` calls, which evens out calls of different lengths.
        """
        xs = self._space.to_x(points)
        calls = dict(self._unknown(xs, points))
        if calls and self._width > 1:
            turns = min(most_turns, len(self._values) // (_GROWTH * self._width))
            size = self._width * max(turns, math.ceil(len(calls) / self._width))
            self._fill(calls, ahead, size)
        self._call(list(calls.values()))
        return [self._cost(self._values[x.tobytes()]) for x in xs]

    def evaluate_at(self, x: Floats) -> None:
        """Evaluate the user's own x, which no point may give to the last bit."""
        xs = x[np.newaxis] + 0.0
        self._call([call for _, call in self._unknown(xs, self._space.from_x(xs))])

    @property
    def _width(self) -> int:
        return _COLUMNS if self._takes_columns else self._problem.map_width

    @property
    def _takes_columns(self) -> bool:
        return self._objective.vectorized and self._problem.map_width == 1

    def _unknown(self, xs: Floats, points: Floats) -> Iterator[tuple[bytes, tuple[Floats, Floats]]]:
        for x, point in zip(xs, points, strict=True):
            if (key := x.tobytes()) not in self._values:
                yield key, (x, point)

    def _fill(
        self, calls: dict[bytes, tuple[Floats, Floats]], ahead: Iterable[Floats], size: int
    ) -> None:
        spare = itertools.chain.from_iterable(
            self._unknown(self._space.to_x(points), points) for points in ahead
        )
        while len(calls) < size and (entry := next(spare, None)):
            calls.setdefault(*entry)

    def _call(self, calls: list[tuple[Floats, Floats]]) -> None:
        xs = [x for x, _ in calls]
        if self._takes_columns:
            answers = self._call_with_columns(xs)
        else:
            answers = self._problem.map(self._objective.unchecked_value, xs, spend=CALLS)
        for index, value in answers:
            self._record(*calls[index], value)

    def _call_with_columns(self, xs: list[Floats]) -> Iterator[tuple[int, float]]:
        """All at once, or as many as the budget allows before it ends the search."""
        done = 0
        while done < len(xs):
            count = max(1, int(min(len(xs) - done, self._problem.remaining(CALLS))))
            self._problem.spend(CALLS, count)
            values = self._objective.unchecked_values(np.array(xs[done : done + count]))
            yield from enumerate(values.tolist(), start=done)
            done += count

    def _record(self, x: Floats, point: Floats, value: float) -> None:
        self._values[x.tobytes()] = value
        cost = self._cost(value)
        self.samples.add(point, cost)
        if cost < self._sign * self._problem.incumbent:
            self._problem.offer(value, x.copy())

    def _cost(self, value: float) -> float:
        return math.inf if math.isnan(value) else self._sign * value


def from_memo(memo: Mapping[bytes, float], n: int) -> Evaluations:
    """The points of n variables that a memo holds, and their values."""
    points = np.frombuffer(b"".join(memo), dtype=np.float64).reshape(len(memo), n)
    return points.copy(), np.array(list(memo.values()), dtype=np.float64)
