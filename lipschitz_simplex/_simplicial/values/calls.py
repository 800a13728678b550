"""Calling the objective: through the template's `map` if that may pay, and never past a limit."""

import math
import time
from collections.abc import Callable, Iterator
from typing import TypeAlias

import attrs

import bbtemplate as bb
from lipschitz_simplex._arrays import Floats
from lipschitz_simplex._request.objective import CALLS, Objective
from lipschitz_simplex._simplicial.values.compiled import CompiledObjective

Keep: TypeAlias = Callable[[slice, Floats], None]
"""Takes the values at some of the points, as soon as they are known."""

_CALLS_ALWAYS_MAPPED = 12  # the template times them, to choose how the ranks share the work
_SECONDS_WORTH_MAPPING = 1e-3
_SECONDS_WORTH_KEEPING = 1e-4
_SECONDS_BETWEEN_PAUSES = 0.005


@attrs.frozen(eq=False)
class RemoteObjective:
    """What other processes run. It holds nothing that a search changes."""

    objective: Objective

    def values(self, points: Floats) -> Floats | StopIteration:
        """The values. A `StopIteration` is returned, as raising it would just end the iteration."""
        try:
            return self.objective.values(points)
        except StopIteration as error:
            return error


class CallScheduler:
    """Makes the calls of one search, and learns how long they take."""

    def __init__(self, remote: RemoteObjective) -> None:
        self._remote = remote
        self._compiled = CompiledObjective(remote.objective)
        self._mapped = 0
        self._seconds_each = math.inf
        self._at_once = 1

    @property
    def are_costly(self) -> bool:
        return self._seconds_each >= _SECONDS_WORTH_KEEPING

    def make(self, points: Floats, problem: bb.BatchProblem[Floats], keep: Keep) -> None:
        """Evaluate all the points, unless a limit comes first."""
        is_new = self._mapped < _CALLS_ALWAYS_MAPPED
        if is_new or self._seconds_each >= _SECONDS_WORTH_MAPPING or problem.map_width > 1:
            self._by_map(points, problem, keep)
        else:
            self._in_chunks(points, problem, keep)

    def _by_map(self, points: Floats, problem: bb.BatchProblem[Floats], keep: Keep) -> None:
        """One map for all, since its end is a point at which every rank waits."""
        start, width = time.perf_counter(), problem.map_width
        if not self._remote.objective.vectorized or not len(points):
            self._map(points, [slice(i, i + 1) for i in range(len(points))], problem, CALLS, keep)
        else:
            done = 0
            while done < len(points):
                count = _pay(len(points) - done, problem)
                ends = sorted({done + count * share // width for share in range(width + 1)})
                self._map(points, list(map(slice, ends, ends[1:])), problem, None, keep)
                done += count
        if len(points):
            seconds = (time.perf_counter() - start) * min(width, len(points))
            self._seconds_each = seconds / len(points)

    def _map(
        self,
        points: Floats,
        parts: list[slice],
        problem: bb.BatchProblem[Floats],
        spend: str | None,
        keep: Keep,
    ) -> None:
        items = [points[part].copy() for part in parts]
        for index, values in problem.map(self._remote.values, items, spend):
            if isinstance(values, StopIteration):
                raise values
            self._mapped += 1
            keep(parts[index], values)

    def _in_chunks(self, points: Floats, problem: bb.BatchProblem[Floats], keep: Keep) -> None:
        """Cheap calls are made here, as many at once as take a few milliseconds."""
        objective, done = self._remote.objective, 0
        while done < len(points):
            most = len(points) if objective.vectorized else self._at_once
            part = slice(done, done + _pay(min(most, len(points) - done), problem))
            start, count = time.perf_counter(), part.stop - done
            values = self._compiled.values(points[part])
            if values is None:
                values = objective.values(points[part])
            self._seconds_each = max(time.perf_counter() - start, 1e-9) / count
            affordable = int(_SECONDS_BETWEEN_PAUSES / self._seconds_each)
            self._at_once = max(1, min(affordable, max(2 * count, self._at_once)))
            keep(part, values)
            done = part.stop


def _pay(wanted: int, problem: bb.BatchProblem[Floats]) -> int:
    """Pay for as many of the calls as the budget covers. If it covers none, leave the rule."""
    count = max(1, int(min(wanted, problem.remaining(CALLS))))
    problem.spend(CALLS, count)
    return count


def chunks(count: int, size: int, problem: bb.BatchProblem[Floats]) -> Iterator[slice]:
    """Slices of at most `size` that cover range(count), unless the search must stop first."""
    for first in range(0, count, size):
        if first:
            problem.spend(CALLS, 0)  # costs nothing, but leaves the rule if the search must stop
        yield slice(first, first + size)
